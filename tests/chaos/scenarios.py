"""Random topologies, traffic and faults. Every fault is over by CALM."""

import random

import networkx as nx

CALM = 0.6


def finish_traffic(cluster, document):
    """Returns how many requests there were."""
    expected = sum(flow["requests"] for flow in document["traffic"])
    while (now := cluster.status()["requests"])["delivered"] + now["failed"] < expected:
        assert cluster.time < 30, "the traffic never ended"
        cluster.advance(0.05)
    return expected


def random_network(rng):
    size = rng.randint(3, 12)
    graph = nx.random_labeled_tree(size, seed=rng.randrange(2**32))
    for _ in range(rng.randint(0, size)):
        graph.add_edge(*rng.sample(range(size), 2))
    equal = rng.random() < 0.2
    for a, b in graph.edges:
        graph[a][b]["km"] = 15 if equal else rng.randint(2, 60)
    return nx.relabel_nodes(graph, lambda node: f"n{node}")


def random_scenario(seed):
    """The graph, and the other tables of the scenario."""
    rng = random.Random(seed)
    graph = random_network(rng)
    edge_nodes, edcs = rng.choice([0, 1, 1, 2]), rng.choice([1, 1, 2, 3])
    esps = list(graph)
    nodes = esps + [f"{esp}.{n}" for esp in esps for n in range(1, edge_nodes + 1)]
    actors = nodes + [f"edc{n}" for n in range(edcs)] * 2
    document = {
        "seed": seed,
        "run": {"mode": "inline"},
        "topology": {"edge_nodes": edge_nodes},
        # With so little noise and no readout error, only a wrong correction can spoil a pair.
        "hardware": {
            "link_fidelity": 0.997,
            "t1": "100 s",
            "t2": "20 s",
            "readout_error": 0,
            "memory": rng.choice([2, 3, 4, 8, 16, 256]),
            "cutoff": rng.choice(["60 ms", "200 ms", "never"]),
            "cutoff_rule": rng.choice(["storage", "age"]),
            "swap_success": rng.choice([1, 1, 0.9]),
        },
        "routing": {
            "scheme": rng.choice(["partial-anchor"] * 3 + ["full-anchor"] * 2 + ["shortest-path"]),
            "metric": rng.choice(["distance", "distance", "hops", "bottleneck"]),
            "k": rng.randint(1, 3),
            "anchors": rng.choice(["greedy", "random"]),
            "tracked": rng.choice(["greedy", "random"]),
            "lookup": rng.choice(["oracle", "oracle", "classical"]),
            "partitions": rng.randint(1, 3),
            "swapping": rng.choice(["asap", "nested", "sequential"]),
            "spend": rng.choice(["newest", "oldest"]),
        },
        "policy": {"queue": rng.choice(["fifo", "earliest-deadline", "fair"])},
        "control": {"edcs": edcs, "heartbeat": "20 ms"},
        "traffic": [random_traffic(rng, nodes) for _ in range(rng.randint(1, 3))],
        "faults": [random_fault(rng, graph, nodes, actors) for _ in range(rng.randint(1, 7))],
    }
    if document["hardware"]["memory"] >= 16 and rng.random() < 0.25:
        document["routing"] |= {"target_fidelity": 0.992, "purification_rounds": 2}
    elif document["hardware"]["memory"] >= 8 and rng.random() < 0.1:
        document["routing"]["purify_segments"] = rng.choice([[1], [0, 1]])
    document["routing"] |= {
        "lookup": rng.choice([document["routing"]["lookup"]] * 3 + ["poll", "controller"]),
        "lookup_order": rng.choice(["parallel", "parallel", "sequential"]),
        "route_cache": rng.random() < 0.3,
    }
    document["control"]["probe_rate"] = rng.choice([0, 0, 0, 30])
    return graph, document


def without_edc(seed):
    """A random scenario, less what needs an EDC. ESPs take the blows that were meant for those."""
    graph, document = random_scenario(seed)
    rng, routing = random.Random(seed), document["routing"]
    document["control"]["edcs"] = 0
    routing["anchors"] = rng.choice(["elected", "elected", "random", rng.sample(list(graph), 2)])
    routing["metric"] = routing["metric"].replace("bottleneck", "rate")
    routing["lookup"] = routing["lookup"].replace("controller", "oracle")
    for fault in document["faults"]:
        names = [fault["target"]] if isinstance(fault["target"], str) else fault["target"]
        fault["target"] = ["random-esp" if "edc" in name else name for name in names]
    return graph, document


def random_trees(seed):
    """Every flow asks for GHZ states, and most memories are small."""
    graph, document = random_scenario(seed)
    rng = random.Random(f"trees {seed}")
    if not document["routing"].keys() & {"target_fidelity", "purify_segments"}:
        document["hardware"]["memory"] = rng.choice([2, 2, 3, 4, 6, 64])
    for flow in document["traffic"]:
        flow |= {"app": "ghz", "parties": rng.randint(3, min(6, len(graph)))}
        flow["requests"] = min(flow["requests"], 15)
        if "min_fidelity" in flow:
            flow["min_fidelity"] = 0.95
    return graph, document


def with_repeaters(seed, draw=random_scenario):
    """Half the fibres have repeaters, others stand at junctions, and faults strike them too."""
    graph, document = draw(seed)
    rng, repeaters = random.Random(f"repeaters {seed}"), []
    spans = {}
    for a, b, km in list(graph.edges(data="km")):
        row = [a, *[f"{a}-{b}-{n}" for n in range(rng.choice([0, 0, 1, 2]))], b]
        graph.remove_edge(a, b)
        nx.add_path(graph, row, km=km / (len(row) - 1))
        repeaters += row[1:-1]
        spans[a, b] = spans[b, a] = row[:2]
    for junction in [f"junction{n}" for n in range(rng.randint(1, 2))]:
        for other in rng.sample(list(graph), rng.randint(1, 3)):
            graph.add_edge(junction, other, km=rng.randint(2, 30))
        repeaters.append(junction)
    nx.set_node_attributes(graph, dict.fromkeys(repeaters, True), "repeater")
    for fault in document["faults"]:
        if fault["kind"].startswith("link-"):
            fault["target"] = spans[tuple(fault["target"])]
    document["faults"] += [random_fault(rng, graph, repeaters, repeaters * 3) for _ in range(2)]
    for fault in document["faults"][-2:]:
        if "random-edc" in fault["target"]:
            fault["target"] = "random-repeater"
    return graph, document


def esps_of(graph):
    return [name for name, is_repeater in graph.nodes(data="repeater") if not is_repeater]


def random_traffic(rng, nodes):
    flow = {
        "app": rng.choice(["measure", "entangle", "teleport", "qkd", "ghz"]),
        "source": rng.choice(["random", "random", rng.choice(nodes)]),
        "requests": rng.randint(5, 30),
        "pairs": rng.choice([1, 1, 2, 5]),
        "priority": rng.randint(0, 2),
        "deadline": rng.choice([0.1, 0.4]),
    }
    if rng.random() < 0.2:
        flow["min_fidelity"] = 0.975
    if rng.random() < 0.2:
        # A burst that is far over capacity, in the thick of the faults.
        burst = {"requests": 60, "rate": 20_000, "deadline": 0.02, "start": rng.uniform(0, 0.3)}
        return flow | burst
    if rng.random() < 0.3:
        return flow | {"in_flight": rng.randint(1, 8)}
    return flow | {"pattern": "poisson", "rate": rng.randint(50, 100)}


def random_fault(rng, graph, nodes, actors):
    link = list(rng.choice(list(graph.edges)))
    some = rng.choice([[], rng.sample(actors, 2)])
    fault = rng.choice(
        [
            {"kind": "crash", "target": rng.choice(actors)},
            {"kind": "crash", "target": ["random-anchor", "random-edc"]},
            {"kind": "crash", "target": "state-service"},
            {"kind": "pause", "target": rng.choice(actors)},
            {"kind": "link-down", "target": link},
            {"kind": "link-degrade", "target": link, "loss": rng.choice([20, 35, 80])},
            {"kind": "link-degrade", "target": link, "fidelity": 0.98},
            {"kind": "memory-wipe", "target": rng.choice(nodes)},
            {"kind": "partition", "target": rng.sample(actors, rng.randint(1, 3))},
            {"kind": "message-loss", "target": some, "probability": rng.choice([0.02, 0.3])},
            {"kind": "message-delay", "target": some, "delay": rng.choice([0.0005, 0.03])},
            {"kind": "message-duplication", "target": some, "probability": 0.4},
            {"kind": "message-reordering", "target": some, "delay": rng.choice([0.001, 0.01])},
        ]
    )
    fault["duration"] = rng.choice([0.001, 0.03, rng.uniform(0.05, 0.25)])
    if rng.random() < 0.2:
        return fault | {"mttf": 0.1, "until": 0.35}
    return fault | {"at": rng.uniform(0, 0.35)}

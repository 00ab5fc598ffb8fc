"""Lemmas 1 and 2, and the federation's promises, on random graphs."""

from itertools import combinations, permutations

import msgspec
import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from controller.metrics import METRICS, Fibre
from controller.planning import Rules, Summary, plan_domain, plan_network
from tests.controller.planning.reference import (
    Survival,
    best_costs,
    check_paths,
    check_routes,
    check_tables,
    weighted,
)

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)

# Few distinct values, so that ties are common. The smallest rate swallows others in a sum.
fibres = st.builds(
    Fibre,
    km=st.sampled_from([1.0, 2.0, 3.0, 0.1, 0.7, 50.0]),
    fidelity=st.sampled_from([1.0, 0.99, 0.9, 0.2]),
    rate=st.sampled_from([1.0, 2.0, 1000.0, 1e-40]),
)
selections = st.sampled_from(["greedy", "random"])
all_rules = st.builds(
    Rules,
    scheme=st.sampled_from(["partial-anchor", "full-anchor"] * 3 + ["full-mesh", "shortest-path"]),
    metric=st.sampled_from([kind() for kind in (*METRICS.values(), Survival)]),
    k=st.sampled_from([1, 2, 2, 3, 4, None]),
    anchors=selections,
    tracked=selections,
    max_entries=st.sampled_from([None, None, None, 1, 3, 6]),
    seed=st.integers(0, 5),
)


@st.composite
def networks(draw, metric):
    """A sparse graph with gaps in its ids, perhaps disconnected, and 1 to 4 arbitrary domains."""
    rng = draw(st.randoms(use_true_random=True))
    size = draw(st.integers(1, 20))
    ids = rng.sample(range(draw(st.sampled_from([24, 500]))), size)
    pairs = list(combinations(ids, 2))
    edges = rng.sample(pairs, min(len(pairs), int(size * rng.uniform(0.7, 2.2))))
    costs = [metric.cost(fibre) for fibre in draw(st.lists(fibres, min_size=1, max_size=6))]
    domains = [[] for _ in range(draw(st.integers(1, 4)))]
    for esp in ids:
        rng.choice(domains).append(esp)
    return weighted(((a, b, rng.choice(costs)) for a, b in edges), ids), domains


@settings(seeded, max_examples=150)
@given(all_rules, st.data())
def test_every_connected_pair_is_routed_within_the_bound(rules, data):
    graph, domains = data.draw(networks(rules.metric))
    plan = plan_network(rules, graph, domains)
    costs = best_costs(graph, rules.metric)
    assert set(plan.esps) == set(graph)
    check_tables(rules, plan, costs)
    check_routes(rules, graph, plan, costs)
    check_paths(rules, graph, plan, costs, permutations(graph, 2))


@seeded
@given(all_rules, st.data())
def test_dropped_counts_the_links_that_the_cap_removed(rules, data):
    graph, domains = data.draw(networks(rules.metric))
    capped = plan_network(replace(rules, max_entries=3), graph, domains)
    free = plan_network(replace(rules, max_entries=None), graph, domains)
    assert all(set(capped.esps[esp].links) <= set(free.esps[esp].links) for esp in graph)
    lost = sum(len(free.esps[esp].links) - len(capped.esps[esp].links) for esp in graph)
    assert (capped.dropped, free.dropped) == (lost / 2, 0)


@seeded
@given(all_rules, st.data(), st.randoms(use_true_random=True))
def test_the_order_of_nodes_and_edges_changes_nothing(rules, data, rng):
    graph, domains = data.draw(networks(rules.metric))
    edges = [(b, a, cost) for a, b, cost in graph.edges(data="cost")]
    shuffled = weighted(rng.sample(edges, len(edges)), rng.sample(list(graph), len(graph)))
    one = plan_network(rules, graph, domains)
    other = plan_network(rules, shuffled, [domain[::-1] for domain in reversed(domains)])
    assert one.esps == other.esps
    assert all(one.path(*pair) == other.path(*pair) for pair in permutations(graph, 2))


@seeded
@given(all_rules, st.data(), st.randoms(use_true_random=True))
def test_edcs_that_start_from_stale_summaries_settle_on_the_offline_plan(rules, data, rng):
    graph, domains = data.draw(networks(rules.metric))
    # Each starts with a summary of the same ESPs under other fibres and overlapping domains.
    ids = sorted(graph)
    summaries = []
    for _ in domains:
        old = nx.relabel_nodes(graph, dict(zip(ids, rng.sample(ids, len(ids)), strict=True)))
        old = rng.choice([old, graph])
        own = rng.sample(ids, rng.randint(0, len(ids)))
        summaries.append(plan_domain(rules, old, own, summaries).summary)

    for _ in range(4):
        plans = []
        for edc, own in enumerate(domains):
            known = weighted(graph.edges(own, data="cost"))
            plan = plan_domain(rules, known, own, summaries[:edc] + summaries[edc + 1 :])
            for esp, table in plan.esps.items():
                assert len(table.links) <= (rules.max_entries or len(ids))
                assert all(plan.path(esp, peer)[-1] in (peer, ~peer) for peer in table.links)
                for peer in ids:
                    assert (plan.route(esp, peer) is None) == (plan.path(esp, peer) is None)
            plans.append(plan)
        previous, summaries = summaries, [over_the_wire(plan.summary) for plan in plans]

    assert summaries == previous == [plan.summary for plan in plans]
    tables = {esp: table for plan in plans for esp, table in plan.esps.items()}
    assert tables == plan_network(rules, graph, domains).esps


def over_the_wire(summary):
    return msgspec.msgpack.decode(msgspec.msgpack.encode(summary), type=Summary)

"""ebitnet. With no stock, every elementary link is made after its request, in the timed part."""

import warnings

import ebitnet
from benchmarks.workloads import LINK_FIDELITY, STREAM_LINE, Measurement, Workload, timed

START = 0.1


def scenario(
    work: Workload, requests: int, in_flight: int, mode: str, km: float
) -> ebitnet.Scenario:
    """`in_flight` is for each flow, and `km` is the length of every link."""
    flow: dict[str, object] = {"requests": requests // len(work.flows), "in_flight": in_flight}
    flow |= {"app": "entangle", "start": START}
    document = {
        "run": {"mode": mode},
        "topology": {"edge_nodes": 0, "link_length": km},
        "hardware": {"preset": "ideal", "link_fidelity": LINK_FIDELITY, "memory": 1024},
        "routing": {"scheme": "shortest-path", "metric": "hops", "stock": 0, "max_stock": 0},
        "traffic": [{"source": a, "destination": b, **flow} for a, b in work.flows],
    }
    return ebitnet.Scenario.from_graph(work.graph, document)


def stream_scenario(pairs: int, mode: str) -> ebitnet.Scenario:
    line = STREAM_LINE
    hardware = {"memory": 2, "modes": 1, "attenuation": 0.2, "bell_efficiency": 0.5}
    hardware |= dict.fromkeys(("source_efficiency", "detector_efficiency"), line["efficiency"])
    hardware |= {"link_fidelity": line["fidelity"], "t2": line["t2"]}
    flow = {"source": "n0", "destination": f"n{line['nodes'] - 1}", "app": "entangle"}
    document = {
        "run": {"mode": mode},
        "topology": {"source": f"line:{line['nodes']}", "edge_nodes": 0, "link_length": line["km"]},
        "hardware": hardware | {"readout_error": 0, "gate_error": 0},
        "routing": {"scheme": "shortest-path", "stock": 0, "max_stock": 0},
        "traffic": [flow | {"requests": 1, "pairs": pairs, "start": START, "deadline": 1000}],
    }
    return ebitnet.Scenario.from_dict(document)


def measure(work: Workload, requests: int, in_flight: int, mode: str, km: float) -> Measurement:
    return _measure(scenario(work, requests, in_flight, mode, km), requests)


def measure_stream(pairs: int, mode: str) -> Measurement:
    return _measure(stream_scenario(pairs, mode), 1)


def _measure(plan: ebitnet.Scenario, requests: int) -> Measurement:
    warnings.simplefilter("ignore", ebitnet.InputWarning)
    with ebitnet.Cluster(plan) as cluster:
        cluster.advance(START - cluster.time)
        with timed() as measurement:
            while (now := cluster.status()["requests"])["delivered"] + now["failed"] < requests:
                cluster.advance(0.02)
    summary = cluster.result.summary
    assert summary["requests"]["delivered"] == requests, summary["requests"]
    measurement.pairs, measurement.fidelity = summary["pairs"], summary["fidelity"]["mean"]
    measurement.virtual_seconds = cluster.result.pairs[-1].time - START
    return measurement

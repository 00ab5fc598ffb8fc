"""ebitnet. With no stock, every elementary link is made after its request, in the timed part."""

import warnings

import ebitnet
from benchmarks.workloads import LINK_FIDELITY, Measurement, Workload, timed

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


def measure(work: Workload, requests: int, in_flight: int, mode: str, km: float) -> Measurement:
    warnings.simplefilter("ignore", ebitnet.InputWarning)
    with ebitnet.Cluster(scenario(work, requests, in_flight, mode, km)) as cluster:
        cluster.advance(START - cluster.time)
        with timed() as measurement:
            while (now := cluster.status()["requests"])["delivered"] + now["failed"] < requests:
                cluster.advance(0.02)
    summary = cluster.result.summary
    assert summary["requests"]["delivered"] == requests, summary["requests"]
    measurement.pairs, measurement.fidelity = summary["pairs"], summary["fidelity"]["mean"]
    return measurement

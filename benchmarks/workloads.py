"""The work that every tool is given, and the clock by which it is judged."""

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import networkx as nx
import psutil

from launch.inputs.topology import load_topology

LINK_FIDELITY = 0.99

STREAM_LINE = {"nodes": 5, "km": 20, "efficiency": 0.9, "fidelity": LINK_FIDELITY, "t2": 1}
"""The line of the streamed case. Each link has one slot at each end, and loses 0.2 dB/km."""


@dataclass(frozen=True)
class Workload:
    """Requests for one pair each, shared evenly among the flows, over lossless links."""

    graph: nx.Graph
    flows: list[tuple[str, str]]


@dataclass
class Measurement:
    pairs: int = 0
    fidelity: float | None = None
    cpu_seconds: float = 0.0
    virtual_seconds: float | None = None


def workload(name: str) -> Workload:
    if name == "line":
        return Workload(_fibres("line:5"), [("n0", "n4")])
    graph = _fibres("topozoo/Surfnet")
    # SimQN's application serves one flow for each node, so no two flows share an end.
    ends = random.Random(1).sample(sorted(graph), 20)
    return Workload(graph, list(zip(ends[:10], ends[10:], strict=True)))


def _fibres(source: str) -> nx.Graph:
    topology = load_topology(source)
    names = [site.name for site in topology.sites]
    return nx.Graph((names[span.a], names[span.b]) for span in topology.spans)


def cpu_seconds() -> float:
    """User and system time of this process and of all its living descendants."""
    total = time.process_time()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    return total


@contextmanager
def timed() -> Iterator[Measurement]:
    measurement, start = Measurement(), cpu_seconds()
    yield measurement
    measurement.cpu_seconds = cpu_seconds() - start

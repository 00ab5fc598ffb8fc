"""QuNetSim with `delay = 0` and explicit swaps, one request at a time. Its links have no noise."""

import os
from itertools import pairwise

import networkx as nx
from qunetsim.components import Host, Network

from benchmarks.workloads import Measurement, Workload, timed

WAIT = 60


def measure(work: Workload, requests: int, one_core: bool = False) -> Measurement:
    """Its threads poll, and waste less when they cannot do so on several cores."""
    if one_core and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    network = Network.get_instance()
    network.delay = 0
    network.start()
    hosts = {name: Host(name) for name in work.graph}
    for name, host in hosts.items():
        host.delay = 0
        host.add_connections(list(work.graph[name]))
        host.start()
    network.add_hosts(list(hosts.values()))
    paths = [[hosts[name] for name in nx.shortest_path(work.graph, *flow)] for flow in work.flows]
    try:
        with timed() as measurement:
            for number in range(requests):
                _entangle(paths[number % len(paths)], number)
    finally:
        network.stop(stop_hosts=True)
    measurement.pairs = requests
    return measurement


def _entangle(path: list[Host], number: int) -> None:
    tag, last = f"pair {number}", path[-1]
    for a, b in pairwise(path):
        a.send_epr(b.host_id, q_id=tag, no_ack=True)
    halves = [
        (a.get_epr(b.host_id, tag, wait=WAIT), b.get_epr(a.host_id, tag, wait=WAIT))
        for a, b in pairwise(path)
    ]
    flip = 0
    for host, ((_, left), (right, _)) in zip(path[1:], pairwise(halves), strict=False):
        left.cnot(right)
        left.H()
        host.send_classical(last.host_id, (left.measure(), right.measure()), no_ack=True)
        flip ^= last.get_next_classical(host.host_id, wait=WAIT).content[1]
    assert halves[0][0].measure() == halves[-1][1].measure() ^ flip

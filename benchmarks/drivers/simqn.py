"""SimQN's own EntanglementDistributionApp, with no limit on bandwidth."""

from statistics import fmean

from qns.entity.cchannel.cchannel import ClassicChannel
from qns.entity.memory.memory import QuantumMemory
from qns.entity.node.node import QNode
from qns.entity.qchannel.qchannel import QuantumChannel
from qns.network import QuantumNetwork
from qns.network.protocol.entanglement_distribution import EntanglementDistributionApp
from qns.network.route.dijkstra import DijkstraRouteAlgorithm
from qns.simulator.simulator import Simulator

from benchmarks.workloads import LINK_FIDELITY, Measurement, Workload, timed

DELAY = 1e-4
RATE = 100
"""Requests per second and flow. Each ends before the next begins, which is SimQN's fastest case."""


def measure(work: Workload, requests: int) -> Measurement:
    network = QuantumNetwork(route=DijkstraRouteAlgorithm())
    nodes = {}
    for name in work.graph:
        nodes[name] = node = QNode(name)
        node.add_apps(EntanglementDistributionApp(init_fidelity=LINK_FIDELITY))
        node.add_memory(QuantumMemory(f"memory of {name}", capacity=0))
        network.add_node(node)
    for a, b in work.graph.edges:
        quantum = QuantumChannel(f"{a}~{b}", bandwidth=0, delay=DELAY)
        network.add_qchannel(quantum)
        for end in (a, b):
            nodes[end].add_qchannel(quantum)
    # The destination tells the source directly, as ours does.
    for a, b in dict.fromkeys([*work.graph.edges, *work.flows]):
        classical = ClassicChannel(f"{a}-{b}", bandwidth=0, delay=DELAY)
        network.add_cchannel(classical)
        for end in (a, b):
            nodes[end].add_cchannel(classical)
    network.build_route()
    for a, b in work.flows:
        network.add_request(nodes[a], nodes[b], attr={"send_rate": RATE})
    simulator = Simulator(0, (requests // len(work.flows) - 0.1) / RATE, accuracy=10**9)
    network.install(simulator)
    with timed() as measurement:
        simulator.run()
    pairs = [pair for _, b in work.flows for pair in nodes[b].apps[0].success]
    measurement.pairs, measurement.fidelity = len(pairs), fmean(pair.fidelity for pair in pairs)
    return measurement

"""The tables on which ESPs settle when there is no EDC."""

import math
from statistics import median

import networkx as nx
from msgspec.structs import replace

from controller.planning.network import NetworkPlan, plan_network
from controller.planning.rules import Rules
from emulator.decentralised import in_whole_units

_PRECISION_BITS = 32
"""Of a typical fibre's cost. Sums are then exact up to a million times that cost."""


def cost_unit(graph: nx.Graph) -> float:
    """The power of two in whose multiples ESPs state costs."""
    typical = median([cost for _, _, cost in graph.edges(data="cost") if cost > 0] or [1.0])
    return max(math.ldexp(1.0, math.frexp(typical)[1] - _PRECISION_BITS), math.ulp(0.0))


def plan_decentralised(rules: Rules, graph: nx.Graph, unit: float) -> NetworkPlan:
    """The metric's costs must add up. `unit` is the `cost_unit` that the ESPs were given."""
    rounded = nx.create_empty_copy(graph)
    for a, b, cost in graph.edges(data="cost"):
        rounded.add_edge(a, b, cost=in_whole_units(cost, unit))
    return plan_network(replace(rules, decentralised=True), rounded)

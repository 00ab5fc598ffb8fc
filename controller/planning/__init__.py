"""Overlay planning: pure functions from fibres to quantum routing tables.

ESPs are non-negative integers in the order of their addresses, and ties go to the lower one. A
graph's edges carry a float "cost". Results depend on nothing but the arguments' values.
"""

from controller.planning.decentralised import cost_unit, plan_decentralised
from controller.planning.domain import DomainPlan, plan_domain
from controller.planning.graphs import optimal_costs
from controller.planning.network import NetworkPlan, plan_network
from controller.planning.overlay import EspPlan, Route
from controller.planning.repeaters import with_nearest_repeaters, without_repeaters
from controller.planning.rules import Rules, neighborhood_size
from controller.planning.split import split_domains
from controller.planning.summary import Summary
from controller.planning.surveying import Survey, survey

__all__ = [
    "DomainPlan",
    "EspPlan",
    "NetworkPlan",
    "Route",
    "Rules",
    "Summary",
    "Survey",
    "cost_unit",
    "neighborhood_size",
    "optimal_costs",
    "plan_decentralised",
    "plan_domain",
    "plan_network",
    "split_domains",
    "survey",
    "with_nearest_repeaters",
    "without_repeaters",
]

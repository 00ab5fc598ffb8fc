"""A route as the estimates see it: a line of memories and links."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate, pairwise

from emulator.addresses import ends_of
from emulator.hardware import LinkModel, NodeModel
from emulator.messages.chains import ClassicalHeader, Demand, Plan
from emulator.messages.ebits import PauliCorrelations
from emulator.messages.sharing import RequestInfo
from emulator.routing import Routing
from emulator.timing import NEVER
from launch.inputs.scenario.physical import Ends
from launch.inputs.scenario.resolved import ResolvedScenario
from nodes.config import NodeConfig
from nodes.device import estimates
from nodes.network.chain.layout import Layout
from nodes.network.chain.plan import joined, make_plan, pace_of
from nodes.policies.swapping import Asap

PERFECT: PauliCorrelations = (1.0, 1.0, 1.0)


def product(factors: Sequence[PauliCorrelations]) -> PauliCorrelations:
    return reduce(estimates.times, factors, PERFECT)


@dataclass(frozen=True)
class Route:
    """A *place* is an index into `nodes`. Link i joins the places i and i + 1."""

    resolved: ResolvedScenario
    nodes: tuple[int, ...]
    links: tuple[LinkModel, ...]
    stops: tuple[int, ...]
    """The places that read the packet's header."""
    stocked: tuple[tuple[int, int], ...] = ()
    """The first and the last place of each overlay link, if these have stock."""

    @classmethod
    def along(
        cls, resolved: ResolvedScenario, legs: Sequence[Sequence[int]], has_stock: bool
    ) -> "Route":
        """The first leg is the source alone, and each other lists the nodes up to the next stop."""
        nodes = tuple([node for leg in legs for node in leg])
        links = tuple([resolved.physical.links[ends_of(*ends)] for ends in pairwise(nodes)])
        stops, esps = tuple(accumulate(map(len, legs[1:]))), resolved.roster.esps
        overlay = [
            (a, b) for a, b in pairwise((0, *stops)) if nodes[a] in esps and nodes[b] in esps
        ]
        return cls(resolved, nodes, links, stops, tuple(overlay) * has_stock)

    def between(self, start: int, end: int) -> "Route":
        """The part between two places, with no header to read."""
        return Route(self.resolved, self.nodes[start : end + 1], self.links[start:end], ())

    @cached_property
    def models(self) -> list[NodeModel]:
        return [self.resolved.physical.nodes[node] for node in self.nodes]

    @cached_property
    def light(self) -> list[int]:
        """The nanoseconds that a classical message takes along the route to each place."""
        return [0, *accumulate(link.message_time for link in self.links)]

    @cached_property
    def least_slots(self) -> Counter[int]:
        """By node, one for each link that ends there. A request holds these throughout."""
        return Counter(node for ends in pairwise(self.nodes) for node in ends)

    @cached_property
    def slowest(self) -> int:
        """The link that has least to give, if the route crosses some fibres more than once."""
        return min(range(len(self.links)), key=self.rate_of)

    def rate_of(self, link: int) -> float:
        return self.links[link].rate / self._crossings[ends_of(*self.nodes[link : link + 2])]

    def name(self, place: int) -> str:
        return self.resolved.roster.names[self.nodes[place]]

    @cached_property
    def _crossings(self) -> Counter[Ends]:
        return Counter(ends_of(*ends) for ends in pairwise(self.nodes))

    def without_storage(self) -> PauliCorrelations:
        """Of an end-to-end pair, if no qubit decayed."""
        swaps = map(estimates.swap_factors, self.models[1:-1])
        return product([*(link.correlations for link in self.links), *swaps])

    def plan(self, memories: Sequence[int] | None = None) -> Plan:
        """How many pairs a long request keeps under way, by the rule that the nodes use."""
        resolved, roster = self.resolved, self.resolved.roster
        header = ClassicalHeader(
            0,
            RequestInfo(0, 0, 0, 0, NEVER, NEVER),
            Demand(NEVER),
            nodes=self.nodes,
            memories=tuple(memories or [model.memory for model in self.models]),
            pace=reduce(joined, map(pace_of, self.links)),
        )
        last = NodeConfig(
            address=0,
            space=roster.space,
            service=roster.service,
            model=self.models[-1],
            fibres={},
            timing=resolved.timing,
            routing=resolved.routing,
            cutoff_rule=resolved.settings.hardware.cutoff_rule,
            queue="",
            admission="",
            policy_options={},
            plugins={},
        )
        without_purification = Layout(header, Asap(), Routing())
        return make_plan(header, without_purification, last)[0]

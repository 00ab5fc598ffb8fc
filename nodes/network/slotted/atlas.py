"""The network as the EDC of a slotted protocol knows it: its graph, and the edge nodes."""

from collections.abc import Callable, Mapping
from heapq import heappop, heappush
from typing import Any, NamedTuple

from emulator.routing import MAX_PAYLOAD


class Span(NamedTuple):
    """A fibre. Each of its `channels` gives a link in a slot with the chance `success`."""

    delay: float
    cost: float
    channels: int
    success: float
    round_time: float


class EdgeNode(NamedTuple):
    """What an edge node tells of itself, since the graph has only ESPs and repeaters."""

    esp: str
    memory: int
    delay: float
    modes: int
    success: float
    round_time: float


class Atlas:
    def __init__(self, graph: Any, edge_nodes: Mapping[str, EdgeNode]) -> None:
        self.graph = graph
        self.edge_nodes = {name: node for name, node in edge_nodes.items() if node.esp in graph}
        self.memory: dict[str, int] = dict(graph.nodes(data="memory"))
        self.swap_success: dict[str, float] = dict(graph.nodes(data="swap_success"))
        self.swap_time: dict[str, float] = dict(graph.nodes(data="swap_time"))
        self.spans: dict[str, dict[str, Span]] = {esp: {} for esp in graph}
        for a, b, fibre in graph.edges(data=True):
            values = [fibre[key] for key in ("delay", "cost", "modes", "success", "round_time")]
            self._join(a, b, Span(*values))
        for name, node in self.edge_nodes.items():
            self.memory[name], self.spans[name] = node.memory, {}
            self._join(
                name, node.esp, Span(node.delay, 0, node.modes, node.success, node.round_time)
            )
        self._delays: dict[str, dict[str, float]] = {}

    def access(self, node: str) -> tuple[str, float]:
        """The ESP at which a node is attached, and the seconds for a message between the two."""
        edge = self.edge_nodes.get(node)
        return (node, 0.0) if edge is None else (edge.esp, edge.delay)

    def delays_from(self, node: str) -> dict[str, float]:
        """The seconds that a message takes to each node that fibres lead to."""
        if node not in self._delays:
            self._delays[node] = self.distances(node, lambda span: span.delay)
        return self._delays[node]

    def distances(self, origin: str, length: Callable[[Span], float]) -> dict[str, float]:
        found: dict[str, float] = {}
        frontier = [(0.0, origin)]
        while frontier:
            distance, node = heappop(frontier)
            if node not in found:
                found[node] = distance
                for other, span in self.spans[node].items():
                    if other not in found:
                        heappush(frontier, (distance + length(span), other))
        return found

    def _join(self, a: str, b: str, span: Span) -> None:
        self.spans[a][b] = self.spans[b][a] = span._replace(
            channels=min(span.channels, MAX_PAYLOAD)
        )

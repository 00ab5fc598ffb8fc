"""The network as a scheme sees it: an EDC's own fibres, and its peers' domains in outline."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise

import networkx as nx
from msgspec import structs

from controller.metrics import Fibre, in_a_row
from controller.planning import Rules, Summary
from controller.planning.repeaters import Passage
from controller.planning.summary import Outline
from controller.planning.view import View
from controller.schemes.numbered import RULES
from emulator.addresses import ends_of
from emulator.messages.control import LoadReport, Path, Specification

_IDLE = LoadReport(0.0, {}, {})
_UNSPECIFIED = dict.fromkeys(Specification.__struct_fields__)


@dataclass(frozen=True)
class KnownNetwork:
    """Two that are equal give equal graphs."""

    esps: tuple[int, ...]
    repeaters: tuple[int, ...]
    own: frozenset[int]
    edges: dict[tuple[int, int], tuple[float, Fibre, bool]]
    """The cost, the quality, and whether it is virtual, with the lower address first."""
    passages: dict[tuple[int, int], Passage]
    """By their two ESPs, the lower first."""
    loads: dict[int, LoadReport]
    specifications: dict[int, Specification | None]
    """Of its own nodes."""

    @classmethod
    def of(
        cls, view: View, fibres: nx.Graph, peers: Sequence[Summary], loads: Mapping[int, LoadReport]
    ) -> "KnownNetwork":
        outlined = {
            (each.a, each.b): Fibre(*structs.astuple(each)[2:])
            for summary in reversed(peers)
            for each in summary.outline
        }
        own = frozenset(view.numbering.esps(view.own) + view.own_repeaters)
        edges = {}
        for a, b, cost, virtual in view.edges():
            fibre = fibres[a][b]["fibre"] if a in own or b in own else outlined[a, b]
            edges[ends_of(a, b)] = (cost, fibre, virtual)
        reported = {esp: load for esp, load in loads.items() if esp in own}
        stated = {esp: fibres.nodes[esp].get("specification") for esp in own}
        esps, repeaters = tuple(view.numbering.ids), tuple(sorted(view.repeaters))
        passages = {(nodes[0], nodes[-1]): (cost, nodes) for cost, nodes in view.passages()}
        return cls(esps, repeaters, own, dict(sorted(edges.items())), passages, reported, stated)

    def hops(self, a: int, b: int, with_repeaters: bool) -> Path:
        """What the edge between two nodes of `graph` stands for. A virtual edge is a loose hop."""
        ends = ends_of(a, b)
        if ends not in (self.edges if with_repeaters else self.passages):
            return ()
        nodes = ends if with_repeaters else self.passages[ends][1]
        steps = pairwise(nodes if a < b else nodes[::-1])
        return tuple([~end if self.edges[ends_of(at, end)][2] else end for at, end in steps])

    def graph(self, names: Mapping[int, str], rules: Rules, with_repeaters: bool) -> nx.Graph:
        """Nodes and neighbours are in address order, so a search on it is repeatable."""
        graph = nx.Graph(**{RULES: rules})
        nodes, passages = self.esps, list(self.passages.values())
        if with_repeaters:
            nodes += self.repeaters
            passages = [(cost, ends) for ends, (cost, _, _) in self.edges.items()]
        for place, esp in enumerate(nodes):
            load = self.loads.get(esp, _IDLE)
            stock = {names[peer]: ebits for peer, ebits in load.stock.items()}
            graph.add_node(
                names[esp], number=esp, own=esp in self.own, load=load.memory, stock=stock, links=()
            )
            stated = self.specifications.get(esp)
            graph.nodes[names[esp]].update(structs.asdict(stated) if stated else _UNSPECIFIED)
            graph.nodes[names[esp]]["repeater"] = place >= len(self.esps)
        for cost, row in passages:
            _, fibres, virtual = zip(*[self.edges[ends_of(*e)] for e in pairwise(row)], strict=True)
            graph.add_edge(
                names[row[0]],
                names[row[-1]],
                **vars(fibres[0] if len(fibres) == 1 else in_a_row(fibres)),
                cost=cost,
                load=max(self._load(row[0], row[1]), self._load(row[-1], row[-2])),
                virtual=any(virtual),
                spans=len(fibres),
            )
        return nx.freeze(graph)

    def _load(self, esp: int, peer: int) -> float:
        return self.loads.get(esp, _IDLE).fibres.get(peer, 0.0)


def outline(view: View, fibres: nx.Graph, summary: Summary) -> Iterator[Outline]:
    """The quality of each edge that the summary's borders give a peer."""
    for border in summary.borders:
        paths = {peer: (peer,) for peer, _ in border.fibres} | view.paths_inside(border.esp)
        for end, path in paths.items():
            parts = [fibres[a][b]["fibre"] for a, b in pairwise((border.esp, *path))]
            yield Outline(border.esp, end, *astuple(in_a_row(parts)))

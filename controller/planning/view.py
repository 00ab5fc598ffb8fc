"""The network as one EDC sees it: its own fibres, and virtual edges across the other domains."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from itertools import pairwise

import networkx as nx
import numpy as np

from controller.metrics import Metric
from controller.planning.arrays import Numbering
from controller.planning.graphs import Arc, build_search, fibres_from
from controller.planning.repeaters import Passage, passages, repeaters_in
from controller.planning.search import AdditiveSearch, Arcs
from controller.planning.summary import Border, Choice, Summary
from emulator.errors import InputError

_OWN = -1


class View:
    """Every path enters a foreign domain at a border ESP, so costs from own ESPs are exact.

    Summaries may be stale and contradict each other. Each ESP therefore has one owner, and only
    what its owner says about it counts. The same holds for repeaters, which paths may pass, but
    which `numbering` and `own` leave out.
    """

    def __init__(
        self, metric: Metric, fibres: nx.Graph, own: Collection[int], peers: Sequence[Summary]
    ) -> None:
        self._metric = metric
        self._owner = dict.fromkeys(own, _OWN)
        self._inside = Numbering(self._owner)
        self.own_repeaters = tuple(sorted(repeaters_in(fibres).intersection(own)))
        self.repeaters = set(self.own_repeaters)
        """All that are known."""
        for peer, summary in enumerate(peers):
            self.repeaters.update(summary.repeaters)
            for node in (*summary.esps, *summary.repeaters):
                self._owner.setdefault(node, peer)
        if min(self._owner, default=0) < 0:
            raise InputError(f"ESP ids cannot be negative, but one is {min(self._owner)}")
        # Repeaters have the higher addresses, so an ESP has the same index in both numberings.
        self._nodes = Numbering(self._owner)
        self.numbering = Numbering(self._owner.keys() - self.repeaters)
        self.own = self.numbering.indices([a for a in self._inside.ids if a not in self.repeaters])
        self._domains = np.array([self._owner[node] for node in self._nodes.ids], dtype=np.int32)

        self.foreign_choices: list[Choice] = []
        foreign_borders: list[Border] = []
        for peer, summary in enumerate(peers):
            self.foreign_choices += [c for c in summary.choices if self._owner.get(c.esp) == peer]
            foreign_borders += [b for b in summary.borders if self._owner.get(b.esp) == peer]

        arcs = fibres_from(fibres, self._inside.ids, metric)
        interior = [arc for arc in arcs if arc[1] in self._inside.index]
        self._leaving = [arc for arc in arcs if arc[1] not in self._inside.index]
        hidden = self.repeaters.difference(a for a, _, _ in self._leaving)
        self._shown = np.array([node not in hidden for node in self._inside.ids], dtype=bool)
        """The own nodes of which peers are told."""
        crossing = list(self._agreed_crossings(foreign_borders))
        self._entries = {a for a, _, _ in crossing}
        virtual = [self._virtual_edges(b) for b in foreign_borders if b.esp in self._entries]
        self._fibres, self._virtual = interior + crossing, virtual
        self._interior = build_search(self._inside, interior, metric)
        self.search = build_search(self._nodes, self._fibres, metric, virtual, len(self.repeaters))

    def borders(self) -> tuple[Border, ...]:
        """Lists even fibres to unknown ESPs, or two domains would each wait for the other."""
        leaving = defaultdict(list)
        for a, b, cost in self._leaving:
            leaving[a].append((b, cost))
        return tuple(self._border(esp, tuple(fibres)) for esp, fibres in leaving.items())

    def edges(self) -> Iterator[tuple[int, int, float, bool]]:
        """Each arc's ends and cost, and whether it stands for a path inside a foreign domain."""
        yield from ((*arc, False) for arc in self._fibres)
        for arcs in self._virtual:
            tails, heads = self._nodes.esps(arcs.tails), self._nodes.esps(arcs.heads)
            yield from ((*arc, True) for arc in zip(tails, heads, arcs.costs.tolist(), strict=True))

    def passages(self) -> Iterator[Passage]:
        """The edges among ESPs alone, with the repeaters that each one passes."""
        return passages([edge[:3] for edge in self.edges()], self.repeaters, self._metric)

    def path(self, source: int, destination: int) -> tuple[int, ...] | None:
        index, ids = self._nodes.index, self._nodes.ids
        if destination not in index:
            return None
        steps = self.search.path(index[source], index[destination])
        if steps is None:
            return None
        if len(ids) == len(self._inside):
            return tuple([ids[step] for step in steps[1:]])
        owner = self._owner
        esps = [ids[step] for step in self._without_detours(steps)]
        return tuple([~b if owner[a] == owner[b] != _OWN else b for a, b in pairwise(esps)])

    def transit(self, esp: int) -> dict[int, tuple[int, ...]]:
        return self.paths_inside(esp) if esp in self._entries else {}

    def paths_inside(self, esp: int) -> dict[int, tuple[int, ...]]:
        """The hops of the cheapest path to each ESP or border that needs no other domain."""
        ids, source = self._inside.ids, self._inside.index[esp]
        ends = np.flatnonzero(self._shown).tolist()
        paths = (self._interior.path(source, end) for end in ends if end != source)
        return {ids[p[-1]]: tuple([ids[step] for step in p[1:]]) for p in paths if p is not None}

    def _agreed_crossings(self, foreign_borders: list[Border]) -> Iterator[Arc]:
        """The border fibres that both sides list, each at the worse of the two costs."""
        listed = {(a, b): cost for a, b, cost in self._leaving}
        for border in foreign_borders:
            listed.update(((border.esp, b), cost) for b, cost in border.fibres)
        for (a, b), cost in listed.items():
            if (b, a) in listed and self._owner[a] != self._owner[b]:
                yield a, b, max(cost, listed[b, a], key=self._metric.order)

    def _virtual_edges(self, border: Border) -> Arcs:
        heads, known = self._nodes.locate(border.reaches)
        valid = known & (self._domains[heads] == self._owner[border.esp])
        hops = np.array(border.hops, dtype=np.float64) if border.hops else np.ones(len(heads))
        tails = np.full(len(heads), self._nodes.index[border.esp])
        costs = np.array(border.costs, dtype=np.float64)
        return Arcs(tails[valid], heads[valid], costs[valid], hops[valid])

    def _border(self, esp: int, fibres: tuple[tuple[int, float], ...]) -> Border:
        source = self._inside.index[esp]
        costs = self._interior.costs(source)
        reached = (costs < math.inf) & self._shown
        reached[source] = False
        hops: list[int] = []
        if not isinstance(self._interior, AdditiveSearch):
            hops = self._interior.fewest_hops(source)[reached].astype(int).tolist()
        reaches = self._inside.esps(reached)
        return Border(esp, fibres, reaches, tuple(costs[reached].tolist()), tuple(hops))

    def _without_detours(self, steps: list[int]) -> list[int]:
        """Joins two visits to a foreign domain by one virtual edge wherever that is no worse.

        Two visits could use the same hidden ESP, which would be a loop. If they do, the domain
        holds a direct path that is no worse, so this removes every loop.
        """
        domains = self._domains[steps].tolist()
        kept, at = [], 0
        while at < len(steps):
            kept.append(steps[at])
            later = range(len(steps) - 1, at + 1, -1) if domains[at] != _OWN else ()
            for end in later:
                if domains[end] == domains[at] and self._can_skip(steps[at : end + 1]):
                    at = end
                    break
            else:
                at += 1
        return kept

    def _can_skip(self, steps: list[int]) -> bool:
        direct = self.search.arc_cost(steps[0], steps[-1])
        if direct is None:
            return False
        legs = (self.search.arc_cost(a, b) for a, b in pairwise(steps))
        detour = reduce(self._metric.compose, (leg for leg in legs if leg is not None))
        better = self._metric.order(direct) <= self._metric.order(detour)
        return better or math.isclose(direct, detour, rel_tol=1e-13)

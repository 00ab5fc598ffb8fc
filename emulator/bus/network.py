"""The classical network: how long a message takes, and whether it arrives."""

import random
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from emulator.actor import OVER_FIBRE, OVER_LINE
from emulator.addresses import ends_of
from emulator.timing import LIGHT_NS_PER_KM


@dataclass(frozen=True, eq=False)
class Disturbance:
    """Faults of the messages to or from `actors`, or of all messages if that is empty."""

    actors: frozenset[int] = frozenset()
    loss: float = 0.0
    delay: int = 0
    duplication: float = 0.0
    jitter: int = 0


class Network:
    """Messages follow the quickest working path, or take `detour` if there is none.

    `sites[a]` is the ESP or repeater to which actor `a` is attached, by `access_km[a]` of fibre.
    `delays` has the nanoseconds between two nodes, the lower first, that have a classical line of
    their own, which no cut affects. A line between two sites, or from a site to its edge node, is
    part of the paths in place of the fibre. Only a message that is sent OVER_LINE keeps to a line
    that is no quickest path: protocols rely on it that no message is overtaken by way of others.
    """

    def __init__(
        self,
        sites: Sequence[int],
        access_km: Sequence[float],
        fibres: dict[tuple[int, int], float],
        detour: int,
        seed: int,
        delays: Mapping[tuple[int, int], int] | None = None,
    ) -> None:
        self._sites = sites
        self._vertices = {site: vertex for vertex, site in enumerate(sorted(set(sites)))}
        self._vertex_of = [self._vertices[site] for site in sites]
        """By actor, its site's number in the graph of paths."""
        self._access = [round(km * LIGHT_NS_PER_KM) for km in access_km]
        self._fibres = fibres
        self._lines = dict(delays or {})
        self._access_light = list(self._access)
        for (a, b), delay in self._lines.items():
            if sites[b] == a:
                self._access[b] = delay
        self._detour = detour
        self._rng = random.Random(f"{seed}/network")
        self._rows: dict[int, array[int]] = {}
        self._cut: set[tuple[int, int]] = set()
        self._graph = self._working_graph()
        self.disturbances: list[Disturbance] = []
        self.partitions: list[frozenset[int]] = []
        """Each set of actors is cut off from all the others."""
        self.counts: Counter[str] = Counter()

    def set_cut(self, fibres: set[tuple[int, int]]) -> None:
        self._cut = fibres
        self._graph = self._working_graph()
        self._rows.clear()

    def travel_time(self, sender: int, receiver: int, delay: int) -> int | None:
        """With the sender's own delay added. None if the message cannot get there."""
        sites = self._sites
        if not 0 <= receiver < len(sites):
            self.counts["bad_messages"] += 1
            return None
        if delay == OVER_FIBRE:
            ends = ends_of(sender, receiver)
            if ends in self._cut:
                return None
            if ends in self._fibres:
                return round(self._fibres[ends] * LIGHT_NS_PER_KM)
            if ends in self._lines:
                return self._access_light[ends[1]]
            delay = 0
        elif delay == OVER_LINE:
            if (own := self._lines.get(ends_of(sender, receiver))) is not None:
                return own
            if (own := self._lines.get(ends_of(sites[sender], sites[receiver]))) is not None:
                return own + self._access[sender] + self._access[receiver]
            delay = 0
        start, end = self._vertex_of[sender], self._vertex_of[receiver]
        row = self._rows.get(start) or self._row(start)
        return delay + row[end] + self._access[sender] + self._access[receiver]

    def longest_latency(self) -> int:
        """By a double sweep: exact on trees, and never less than half the true value."""
        row = self._row(0)
        access = 2 * max(self._access)
        longest = max(self._row(row.index(max(row)))) + access
        for (a, b), delay in self._lines.items():
            # Hellos cross the fibre itself, however quick the line beside it is.
            light = max(self._fibres.get((a, b), 0) * LIGHT_NS_PER_KM, self._access_light[b])
            longest = max(longest, delay + access, round(light))
        return longest

    def disturb(self, sender: int, receiver: int, latency: int) -> list[int]:
        """The latency of each copy that arrives."""
        if any((sender in side) != (receiver in side) for side in self.partitions):
            self.counts["messages_lost"] += 1
            return []
        copies, random_ = [latency], self._rng.random
        for fault in self.disturbances:
            if fault.actors and sender not in fault.actors and receiver not in fault.actors:
                continue
            if fault.loss and random_() < fault.loss:
                self.counts["messages_lost"] += 1
                return []
            if fault.duplication and random_() < fault.duplication:
                self.counts["messages_duplicated"] += 1
                copies.append(copies[0])
            copies = [copy + fault.delay + round(fault.jitter * random_()) for copy in copies]
        return copies

    def _working_graph(self) -> csr_array:
        vertices, size = self._vertices, len(self._vertices)
        km = {ends: length for ends, length in self._fibres.items() if ends not in self._cut}
        for (a, b), delay in self._lines.items():
            if a in vertices and b in vertices:
                km[a, b] = delay / LIGHT_NS_PER_KM
        ends = np.array([(vertices[a], vertices[b]) for a, b in km], dtype=np.int32).reshape(-1, 2)
        return csr_array((list(km.values()), (ends[:, 0], ends[:, 1])), shape=(size, size))

    def _row(self, vertex: int) -> "array[int]":
        row = self._rows.get(vertex)
        if row is None:
            km = csgraph.dijkstra(self._graph, directed=False, indices=vertex)
            delays = np.where(np.isinf(km), self._detour, np.rint(km * LIGHT_NS_PER_KM))
            row = self._rows[vertex] = array("q", delays.astype(np.int64).tobytes())
        return row

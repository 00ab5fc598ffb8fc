"""A chain's parts: which runs of links are purified before they are swapped any further."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, pairwise
from numbers import Integral

from emulator.messages.chains import FIBRE, FROM_STOCK, ClassicalHeader, Part
from emulator.policy import ask, bad_answer
from emulator.routing import Routing
from nodes.policies.swapping import SwapOrder

MAX_ROUNDS = 8

Segments = dict[tuple[int, int], int]
"""Rounds of purification, by a segment's first and last place."""


class Layout:
    """Worked out by the last node, from a reservation that has come all the way."""

    def __init__(self, classical: ClassicalHeader, order: SwapOrder, routing: Routing) -> None:
        self._classical = classical
        self._order = order
        self._routing = routing
        self._spans = {(span.start, span.end): span for span in classical.spans}
        self.parts: list[Part] = []
        joints = _outside(range(len(classical.nodes)), self._spans)
        self._add(joints, self._segments(joints), 0, 0.0)
        self.slots = [slots_at(self.parts, place) for place in range(len(classical.nodes))]

    def _add(self, joints: Sequence[int], segments: Segments, rounds: int, target: float) -> int:
        """Lay out a part and those within it, and return its number."""
        number, members = len(self.parts), _outside(joints, segments)
        self.parts.append(Part((), ()))
        links = []
        for ends in pairwise(members):
            start, end = ends
            if ends in segments:
                inside = [joint for joint in joints if start <= joint <= end]
                within = {(a, b): n for (a, b), n in segments.items() if start <= a < b <= end}
                links.append(self._add(inside, within, within.pop(ends), 0.0))
            elif ends not in self._spans:
                links.append(FIBRE)
            else:
                links.append(FROM_STOCK if self._spans[ends].stock else self._add_span(start, end))
        self.parts[number] = Part(members, tuple(links), rounds, target)
        return number

    def _add_span(self, start: int, end: int) -> int:
        """An overlay link that has no stock is built and purified as its stock would have been."""
        classical, joints = self._classical, range(start, end + 1)
        target = self._spans.pop((start, end)).target
        rounds = self._routing.purification_rounds
        for place in (start, end):
            alone = place in (0, len(classical.nodes) - 1) and not classical.demand.spare
            rounds = min(rounds, (classical.memories[place] - 1) // (1 if alone else 2))
        return self._add(joints, self._segments(joints), rounds, target)

    def _segments(self, joints: Sequence[int]) -> Segments:
        nodes = self._classical.nodes
        wanted = _wanted(self._order, self._routing.purify_segments, len(joints) - 1)
        # Where a route doubles back, a segment may end where it began, with no peer to purify with.
        return {
            (joints[a], joints[b]): rounds
            for (a, b), rounds in wanted.items()
            if rounds and nodes[joints[a]] != nodes[joints[b]]
        }


def slots_at(parts: Sequence[Part], place: int) -> tuple[int, int]:
    """That a node needs before and after that place: for a fibre, and for ebits to be purified."""
    before = after = 0
    for part in parts:
        if part.members[0] <= place <= part.members[-1] and place in part.members:
            member = part.members.index(place)
            if member:
                before += part.links[member - 1] == FIBRE
            if member < len(part.links):
                after += part.links[member] == FIBRE
            before += part.rounds * (place == part.members[-1])
            after += part.rounds * (place == part.members[0])
    return before, after


def _outside(places: Sequence[int], ranges: Iterable[tuple[int, int]]) -> tuple[int, ...]:
    inside = {place for start, end in ranges for place in range(start + 1, end)}
    return tuple([place for place in places if place not in inside])


def _wanted(order: SwapOrder, levels: Sequence[int], links: int) -> Segments:
    """The scenario's runs of 1, 2, 4, ... links, and then the swap order's own segments."""
    wanted = {
        (start, start + (1 << level)): rounds
        for level, rounds in enumerate(levels)
        for start in range(0, links + 1 - (1 << level), 1 << level)
        if rounds
    }
    own = ask(order.purify, links)
    if not (isinstance(own, Mapping) and all(_is_segment(*item, links) for item in own.items())):
        expected = f"{{(start, end): rounds}}, within 0 to {links} and up to {MAX_ROUNDS} rounds"
        raise bad_answer(order.purify, own, expected)
    wanted |= {(int(start), int(end)): int(rounds) for (start, end), rounds in own.items()}
    if own and any(a < c < b < d for (a, b), (c, d) in combinations(sorted(wanted), 2)):
        raise bad_answer(order.purify, own, "segments that lie apart or within each other")
    return wanted


def _is_segment(ends: object, rounds: object, links: int) -> bool:
    if not (isinstance(ends, tuple) and len(ends) == 2):
        return False
    if not all(isinstance(number, Integral) for number in (*ends, rounds)):
        return False
    return bool(0 <= ends[0] < ends[1] <= links and rounds in range(MAX_ROUNDS + 1))

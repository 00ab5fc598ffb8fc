"""The queue for a node's memory."""

from bisect import bisect_left, insort
from collections.abc import Mapping
from typing import Any

from nodes.queue_order import QueueOrder, Turn
from nodes.sharing.claims import Claim

Position = tuple[Any, ...]
"""The smallest goes first."""


def _in_line(claim: Claim) -> tuple[float, int, int]:
    assert claim.turn is not None
    return (claim.turn.key, claim.info.request, claim.number)


def _among_heads(claim: Claim) -> tuple[int, tuple[float, int, int]]:
    return (-claim.info.priority, _in_line(claim))


def _when_promoted(claim: Claim) -> Position:
    return (-claim.info.priority, False, claim.seniority, claim.number)


class MemoryQueue:
    """Each flow has a line in the order of its keys. Lines are compared by standing, then by key.

    A claim that is promoted goes before all others of its priority, whatever the policy says.
    """

    def __init__(self, order: QueueOrder, slots_by_flow: Mapping[int, int]) -> None:
        self._order = order
        self._slots_by_flow = slots_by_flow
        self._lines: dict[tuple[int, int], list[Claim]] = {}
        self._heads: list[Claim] = []
        """The first of each line, by priority and then by key."""
        self._promoted: set[Claim] = set()

    def __bool__(self) -> bool:
        return bool(self._lines)

    def add(self, claim: Claim) -> None:
        line = self._lines.setdefault((claim.info.priority, claim.info.flow), [])
        insort(line, claim, key=_in_line)
        if line[0] is claim:
            self._change_head(line[1] if len(line) > 1 else None, claim)

    def remove(self, claim: Claim) -> None:
        name = (claim.info.priority, claim.info.flow)
        line = self._lines[name]
        if line[0] is claim:
            self._change_head(claim, line[1] if len(line) > 1 else None)
        del line[bisect_left(line, _in_line(claim), key=_in_line)]
        if not line:
            del self._lines[name]
        self._promoted.discard(claim)

    def promote(self, claim: Claim) -> bool:
        """Says whether that is new."""
        new = claim not in self._promoted
        self._promoted.add(claim)
        return new

    def first(self) -> Claim | None:
        if not self._heads:
            return None
        priority = self._heads[0].info.priority
        if self._promoted:
            promoted = min(self._promoted, key=_when_promoted)
            if promoted.info.priority == priority:
                return promoted
        return self._heads[0] if len(self._heads) == 1 else self._best_standing(priority)

    def position(self, claim: Claim) -> Position:
        return _when_promoted(claim) if claim in self._promoted else self.by_policy(claim)

    def by_policy(self, claim: Claim, turn: Turn | None = None) -> Position:
        """With a `turn`: where a granted claim would stand if it gave its slots back and queued."""
        info, slots = claim.info, self._slots_by_flow.get(claim.info.flow, 0)
        place = _in_line(claim) if turn is None else (turn.key, info.request, claim.number)
        standing = self._order.standing(info.priority, slots - (claim.slots if turn else 0))
        return (-info.priority, True, standing, place)

    def _best_standing(self, priority: int) -> Claim:
        """Few flows can hold slots at once, so the search ends early however many flows wait."""
        held = self._slots_by_flow
        standings = {slots: self._order.standing(priority, slots) for slots in {0, *held.values()}}
        best, lowest = self._heads[0], min(standings.values())
        standing = standings[held.get(best.info.flow, 0)]
        for head in self._heads:
            if standing == lowest or head.info.priority != priority:
                break
            if (own := standings[held.get(head.info.flow, 0)]) < standing:
                best, standing = head, own
        return best

    def _change_head(self, old: Claim | None, new: Claim | None) -> None:
        if old is not None:
            del self._heads[bisect_left(self._heads, _among_heads(old), key=_among_heads)]
        if new is not None:
            insort(self._heads, new, key=_among_heads)

"""When a node in the middle of a chain swaps, waits or discards."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from emulator.policy import Policy

Decision = Literal["swap", "wait", "discard-left", "discard-right", "discard-both"]


@dataclass(frozen=True, slots=True)
class Segment:
    """Links that swaps have joined, as far as one node knows. The source is node 0."""

    start: int
    end: int
    age: float
    """Seconds since its oldest link was made."""
    fidelity: float
    """That node's estimate."""


class SwapOrder(Policy, ABC):
    """Subclass this and write `decide`. Each node has one instance for all its chains."""

    follows_segments: ClassVar[bool] = True
    """If False, nodes do not tell each other of their swaps, and see only their own links."""

    @abstractmethod
    def decide(self, left: Segment, right: Segment, links: int) -> Decision:
        """Asked when a node holds both segments, and again whenever one of them grows."""

    def purify(self, links: int) -> Mapping[tuple[int, int], int]:
        """Rounds of purification for some segments, by their first and last node."""
        return {}


class Asap(SwapOrder):
    follows_segments = False

    def decide(self, left: Segment, right: Segment, links: int) -> Decision:
        return "swap"


class Nested(SwapOrder):
    """Only the two halves of a node of a balanced binary tree."""

    def decide(self, left: Segment, right: Segment, links: int) -> Decision:
        start, end = 0, links
        while (middle := (start + end) // 2) != left.end:
            start, end = (start, middle) if left.end < middle else (middle, end)
        return "swap" if (left.start, right.end) == (start, end) else "wait"


class Sequential(SwapOrder):
    """From the source on."""

    def decide(self, left: Segment, right: Segment, links: int) -> Decision:
        return "swap" if left.start == 0 else "wait"


SWAP_ORDERS: dict[str, type[SwapOrder]] = {"asap": Asap, "nested": Nested, "sequential": Sequential}

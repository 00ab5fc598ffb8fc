"""Between nodes that build and keep an ebit.

An ebit belongs to the end that asked for it, which alone may spend it. Both ends know it by its
tag: the handle of the owner's qubit.
"""

from emulator.messages.base import Message, Value
from emulator.messages.hardware import Protocol

Triple = tuple[float, float, float]
Rates = tuple[float, float]
"""1/T1 and 1/T2 of a memory, per nanosecond."""


class Estimate(Value, frozen=True):
    """A node's belief about a pair: its XX, -YY and ZZ correlations at time `at`."""

    correlations: Triple
    at: int
    near: Rates
    far: Rates


class Build(Message, frozen=True):
    """Be node number `index` of a chain, and pass this on along `path`.

    A hop written ~x is loose: the node before it knows the way to x.
    """

    tag: int
    rank: int
    index: int
    path: tuple[int, ...]
    started: int


class Swapped(Message, frozen=True):
    """A repeater's outcome, and the factors by which it believes it shrank the correlations."""

    tag: int
    index: int
    outcome: int
    factors: Triple


class Held(Message, frozen=True):
    """The far end has its half. Its factors leave out the decay since `born`."""

    tag: int
    index: int
    qubit: int
    factors: Triple
    born: int
    rates: Rates
    expires: int


class Discard(Message, frozen=True):
    """The sender has given up on this ebit or chain."""

    tag: int


class StillHeld(Message, frozen=True):
    """Asks the owner of an ebit to answer with Discard if it no longer has it."""

    tag: int


class Distill(Message, frozen=True):
    """The owner has done its half of a purification round."""

    keep: int
    spend: int
    protocol: Protocol
    twirls: tuple[int, int]
    outcome: int


class Distilled(Message, frozen=True):
    spend: int
    agreed: bool

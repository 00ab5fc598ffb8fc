"""A qubit from its first attempt to its end, and the share of the memory that it lies in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

from emulator.actor import Timer
from emulator.messages.hardware import Fate
from emulator.messages.sharing import RequestInfo


class Use(Enum):
    """The stations of a qubit's life."""

    ATTEMPT = auto()
    """A fibre is trying to entangle it."""
    LINK = auto()
    """It is an end of a segment that has yet to become an ebit."""
    BUSY = auto()
    """It is being swapped, or passed from one user to the next, and cannot be taken away."""
    EBIT = auto()
    """It is half of a finished pair that no application has yet."""
    APPLICATION = auto()
    GONE = auto()


ATTEMPT, LINK, BUSY, EBIT, APPLICATION, GONE = Use

GiveUp = Callable[[Fate], None]
"""Tells a qubit's user that it has expired or must make room. The user then releases it."""


@dataclass(slots=True, eq=False)
class Qubit:
    handle: int
    share: "Share | None"
    """A test pair's qubit has none."""
    use: Use
    give_up: GiveUp | None = None
    timer: Timer | None = None
    asked_back: bool = False
    protected_until: int = 0
    """An application has until then to use it, before another request may evict it."""
    born: int = 0
    attempts: int = 0
    """The node's count of attempts, up to which estimates include this qubit's dephasing."""


@dataclass(slots=True, eq=False)
class Share:
    """The slots that one request has for one purpose, such as one end of one link."""

    info: RequestInfo
    reserved: int = 0
    """That it keeps even while they are empty."""
    borrowed: int = 0
    """A larger number, from when it is granted one slot more until it has filled that."""
    qubits: dict[Qubit, None] = field(default_factory=dict)
    slots: int = 0
    """That it takes: the largest of those three."""
    on_change: Callable[[], None] | None = None
    """A chore, for when one of its qubits is gone or has become an ebit."""

    @property
    def has_room(self) -> bool:
        return len(self.qubits) < self.slots

    @property
    def is_working(self) -> bool:
        """Whether a pair is under way in it."""
        for qubit in self.qubits:  # noqa: SIM110
            if qubit.use is not EBIT and qubit.use is not APPLICATION:
                return True
        return False

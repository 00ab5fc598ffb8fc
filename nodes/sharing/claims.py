"""A claim on a node's memory, and the decisions that its claimant may hear."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from msgspec import Struct

from emulator.messages.sharing import RequestInfo, Seniority
from nodes.device.qubits import Share
from nodes.queue_order import Turn


class Purpose(Enum):
    RESERVATION = auto()
    """The slots with which a protocol can begin. They stay until the claim is ended."""
    NEEDED_SLOT = auto()
    """One slot more, without which a running link cannot go on."""
    EXTRA_SLOT = auto()
    """One slot more, which would only put another pair under way."""
    NEW_QUBIT = auto()
    """One slot more, for an application's own qubit."""


class Decision(Enum):
    GRANTED = auto()
    WAIT = auto()
    RECALLED = auto()
    """Give the grant back if that can still be done at no loss, and queue again."""
    EVICTED = auto()
    CROWDED = auto()
    """The request's own qubits are in the way."""
    TOO_LARGE = auto()
    FULL = auto()
    """There is no room for stock, which never queues."""
    WIPED = auto()
    """The memory has lost its contents."""


class Need(Struct, frozen=True):
    """A share gets `wanted` slots, or as few as `least` if the memory could never spare more."""

    share: Share
    least: int = 1
    wanted: int = 1
    lasting: bool = False
    """Whether it stays reserved after the claim has ended, for the application."""


@dataclass(slots=True, eq=False)
class Claim:
    """Its claimant fills in the fields up to `patience`, and only `sharing` writes the others."""

    info: RequestInfo
    purpose: Purpose
    needs: tuple[Need, ...]
    tell: Callable[[Decision], None]
    family: int = 0
    """Claims of one family end together, so none can wait for another's slots."""
    at_source: bool = False
    patience: int = 0
    """How long it may wait before its request counts as blocked."""

    number: int = 0
    turn: Turn | None = None
    rank: float = 0.0
    queued: bool = False
    granted: bool = False
    recallable: bool = False
    """Its claimant has made nothing yet, and waits for memory at other nodes."""
    leaving: bool = False
    """It has been recalled or evicted, and has yet to give its slots back."""
    lacking: int = 0
    """Once it is refused, the size of a memory that would have done."""

    @property
    def seniority(self) -> Seniority:
        """Requests that hold qubits are ranked by age, which no restart changes."""
        info = self.info
        rank = float(info.issued) if info.held_at else self.rank
        return (-info.priority, not info.held_at, rank, info.request, self.family)

    @property
    def slots(self) -> int:
        return sum([need.share.slots for need in self.needs])

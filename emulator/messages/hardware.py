"""Between a node and the state service, which stands for the node's own hardware.

These messages are local: no fault of the classical network touches them. A node names its qubits
itself, so it can cancel one before hearing that it exists. A Pauli is two bits: X is 1, Z is 2.
"""

from enum import StrEnum
from typing import Literal

from emulator.messages.base import Message, Value

Protocol = Literal["bbpssw", "dejmps", "adaptive"]
Reason = Literal["lost", "spent", "foreign", "missing", "invalid"]

FAILED_SWAP = -1
TWIRLS = 12
"""The rotations from which BBPSSW draws: the tetrahedral group."""


class Fate(StrEnum):
    """What became of an elementary pair. It goes into the results, and changes no physics."""

    DELIVERED = "delivered"
    PURIFICATION = "purification"
    EXPIRED = "expired"
    FAILED_SWAP = "failed_swap"
    EVICTED = "evicted"
    CANCELLED = "cancelled"
    FAULT = "fault"
    TEST = "test"
    LEFT = "left"


Place = tuple[int, float, int]
"""In a queue: minus the priority, the queue policy's key, and the request. Smaller goes first."""


class Generate(Message, frozen=True):
    """Make `qubit` half of a pair with `peer`, once that has asked for the same link and lane."""

    chain: int
    link: int
    lane: int
    peer: int
    qubit: int
    place: Place | None
    """The end with the lower address keeps the fibre's queue."""
    beat: int | None
    """When a link is tried again, the start of one of its earlier rounds."""
    first: bool = False
    """The peer has yet to hear of the link, so this begins nothing."""


class Heralded(Message, frozen=True):
    """`rounds` counts the fibre's attempts since it last reported any.

    So it is 0 for the further pairs of one round.
    """

    qubit: int
    peer: int
    born: int
    rounds: int
    attempts: int = 0
    """All that this node has made on any fibre, if they dephase its memory."""
    swapping: bool = False
    """It has completed a SwapWhenReady, whose outcome follows."""


class Stalled(Message, frozen=True):
    peer: int


class Release(Message, frozen=True):
    qubits: tuple[int, ...]
    fate: Fate = Fate.CANCELLED
    unless_swapped: bool = False
    """A SwapWhenReady may have consumed them, and its outcome be on its way."""


class Prepare(Message, frozen=True):
    qubit: int
    theta: float
    phi: float


class Correct(Message, frozen=True):
    qubit: int
    pauli: int


class Swap(Message, frozen=True):
    """A Bell measurement, which consumes both qubits."""

    qubit: int
    other: int


class SwapWhenReady(Message, frozen=True):
    """Swap `qubit`, which is being generated, with `other`, if both are there before `until`."""

    qubit: int
    other: int
    until: int
    hushed: bool
    """Keep their heralds back, to come with the outcome."""


class Purify(Message, frozen=True):
    """One party's half of a round, after the given corrections. It consumes `spend`."""

    qubit: int
    spend: int
    protocol: Protocol
    initiator: bool
    twirls: tuple[int, int]
    corrections: tuple[int, int] = (0, 0)


class Fuse(Message, frozen=True):
    qubit: int
    spend: int


class Measure(Message, frozen=True):
    qubit: int
    angle: float
    fate: Fate | None = None
    """Of a pair that was never delivered."""


class Run(Message, frozen=True):
    """A circuit as Cirq's JSON, in which line qubit i stands for `qubits[i]`."""

    qubits: tuple[int, ...]
    circuit: str
    moments: int


class Outcome(Message, frozen=True):
    """The answer to an operation. `key` is the operation's first handle."""

    key: int
    value: int


class Readings(Message, frozen=True):
    key: int
    bits: dict[str, tuple[int, ...]]


class Refused(Message, frozen=True):
    """An operation failed because of `handle`. `key` is 0 if it had no answer to give."""

    key: int
    handle: int
    reason: Reason
    detail: str = ""


class Handover(Value, frozen=True):
    """What a source believes of a pair that it hands to an application."""

    request: int
    attempt: int
    peer: int
    remote: int
    estimate: float
    case: str
    via: tuple[int, ...]


class Deliver(Message, frozen=True):
    """Apply the last correction. The pair's true fidelity goes to the results, not the caller."""

    qubit: int
    pauli: int
    handover: Handover


class Check(Message, frozen=True):
    """Is the qubit still in the memory? This does not disturb it."""

    key: int
    qubit: int


class Score(Message, frozen=True):
    """Put the overlap of these qubits with a pure state, as (re, im), into the results."""

    request: int
    attempt: int
    name: str
    qubits: tuple[int, ...]
    state: tuple[tuple[float, float], ...]


class Emit(Message, frozen=True):
    """Prepare registers, each an even superposition of its addresses, and send them to `to`."""

    to: int
    registers: tuple[tuple[int, tuple[int, ...]], ...]
    until: int
    """They are gone if nobody has caught them by then."""


class Receive(Message, frozen=True):
    """Catch a header: measure `read`, and store `keep`."""

    read: tuple[int, ...]
    keep: tuple[int, ...]


class Received(Message, frozen=True):
    key: int
    addresses: tuple[int, ...]


class Forget(Message, frozen=True):
    registers: tuple[int, ...]


class Query(Message, frozen=True):
    """Run Figure 8 over these entries' registers. The outcome is the measured label."""

    key: int
    request: int
    entries: tuple[tuple[int, ...], ...]
    target: int
    iterations: int
    case: str = ""
    """Only the results use it."""


class Ping(Message, frozen=True):
    """Asks silent hardware for a sign of life, which is a Ping back."""


class Rebooted(Message, frozen=True):
    """The hardware has started again, with nothing in it."""


class Wipe(Message, frozen=True):
    """From the launcher: this node's qubits are gone."""

    node: int


class SetFibre(Message, frozen=True):
    """From the launcher: the true condition of a fibre."""

    a: int
    b: int
    up: bool
    extra_loss_db: float
    fidelity: float | None

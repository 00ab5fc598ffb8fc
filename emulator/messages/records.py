"""What actors write into the results. No actor reads these, and the digest leaves them out."""

from typing import Literal

from emulator.messages.base import Message, Value
from emulator.messages.control import Path, Profile
from emulator.messages.hardware import Handover
from emulator.messages.playback import Played as Played
from emulator.messages.sessions import Moments

NoticeKind = Literal[
    "esp-down",
    "repeater-down",
    "edge-down",
    "edc-down",
    "link-down",
    "link-degraded",
    "memory-lost",
    "hardware-down",
    "timeout",
    "converged",
]


class Counts(Message, frozen=True):
    """Additions to the run's counters."""

    counts: dict[str, int]


class Notice(Message, frozen=True):
    """The sender has noticed something about these actors."""

    kind: NoticeKind
    subjects: tuple[int, ...]


class Planned(Message, frozen=True):
    """An EDC has planned its domain, and `changed` of its ESPs need new tables."""

    changed: int
    esps: tuple[int, ...]
    anchors: tuple[int, ...]
    k: int
    repairs: int
    dropped: int


class Unsettled(Message, frozen=True):
    """An ESP with no EDC has learnt something that may change its tables."""


class Settled(Message, frozen=True):
    """That ESP has brought its tables up to date."""

    changed: bool
    anchor: bool
    k: int
    repairs: int


class Monitored(Message, frozen=True):
    """An EDC's view of its domain's stock."""

    stock: int
    fidelity: float | None


class Searched(Message, frozen=True):
    """The cost of one lookup, or of a home's part in one."""

    request: int
    queries: int
    hits: int
    refreshes: int
    fallbacks: int
    time: int


class Truth(Message, frozen=True):
    """A delivered pair as it really is. `trail` lists the nodes whose swaps made it."""

    handover: Handover
    joined: bool
    fidelity: float
    trail: tuple[int, ...]
    elementary: int
    links: int
    """Of those elementary pairs, the ones that purification did not use up."""


class Scored(Message, frozen=True):
    request: int
    attempt: int
    name: str
    value: float


class Ended(Message, frozen=True):
    """A request is over: delivered if `failure` is empty."""

    request: int
    attempt: int
    failure: str
    last_pair: int
    reports: dict[str, Moments]


class AppFailed(Message, frozen=True):
    request: int
    traceback: str


class AppWarned(Message, frozen=True):
    text: str


class PolicyFailed(Message, frozen=True):
    text: str


class SlotBegan(Message, frozen=True):
    """A record: a time slot of so many nanoseconds begins, and the sender has a request open."""

    length: int


class MemoryUse(Message, frozen=True):
    """While traffic ran: slots times nanoseconds, and how long some request waited for room."""

    taken: int
    by_requests: int
    queued: int


class ShortOfMemory(Message, frozen=True):
    """A request needs this many slots at `node`: to run at all, or else for `routing.payload`."""

    node: int
    slots: int
    refused: bool


class FibreUse(Message, frozen=True):
    """While traffic ran: nanoseconds at work, for requests, and with one behind another."""

    ends: tuple[int, int]
    busy: int
    by_requests: int
    queued: int
    rounds: int
    pairs: int


class Row(Value, frozen=True):
    hop: int
    anchor: bool
    ebits: int
    target: int
    fidelity: float | None
    path: Path


class TableView(Message, frozen=True):
    edc: int | None
    version: int
    profile: Profile
    rows: tuple[Row, ...]
    state: dict[str, int]


class Census(Message, frozen=True):
    """What the state service still holds, and the most that any node held at once."""

    qubits: int
    registers: int
    peak_memory: int

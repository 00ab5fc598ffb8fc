"""Between the nodes of a chain, which makes ebits between its two ends.

A chain has a number, which its first node issued. It makes one ebit in each of its lanes.
"""

from enum import StrEnum
from math import inf

from emulator.messages.base import Message, Value
from emulator.messages.control import Path
from emulator.messages.hardware import Fate
from emulator.messages.links import Rates, Triple

TEST_PRIORITY, STOCK_PRIORITY = -1, -2
"""Below every request. Each also stands in for a request's number."""

Seniority = tuple[int, bool, float, int, int]
"""Minus the priority, whether it has yet to begin, its rank, request and chain. Least is senior."""
Purified = tuple[int, int, int]
"""A segment's first and last node, and its rounds of purification."""


class Ending(StrEnum):
    DONE = "done"
    CANCELLED = "cancelled"
    ROOM = "room"
    """The memory that a stock's chain was parked for has room again."""
    EVICTED = "evicted"
    DEADLOCK = "deadlock"
    OVERLOAD = "overload"
    QUOTA = "quota"
    NO_ROUTE = "no-route"
    DESTINATION_DOWN = "destination-down"
    FAULT = "fault"

    @property
    def fate(self) -> Fate:
        """Of the pairs that a chain still holds when it ends this way."""
        if self in (Ending.EVICTED, Ending.DEADLOCK):
            return Fate.EVICTED
        faulty = self in (Ending.FAULT, Ending.NO_ROUTE, Ending.DESTINATION_DOWN)
        return Fate.FAULT if faulty else Fate.CANCELLED


class RequestInfo(Value, frozen=True):
    """What every node on the way may know of the request that it works for."""

    request: int
    flow: int
    priority: int
    issued: int
    deadline: int
    pairs: int
    """That it still needs."""
    begun: bool = False
    """Whether it has had any, and so may hold qubits."""
    rank: float = inf
    """Its seniority, which its source decides once."""


class Leg(Value, frozen=True):
    """The way to the next stop of a route: over these fibres, or else by the ESP's own table."""

    stop: int
    path: Path = ()


class Offered(Value, frozen=True):
    """An ebit that its owner puts into a chain, with its believed correlations at time `at`."""

    tag: int
    correlations: Triple
    at: int


class Span(Value, frozen=True):
    """An overlay link that enters a chain whole: from its stock, or to be purified first."""

    start: int
    end: int
    """-1 until the reservation gets there."""
    spare: int
    """Slots that each end sets aside for purification."""
    stock: tuple[Offered, ...]


class Routed(Value, frozen=True):
    """What the first ESP has decided."""

    case: str = ""
    via: tuple[int, ...] = ()
    min_fidelity: float = 0.0


class ClassicalHeader(Value, frozen=True):
    """A reservation on its way. Nodes are counted from 0, in the order in which it passed them."""

    chain: int
    info: RequestInfo
    lanes: int
    legs: tuple[Leg, ...] = ()
    """Those not yet begun."""
    path: Path = ()
    """The rest of the current leg. A hop ~x is loose: the node before it knows the way to x."""
    nodes: tuple[int, ...] = ()
    stops: tuple[int, ...] = ()
    spans: tuple[Span, ...] = ()
    purified: tuple[Purified, ...] | None = None
    """Between stops. If None, the last node asks the swap order."""
    nested: bool = False
    """It serves another chain, and draws on the memory that was set aside for that."""
    held_at: tuple[int, ...] = ()
    """Other nodes at which the request may hold memory."""
    keep: int = 0
    """Slots that the last node should keep for the request's later packets."""
    routed: Routed = Routed()
    retry: bool = False
    option: int = 0
    """Which of several routes to take."""
    pending: tuple[int, ...] = ()
    """The nodes that had no memory for it yet."""
    longest_wait: int = 0
    """How long the longest of their queues will take to clear."""
    head_start: bool = False
    """Whether its links to edge nodes may have made a pair already."""
    loops: int = 0
    """How many have been cut out of its way."""
    safe_for: int = 0
    """How long after the birth of its first pair none of its nodes can lose a segment."""


class Build(Message, frozen=True):
    """A reservation with no quantum header: for stock, a test pair, or a link of another chain."""

    classical: ClassicalHeader


class HeadStart(Message, frozen=True):
    """While its route is looked up: begin the link between the destination and its ESP."""

    chain: int
    info: RequestInfo
    lanes: int
    peer: int


class Alternatives(Message, frozen=True):
    """The first ESP has `count` routes, and the source should send a packet on each."""

    chain: int
    count: int


class Parked(Message, frozen=True):
    """A stock's chain waits at the sender for room. Those before it give their memory back."""

    chain: int


class Unwind(Message, frozen=True):
    """The reservation has come back to node number `index`, and leaves the loop out."""

    chain: int
    index: int


class Cancel(Message, frozen=True):
    """If `onward`, the sender did not know the later nodes, so pass this on."""

    chain: int
    ending: Ending
    onward: bool = False


class Supplied(Value, frozen=True):
    """A link that is no fibre. With no `legs` it is an overlay link, and else a segment."""

    stock: tuple[Offered, ...] = ()
    legs: tuple[Leg, ...] = ()
    rounds: int = 0
    purified: tuple[Purified, ...] = ()


# The messages below say when they were sent, so that a poll can find that one is missing.


class Awaited(Message, frozen=True):
    """From the last node: tell me when these nodes have their memory."""

    chain: int
    at: int
    pending: tuple[int, ...]
    longest_wait: int
    head_start: bool


class Granted(Message, frozen=True):
    """Node number `index` has given its memory, for the `grant`th time."""

    chain: int
    at: int
    index: int
    grant: int


class Recall(Message, frozen=True):
    """May that grant be taken back? A chain that is committed by then gives no answer."""

    chain: int
    at: int
    index: int
    grant: int


class Recalled(Message, frozen=True):
    chain: int
    at: int
    index: int


class Commit(Message, frozen=True):
    """Every node has its memory, so begin. `members` are the nodes that its links join."""

    chain: int
    at: int
    nodes: tuple[int, ...]
    members: tuple[int, ...]
    supplied: tuple[tuple[int, Supplied], ...]
    """By the number of the link."""
    routed: Routed
    safe_until: int = 0
    """No segment is lost before, so repeaters need not hear of each link as it comes."""


class Offer(Message, frozen=True):
    """To member number `to`: this ebit is now the link before you."""

    chain: int
    at: int
    lane: int
    to: int
    ebit: Offered


class SegmentLost(Message, frozen=True):
    """The pair that joined member `to` with its neighbour `origin` is of no more use."""

    chain: int
    at: int
    lane: int
    to: int
    origin: int
    pair: int
    fate: Fate


class SegmentGrown(Message, frozen=True):
    """Swaps have carried that pair on to member `far`, whose qubit dates from `born`."""

    chain: int
    at: int
    lane: int
    to: int
    origin: int
    pair: int
    far: int
    born: int
    oldest: int
    factors: Triple


class Swapped(Message, frozen=True):
    """A repeater's outcome, and the factors by which it believes it shrank the correlations."""

    chain: int
    at: int
    lane: int
    origin: int
    pair: int
    next_pair: int
    outcome: int
    factors: Triple
    expires: int


class Held(Message, frozen=True):
    """The last node has a qubit. Its factors leave out the decay since `born`."""

    chain: int
    at: int
    lane: int
    origin: int
    pair: int
    qubit: int
    factors: Triple
    born: int
    rates: Rates
    expires: int


class Collected(Message, frozen=True):
    """The first node has the lane's ebit, `tag`, whose other half is the last node's `qubit`."""

    chain: int
    at: int
    lane: int
    tag: int
    qubit: int


class Poll(Message, frozen=True):
    """Do you still have the chain, and what became of its messages from before this time?"""

    chain: int
    before: int


class Polled(Message, frozen=True):
    """`balance` is those sent less those received, or None if the chain is unknown."""

    chain: int
    before: int
    balance: int | None
    later: tuple[int, ...]
    """The nodes to which the sender passed the reservation on."""


class Orphaned(Message, frozen=True):
    """Asks the first node for a Poll, as a sign that the chain is still wanted."""

    chain: int


class Blocked(Message, frozen=True):
    """To nodes at which a request holds memory: its claim waits at the sender."""

    claim: int
    seniority: Seniority
    deadline: int


class Unblocked(Message, frozen=True):
    claim: int
    request: int


class GiveWay(Message, frozen=True):
    """A senior request needs what this claim's request holds."""

    claim: int

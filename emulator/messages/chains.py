"""Between the nodes of a chain, which makes a stream of ebits between its two ends.

A chain has a number, which its first node issued. Its nodes have places, counted from 0 in the
order in which the reservation passed them.
"""

from enum import StrEnum

from emulator.messages.base import Message, Value
from emulator.messages.control import Path
from emulator.messages.ebits import PauliCorrelations, Rates
from emulator.messages.hardware import Fate
from emulator.messages.sharing import RequestInfo

FIBRE, FROM_STOCK = -1, -2
"""What supplies a link, where that is not a part of the same chain."""


class Ending(StrEnum):
    CANCELLED = "cancelled"
    """Its owner needs no more pairs from it."""
    LATE = "late"
    """Its request has run into its deadline."""
    EVICTED = "evicted"
    FULL = "full"
    """A memory has no room for stock. That node will say when it has."""
    CROWDED = "crowded"
    """The request's own qubits fill a memory that the chain needs."""
    LOOP = "loop"
    """The route doubles back through a node that has no memory for both passes."""
    MEMORY = "memory"
    OVERLOAD = "overload"
    QUOTA = "quota"
    NO_ROUTE = "no-route"
    DESTINATION_DOWN = "destination-down"
    FAULT = "fault"

    @property
    def fate(self) -> Fate:
        """Of the pairs that a chain still holds when it ends this way."""
        return _FATES[self]


_FATES = (
    dict.fromkeys(Ending, Fate.CANCELLED)
    | dict.fromkeys((Ending.EVICTED, Ending.CROWDED), Fate.EVICTED)
    | dict.fromkeys((Ending.FAULT, Ending.NO_ROUTE, Ending.DESTINATION_DOWN), Fate.FAULT)
)


class Leg(Value, frozen=True):
    """The way to the next stop of a route: over these fibres, or else by the ESP's own table."""

    stop: int
    path: Path = ()


class Offered(Value, frozen=True):
    """An ebit that its owner puts into a chain, with its believed correlations at time `at`."""

    tag: int
    correlations: PauliCorrelations
    at: int


class Span(Value, frozen=True):
    """An overlay link that enters a chain whole: from its stock, or to be purified first."""

    start: int
    end: int
    """-1 until the reservation gets there."""
    target: float
    """The fidelity to which it is purified, or 0."""
    stock: tuple[Offered, ...]


class Routed(Value, frozen=True):
    """What the first ESP has decided."""

    case: str = ""
    via: tuple[int, ...] = ()
    min_fidelity: float = 0.0


class Pace(Value, frozen=True):
    """How fast a route's links are said to be."""

    slowest: float = 0.0
    """The longest of their mean times for a pair, in nanoseconds."""
    variance: float = 0.0
    """Of those times, summed over the links."""
    delay: int = 0
    """The longest time for which a pair fills its slots even if no attempt fails."""
    light: int = 0
    """From end to end."""


class Demand(Value, frozen=True):
    """What the first node asks of a chain."""

    pairs: int
    runs_ahead: bool = True
    """Whether links may begin pairs for which the first node has no slot yet."""
    most: int = 0
    """That the first node can take at once, or 0 if only its memory limits them."""
    spare: int = 0
    """Slots that each end sets aside for purification between the ends."""


class ClassicalHeader(Value, frozen=True):
    """A reservation on its way."""

    chain: int
    info: RequestInfo
    demand: Demand
    legs: tuple[Leg, ...] = ()
    """Those not yet begun."""
    path: Path = ()
    """The rest of the current leg. A hop ~x is loose: the node before it knows the way to x."""
    routed: Routed = Routed()
    parent: int = 0
    """The chain to which this one supplies a link, if any."""
    first_try: bool = False
    """Whether the request has had no pair yet, and so may still be turned away."""
    retry: bool = False
    """Whether a fault has ended an earlier chain of the request."""
    option: int = 0
    """Which of several routes to take."""
    nodes: tuple[int, ...] = ()
    memories: tuple[int, ...] = ()
    spans: tuple[Span, ...] = ()
    pace: Pace = Pace()
    pending: tuple[int, ...] = ()
    """The places that had no memory for it yet."""


class Build(Message, frozen=True):
    """A reservation with no quantum header: for stock, or for a link of another chain."""

    classical: ClassicalHeader


class Alternatives(Message, frozen=True):
    """The first ESP has `count` routes, and the source should send a packet on each."""

    chain: int
    count: int


class Room(Message, frozen=True):
    """The memory that was too full for the receiver's stock with `peer` has room again."""

    peer: int


class Cancel(Message, frozen=True):
    """The chain is over. If `onward`, the sender did not know the later nodes, so pass this on."""

    chain: int
    ending: Ending
    onward: bool = False
    node: int = 0
    slots: int = 0
    """If it ends for want of memory: where, and how many slots would do."""
    legs: tuple[Leg, ...] = ()
    routed: Routed = Routed()
    """If it ends at a loop: the route without that loop."""


class Poll(Message, frozen=True):
    """For each of these chains, how many of the sender's messages has the receiver had?"""

    chains: tuple[int, ...]


class Polled(Message, frozen=True):
    """It leaves out the chains that the sender does not have."""

    received: dict[int, int]


class Part(Value, frozen=True):
    """Links that are swapped into ebits. Part 0 is the whole chain.

    The ebits of any other part are purified, and then serve as one link of an outer part.
    """

    members: tuple[int, ...]
    """The places of the nodes that its links join."""
    links: tuple[int, ...]
    """What supplies each: FIBRE, FROM_STOCK or the number of a part."""
    rounds: int = 0
    target: float = 0.0
    """With a target, `rounds` is the most that may be done to reach it."""


class Plan(Value, frozen=True):
    """What the last node has worked out from the whole route."""

    nodes: tuple[int, ...]
    parts: tuple[Part, ...]
    spans: tuple[Span, ...]
    width: int
    """The most pairs that a middle node has under way on each of its links."""
    end_width: int
    """The same for the two ends."""
    window: int
    """The most pairs that the first node may have asked for and not yet collected."""
    pairs: int
    """That each link may make, until the first node asks for more."""
    end_memory: int
    """The fewest slots that either end has for the chain's ebits."""
    pace: Pace
    routed: Routed


# The messages below carry a serial number, by which a receiver finds that one is missing.


class Awaited(Message, frozen=True):
    """From the last node: tell me when the nodes at these places have their memory."""

    chain: int
    serial: int
    pending: tuple[int, ...]


class Granted(Message, frozen=True):
    """The node at `place` has given its memory."""

    chain: int
    serial: int
    place: int


class Recall(Message, frozen=True):
    """May that grant be taken back? A chain that is committed by then gives no answer."""

    chain: int
    serial: int
    place: int


class Recalled(Message, frozen=True):
    chain: int
    serial: int
    place: int


class Commit(Message, frozen=True):
    """Every node has its memory, so begin."""

    chain: int
    serial: int
    plan: Plan


class Yield(Message, frozen=True):
    """To the first node: it is another request's turn at the sender, so ask for no more pairs."""

    chain: int
    serial: int


# These go to one member of one part, whose members are counted from 0.


class Extended(Message, frozen=True):
    """Each link may now make this many pairs in all, not counting those that were lost."""

    chain: int
    serial: int
    part: int
    to: int
    pairs: int


class Offer(Message, frozen=True):
    """This ebit is now a pair of the link before you."""

    chain: int
    serial: int
    part: int
    to: int
    ebit: Offered


class SegmentLost(Message, frozen=True):
    """The pair that joined member `to` with its neighbour `origin` is of no more use."""

    chain: int
    serial: int
    part: int
    to: int
    origin: int
    pair: int
    fate: Fate


class SegmentGrown(Message, frozen=True):
    """Swaps have carried that pair on to member `far`, whose qubit dates from `born`."""

    chain: int
    serial: int
    part: int
    to: int
    origin: int
    pair: int
    far: int
    born: int
    oldest: int
    factors: PauliCorrelations


class Swapped(Message, frozen=True):
    """A swapper's outcome, and the factors by which it believes it shrank the correlations."""

    chain: int
    serial: int
    part: int
    to: int
    origin: int
    pair: int
    void: tuple[int, ...]
    """The pairs of its earlier reports that have been lost since."""
    next_pair: int
    outcome: int
    factors: PauliCorrelations
    expires: int


class Held(Message, frozen=True):
    """The last member has a qubit. Its factors leave out the decay since `born`."""

    chain: int
    serial: int
    part: int
    to: int
    origin: int
    pair: int
    void: tuple[int, ...]
    sent: int
    qubit: int
    factors: PauliCorrelations
    born: int
    rates: Rates
    expires: int


class Collected(Message, frozen=True):
    """The first member has the ebit `tag`, in which `pair` was the link before you."""

    chain: int
    serial: int
    part: int
    to: int
    pair: int
    tag: int
    last: bool
    """Whether the receiver holds the ebit's other half."""

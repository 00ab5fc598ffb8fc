"""A node's end of one link of a chain, with a side for each lane.

Both ends know a pair by the same number: the time of its birth on a fibre, or else its ebit's tag.
"""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING

from emulator.actor import Timer, cancel
from emulator.messages import hardware as hw
from emulator.messages.chains import Ending, RequestInfo, SegmentGrown
from emulator.messages.links import Triple
from emulator.timing import NEVER
from emulator.transitions import transitions

if TYPE_CHECKING:
    from nodes.chains.supply import Supply
    from nodes.parts import NodeParts
    from nodes.sharing.overload import Booking

TO_EDGE_NODE = -1
"""The number of a last link to an edge node, which may begin before the route is known."""


class SideState(Enum):
    IDLE = auto()
    TRYING = auto()
    """A qubit is armed on the fibre, or an ebit is awaited."""
    HELD = auto()
    SWAPPED = auto()
    """The qubit is gone, but the link is part of a standing segment."""
    CLOSED = auto()


IDLE, TRYING, HELD, SWAPPED, CLOSED = SideState

move = transitions(
    {
        IDLE: (TRYING, CLOSED),
        TRYING: (HELD, CLOSED),
        HELD: (SWAPPED, IDLE, CLOSED),
        SWAPPED: (IDLE, CLOSED),
    }
)


class Side:
    __slots__ = (
        "beyond",
        "born",
        "end",
        "expires",
        "factors",
        "frame",
        "lane",
        "pair",
        "qubit",
        "standing",
        "state",
        "swap_factors",
        "swapping",
        "timer",
    )

    def __init__(self, end: "LinkEnd", lane: int) -> None:
        self.end = end
        self.lane = lane
        self.state = IDLE
        self.qubit = self.pair = self.frame = 0
        self.born = -1
        self.expires = NEVER
        self.factors: Triple = (1.0, 1.0, 1.0)
        """The pair's believed correlations at `born`."""
        self.swap_factors = self.factors
        self.beyond: SegmentGrown | None = None
        self.timer: Timer | None = None
        self.standing = False
        """Whether the hardware has been told to swap its qubit without asking."""
        self.swapping = False
        """Whether its herald said that the hardware is doing so."""


class LinkEnd:
    """`held` is called with each side that has got a pair, once the chain is committed."""

    __slots__ = (
        "_booking",
        "_chain",
        "_load",
        "_number",
        "_parts",
        "held",
        "is_fibre",
        "peer",
        "sides",
        "supply",
    )

    def __init__(self, parts: "NodeParts", chain: int, peer: int, lanes: int) -> None:
        self._parts = parts
        self._chain = chain
        self._number = self._load = 0
        self._booking: Booking | None = None
        self.peer = peer
        self.is_fibre = False
        self.sides = [Side(self, lane) for lane in range(lanes)]
        self.supply: Supply | None = None
        self.held: Callable[[Side], None] | None = None

    def use_fibre(self, number: int, info: RequestInfo) -> "LinkEnd":
        parts = self._parts
        self.is_fibre, self._number = True, number
        if info.request >= 0:
            self._load = len(self.sides)
            parts.fibre_loads[self.peer].add(self._load)
        if parts.ctx.address < self.peer:
            turn_away = partial(parts.chains.cancel, self._chain, Ending.OVERLOAD)
            self._booking = parts.backlog(self.peer).book(info, len(self.sides), turn_away)
        return self

    def begin(self, side: Side, first: bool = False) -> None:
        move(side, TRYING)
        if self.is_fibre:
            parts, booking = self._parts, self._booking
            side.qubit = qubit = parts.ctx.handle()
            place = None if booking is None else booking.turn[0]
            beat = side.born if side.born >= 0 else None
            order = hw.Generate(
                self._chain, self._number, side.lane, self.peer, qubit, place, beat, first
            )
            parts.port.call(qubit, order, partial(self._on_herald, side))
        elif self.supply is not None:
            self.supply.want(side)

    def begin_all(self, first: bool = False) -> None:
        """`first` says that the peer has yet to hear of the link."""
        for side in self.sides:
            if side.state is IDLE:
                self.begin(side, first)

    def hold(self, side: Side, pair: int, born: int, factors: Triple, expires: int) -> None:
        move(side, HELD)
        side.pair, side.born, side.factors, side.expires = pair, born, factors, expires
        if self.held is not None:
            self.held(side)

    def clear(self, side: Side, state: SideState, fate: hw.Fate | None) -> None:
        """With no `fate`, the qubit has gone to someone else."""
        if fate is not None and (side.state is HELD or (side.state is TRYING and self.is_fibre)):
            self._parts.memory.release(fate, side.qubit, unless_swapped=side.standing)
        cancel(side.timer)
        side.timer = side.beyond = None
        side.frame, side.standing, side.swapping = 0, False, False
        move(side, state)

    def close(self, ending: Ending) -> None:
        for side in self.sides:
            if side.state is not CLOSED:
                self.clear(side, CLOSED, ending.fate)
        if self._booking is not None:
            self._parts.backlog(self.peer).leave(self._booking, ending is Ending.DONE)
        if self._load:
            self._parts.fibre_loads[self.peer].add(-self._load)
            self._load = 0
        if self.supply is not None:
            self.supply.close(ending)
        # Breaking the cycles lets reference counting free a finished chain.
        self.sides, self.held, self.supply, self._booking = [], None, None, None

    def _on_herald(self, side: Side, herald: hw.Heralded | hw.Refused) -> None:
        parts = self._parts
        if isinstance(herald, hw.Refused):
            parts.chains.cancel(self._chain, Ending.FAULT)
            return
        if self._booking is not None:
            self._booking.heralds += 1
        if parts.wear is not None:
            parts.wear.note(herald, self._chain)
        side.swapping = herald.swapping
        expires = min(NEVER, herald.born + parts.config.model.cutoff)
        self.hold(side, herald.born, herald.born, parts.link_factors[self.peer], expires)

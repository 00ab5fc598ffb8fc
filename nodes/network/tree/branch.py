"""A vertex's end of the edge to one child: their ebit, and what the child joins to it."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from emulator.messages.chains import Cancel, ClassicalHeader, Demand, Ending, Routed
from emulator.messages.hardware import Fate
from emulator.messages.trees import Attach, Detach, Edge, Grow, Joined, Shape, TreeHeader
from emulator.timing import NEVER
from nodes.device.qubits import EBIT
from nodes.network.ebits import Ebit
from nodes.network.layers import Layers
from nodes.network.mail import Mail
from nodes.network.maker import Maker, Opening, Wish
from nodes.network.stream import Stream, StreamOwner
from nodes.network.tree.piece import Piece, flipped, noisy

OpenStream = Callable[[ClassicalHeader, StreamOwner, int], Stream]
"""Opens a stream of ebits along a header's legs, to the node that has a quantum address."""


class Fork(NamedTuple):
    """One of the ways on which a packet leaves a vertex."""

    edge: Edge
    address: int
    """The child's quantum address."""
    destinations: tuple[int, ...]
    edges: tuple[Edge, ...] = ()
    """Those below the child."""
    children: int = 0
    """How many the child has, as far as is known."""


class Seat(NamedTuple):
    """A vertex's place in a tree. `fail` is an event that ends the tree."""

    header: TreeHeader
    shape: Shape
    mail: Mail
    open_stream: OpenStream
    fail: Callable[[Cancel], None]


class Branch:
    """`degree` counts the vertex's edges. `changed` is a chore, for when it is joined or lost."""

    def __init__(
        self, layers: Layers, seat: Seat, fork: Fork, degree: int, changed: Callable[[], None]
    ) -> None:
        self._layers = layers
        self._seat = seat
        self._child, self._legs, self._address = fork.edge.child, fork.edge.legs, fork.address
        self._changed = changed
        rounds = layers.config.routing.purification_rounds
        self._maker = Maker(layers, rounds, self._open, self._on_ebit, self._on_failed)
        # Purification must leave room for the other qubits of the state, at either end.
        self._others = max(degree - 1, fork.children)
        self._shortage = (0, 0)
        slots = max(1, layers.memory.capacity - (1 if seat.header.cautious else self._others))
        # A child with children of its own holds its piece meanwhile.
        held = min(1, fork.children)
        self._wish = Wish(1, _target(seat), slots=slots, runs_ahead=False, held_there=held)
        self._may_be_turned_away = seat.header.first_try
        self._ebit: Ebit | None = None
        self._piece: Piece | None = None
        self.tag = 0
        """Of the ebit that the child has been told to join."""
        self.is_asked = self.is_fused = False

    @property
    def is_joined(self) -> bool:
        return self._piece is not None

    def grow(self) -> None:
        self.is_asked = True
        self._seat.mail.send(self._child, Grow)
        if not self._seat.header.cautious:
            self.make_ebit()

    def make_ebit(self) -> None:
        if self.is_asked and not self.tag:
            self._maker.want(self._wish)

    def on_joined(self, news: Joined) -> None:
        ebit, layers = self._ebit, self._layers
        if ebit is None or news.tag != self.tag:
            return
        latency = layers.ctx.now - news.sent
        expires = news.expires - latency * (news.expires < NEVER)
        if layers.config.cutoff_rule == "age":
            expires = min(expires, ebit.expires)
        if expires <= layers.ctx.now:
            self.drop(Fate.EXPIRED)
            return
        members, phase = flipped(news.members, ebit.frame & 1), news.phase ^ ebit.frame >> 1
        weights = noisy(news.weights, ebit.estimate.correlations)
        shortage = max(self._shortage, news.shortage)
        since, grace = ebit.estimate.at, ebit.grace + news.grace
        self._piece = Piece(ebit.qubit, members, phase, weights, since, expires, grace, shortage)
        hold(layers, self._piece, self.drop)
        self._changed()

    def take(self) -> Piece:
        """The caller must now keep or spend its qubit."""
        piece, self._piece, self._ebit, self.is_fused = self._piece, None, None, True
        assert piece is not None
        return piece

    def drop(self, fate: Fate, tell: bool = True) -> None:
        """Without `tell`, the news has come from the child."""
        if self._ebit is not None:
            self._layers.memory.release(fate, self._ebit.qubit)
        if tell:
            self._seat.mail.send(self._child, Detach, self.tag, fate)
        self.forget()
        self._changed()

    def forget(self) -> None:
        """Be ready for the next state."""
        self._ebit = self._piece = None
        self.tag, self.is_asked, self.is_fused = 0, False, False

    def close(self, ending: Ending) -> None:
        self._maker.close(ending)
        if self._ebit is not None:
            self._layers.memory.release(ending.fate, self._ebit.qubit)

    def _open(self, maker: Maker, opening: Opening) -> Stream:
        header, rounds = self._seat.header, self._layers.config.routing.purification_rounds
        spare = min(rounds, self._wish.slots - 1) if self._wish.target else 0
        classical = ClassicalHeader(
            self._layers.ctx.handle(),
            replace(header.info, held_at=self._seat.shape.vertices),
            Demand(opening.pairs, opening.runs_ahead, spare=spare),
            self._legs,
            # The route is decided, and the least fidelity is the whole state's, not this ebit's.
            routed=Routed("I"),
            first_try=self._may_be_turned_away and not opening.holds,
        )
        return self._seat.open_stream(classical, maker, self._address)

    def _on_ebit(self, ebit: Ebit, lacking: int) -> None:
        """One that misses its target is used all the same, since better ones may make up for it."""
        slots, here = lacking + self._others, self._layers.ctx.address
        node = here if slots > self._layers.memory.capacity else self._child
        self._shortage = (slots, node) if lacking > 0 else (0, 0)
        self._ebit, self.tag, self._may_be_turned_away = ebit, ebit.tag, False
        self._layers.memory.keep(ebit.qubit, EBIT, self.drop, ebit.expires)
        self._seat.mail.send(self._child, Attach, ebit.tag, ebit.estimate.at)

    def _on_failed(self, news: Cancel) -> None:
        ctx = self._layers.ctx
        if news.ending is Ending.LOOP:
            self._legs = news.legs
        elif news.ending in (Ending.EVICTED, Ending.FAULT):
            ctx.counts["packets_resent"] += 1
        else:
            self._seat.fail(news)
            return
        ctx.at(ctx.now, self._maker.resume)


def expiry(layers: Layers, piece: Piece) -> int:
    return min(piece.expires, piece.qubit.born + layers.config.model.cutoff)


def hold(layers: Layers, piece: Piece, give_up: Callable[[Fate], None]) -> None:
    """Keep a piece until its open qubit or a member reaches its cutoff, or must make room."""
    layers.memory.keep(piece.qubit, EBIT, give_up, expiry(layers, piece))


def _target(seat: Seat) -> float:
    """Each ebit gets an equal part of the error that is allowed, halved after each shortfall."""
    if not seat.shape.min_fidelity:
        return 0.0
    share: float = seat.shape.min_fidelity ** (1 / (len(seat.shape.vertices) - 1))
    return 1 - (1 - share) / (1 << seat.header.shortfalls)

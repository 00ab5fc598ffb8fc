"""A reservation at one node. A route may pass a node twice, and then has two visits there."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from emulator.messages import hardware as hw
from emulator.messages.chains import Build, Cancel, ClassicalHeader, Ending, Room
from emulator.messages.packets import Header, Packet
from nodes.device.qubits import LINK, Share
from nodes.network.chain.feeds import FibreFeed
from nodes.network.chain.onward import Hop, OverlayLink
from nodes.network.layers import Layers
from nodes.sharing.admission import Ticket
from nodes.sharing.claims import Claim, Decision, Need, Purpose

_ENDINGS = {
    Decision.EVICTED: Ending.EVICTED,
    Decision.CROWDED: Ending.CROWDED,
    Decision.TOO_LARGE: Ending.MEMORY,
    Decision.FULL: Ending.FULL,
    Decision.WIPED: Ending.FAULT,
}


class Way(NamedTuple):
    """How a reservation goes on from a node."""

    classical: ClassicalHeader
    hop: Hop | None
    """None at the last node."""
    overlay: OverlayLink | None


class Host(Protocol):
    """The chain that a visit belongs to. Each of these is an event."""

    def fail(self, news: Cancel) -> None: ...

    def on_passed(self, visit: "Visit") -> None:
        """The reservation has gone on, or has come all the way."""

    def on_granted(self, visit: "Visit") -> None:
        """After it had gone on without its memory here."""

    def on_recall(self, visit: "Visit") -> None: ...


class Visit:
    """`packet` is the quantum header that passes through, or the addresses that it was read as."""

    def __init__(
        self, layers: Layers, host: Host, way: Way, packet: Header | tuple[int, ...] | None
    ) -> None:
        self._layers = layers
        self._host = host
        self._packet = packet
        self.classical, self.hop, self.overlay = way
        self.place = len(self.classical.nodes) - 1
        self.before, self.after = Share(self.classical.info), Share(self.classical.info)
        self.feed_before: FibreFeed | None = None
        self.feed_after: FibreFeed | None = None
        self.passed_on = False
        self._ticket: Ticket | None = None
        self._claim: Claim | None = None
        spans = self.classical.spans
        self._span = spans[-1] if spans and spans[-1].end == self.place else None
        self.fibre_before = self.place > 0 and not (self._span and self._span.stock)
        self.fibre_after = self.hop is not None and not self.hop.booked

    @property
    def claim(self) -> Claim:
        assert self._claim is not None
        return self._claim

    def needs(self, for_segments: int) -> list[Need]:
        """`for_segments` is what each side may need for the purification of segments."""
        config, hop, spare = self._layers.config, self.hop, self.classical.demand.spare
        for_span = min(config.routing.purification_rounds, (config.model.memory - 1) // 2)
        needs = []
        if self.fibre_before:
            more = for_span * bool(self._span) + spare * (hop is None)
            needs.append(Need(self.before, 1, 1 + for_segments + more))
        if hop is not None and self.fibre_after:
            begins_span = len(hop.classical.spans) > len(self.classical.spans)
            more = for_span * begins_span + spare * (not self.place)
            needs.append(Need(self.after, 1, 1 + for_segments + more))
        return needs

    def reserve(self, needs: list[Need]) -> None:
        layers, classical, info = self._layers, self.classical, self.classical.info
        if self.hop is not None and info.request >= 0:
            turn_away = partial(self.fail, Ending.OVERLOAD) if classical.first_try else None
            self._ticket = layers.admission.gate(self.hop.node, info).enter(info, turn_away)
            if self._ticket is None:
                self.fail(Ending.OVERLOAD)
                return
        family, at_source = classical.parent or classical.chain, not self.place
        self._claim = Claim(
            info, Purpose.RESERVATION, tuple(needs), self._on_decision, family, at_source
        )
        layers.allocator.submit(self._claim)

    def requeue(self) -> None:
        self._close_feeds(Ending.CANCELLED)
        self._layers.allocator.requeue(self.claim)

    def note_service(self) -> None:
        """The link after this node has its first pair."""
        if self._ticket is not None and self.hop is not None:
            self._layers.admission.gate(self.hop.node, self._ticket.info).serve(self._ticket)

    def unbook(self) -> None:
        """Leave to others the stock that it has booked and not taken."""
        if self.hop is not None and self.overlay is not None:
            self.overlay.unbook(self.hop.booked)
            self.hop.booked.clear()

    def fail(self, ending: Ending) -> None:
        ctx, slots = self._layers.ctx, self._claim.lacking if self._claim else 0
        if ending is Ending.FULL:
            self._await_room()
        self._host.fail(Cancel(self.classical.chain, ending, node=ctx.address, slots=slots))

    def close(self, ending: Ending) -> None:
        layers, hop = self._layers, self.hop
        self._close_feeds(ending)
        self.unbook()
        if hop is not None and self._ticket is not None:
            gate = layers.admission.gate(hop.node, self._ticket.info)
            gate.leave(self._ticket, late=ending is Ending.LATE)
            self._ticket = None
        if self._claim is not None:
            layers.allocator.end(self._claim)

    def _on_decision(self, decision: Decision) -> None:
        if decision is Decision.RECALLED:
            self._host.on_recall(self)
        elif decision in _ENDINGS:
            self.fail(_ENDINGS[decision])
        elif decision is Decision.GRANTED:
            self._open_feeds()
            if self.passed_on:
                self._host.on_granted(self)
            else:
                self._pass_on(pending=False)
        elif self.place and not self.passed_on:
            # A reservation that waits for memory here also queues at the later nodes.
            # One that still waits at its source goes no further.
            self._pass_on(pending=True)

    def _open_feeds(self) -> None:
        layers, chain = self._layers, self.classical.chain
        if self.fibre_before:
            peer, name = self.classical.nodes[-2], (chain, self.place - 1)
            self.feed_before = FibreFeed(layers, peer, name, self.before, self.fail)
        if self.hop is not None and self.fibre_after:
            peer, name = self.hop.node, (chain, self.place)
            self.feed_after = FibreFeed(
                layers, peer, name, self.after, self.fail, self.note_service
            )
            self.feed_after.stand_ready()

    def _close_feeds(self, ending: Ending) -> None:
        for feed, share in ((self.feed_before, self.before), (self.feed_after, self.after)):
            if feed is not None:
                feed.close(ending)
                early = [qubit for qubit in share.qubits if qubit.use is LINK]
                self._layers.memory.release(ending.fate, *early)
        self.feed_before = self.feed_after = None

    def _pass_on(self, pending: bool) -> None:
        ctx, hop = self._layers.ctx, self.hop
        self.passed_on, classical = True, self.classical if hop is None else hop.classical
        if pending:
            classical = replace(classical, pending=(*classical.pending, self.place))
        if not self.place:
            classical = replace(classical, info=replace(classical.info, rank=self.claim.rank))
        if hop is None:
            self.classical = classical
        elif (header := self._header(hop)) is None:
            ctx.send(hop.node, Build(classical))
        else:
            ctx.send(hop.node, Packet(header, classical))
        self._host.on_passed(self)

    def _header(self, hop: Hop) -> Header | None:
        """Measuring has destroyed the last header, so each stop prepares a new one."""
        if not isinstance(self._packet, tuple) or hop.stop is None:
            return None if isinstance(self._packet, tuple) else self._packet
        source, destination = handles = self._layers.ctx.handles(2)
        registers = tuple(zip(handles, [(each,) for each in self._packet], strict=True))
        self._layers.port.send(hw.Emit(hop.stop, registers, self.classical.info.deadline))
        return Header(source, (destination,))

    def _await_room(self) -> None:
        classical, ctx = self.classical, self._layers.ctx
        owner, last = classical.nodes[0], classical.legs[0].stop if classical.legs else ctx.address
        peer = max(classical.path[-1], ~classical.path[-1]) if classical.path else last
        slots = sum([need.wanted for need in self.claim.needs])
        tell: Callable[[], None] = partial(ctx.send, owner, Room(peer))
        self._layers.allocator.await_room((owner, peer), slots, tell)

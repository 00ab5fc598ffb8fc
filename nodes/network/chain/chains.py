"""The chains that pass a node: opening one, taking a reservation on, and passing out their mail."""

from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from emulator.addresses import issuer
from emulator.messages import chains as m
from emulator.messages import hardware as hw
from emulator.messages.base import Stop
from emulator.messages.chains import Cancel, ClassicalHeader, Ending
from emulator.messages.ebits import PleaseDrop
from emulator.messages.packets import Header, Packet
from nodes.events import Signal
from nodes.network.chain.chain import RESERVING, Chain
from nodes.network.chain.layout import slots_at
from nodes.network.chain.onward import OverlayLink, Ways, next_hop, without_loop
from nodes.network.chain.running import ChainStream
from nodes.network.chain.visit import Visit, Way
from nodes.network.layers import Layers
from nodes.network.mail import Watchdog
from nodes.network.stream import Stream, StreamOwner
from nodes.policies.swapping import SwapOrder
from nodes.recent import Recent
from nodes.sharing.claims import Need
from nodes.timeouts import Timeouts

_RUNNING = (m.Yield, m.Extended, m.Offer, m.SegmentLost, m.SegmentGrown, m.Swapped, m.Held)


class Stopped(NamedTuple):
    """A packet at a stop of its route. The node must `forward` it, or `end` its chain."""

    classical: ClassicalHeader
    addresses: tuple[int, ...]
    """Its source and destination, as its quantum header gave them."""
    beside: Need | None = None
    """At the source, what is to be reserved together with the chain's own slots."""


class Chains:
    def __init__(
        self, layers: Layers, order: SwapOrder, ways: Ways, watchdog: Watchdog, timeouts: Timeouts
    ) -> None:
        self._layers = layers
        self._ctx = ctx = layers.ctx
        self._order = order
        self._ways = ways
        self._timeouts = timeouts
        self._chains: dict[int, Chain] = {}
        self._seen = Recent(ctx, layers.config.timing.settle)
        """Reservations that have come, and chains that have ended."""
        self._for_segments = sum(layers.config.routing.purify_segments)
        """The most that a chain has needed here on one side, for purifying segments."""
        self._watchdog = watchdog
        watchdog.broken.connect(self._on_broken)
        self.stopped: Signal[[Stopped]] = Signal(ctx)
        ctx.on(m.Build, lambda _sender, build: self._arrive(build.classical, None))
        ctx.on(Packet, lambda _sender, packet: self._arrive(packet.classical, packet.header))
        for kind in (*RESERVING, *_RUNNING, m.Collected):
            ctx.on(kind, self._on_mail)
        ctx.on(m.Alternatives, lambda _sender, news: self.fork(news.chain, news.count))
        ctx.on(Cancel, self._on_cancel)
        ctx.on(Stop, self._on_stop)

    def __contains__(self, chain: int) -> bool:
        return chain in self._chains

    def open(
        self,
        classical: ClassicalHeader,
        owner: StreamOwner,
        destination: int | None = None,
        beside: Need | None = None,
    ) -> Stream:
        """With a `destination`, a quantum address, it is a packet that has yet to be routed."""
        chain, classical = self._take_in(classical)
        chain.stream = ChainStream(owner, partial(self.end, classical.chain))
        if destination is None:
            self._proceed(chain, classical, None)
        else:
            self.stopped.emit(
                Stopped(classical, (self._layers.config.address, destination), beside)
            )
        return chain.stream

    def forward(self, packet: Stopped, overlay: OverlayLink | None = None) -> None:
        """`overlay` is the link that the packet's next leg stands for, if any."""
        if (chain := self._chains.get(packet.classical.chain)) is not None:
            self._proceed(chain, packet.classical, packet.addresses, overlay, packet.beside)

    def fork(self, number: int, routes: int) -> None:
        """Tell a chain's owner that there are so many routes."""
        chain = self._chains.get(number)
        if chain is not None and chain.stream is not None:
            self._ctx.soon(partial(chain.stream.owner.on_fork, chain.stream, routes))
        elif chain is not None:
            self._ctx.send(issuer(number), m.Alternatives(number, routes))

    def end(self, number: int, ending: Ending) -> None:
        if (chain := self._chains.get(number)) is not None:
            chain.end(Cancel(number, ending))

    def end_over(self, peer: int, ending: Ending) -> None:
        """The fibre to this peer has failed."""
        for chain in list(self._chains.values()):
            for visit in chain.visits.values():
                before = visit.fibre_before and visit.classical.nodes[-2] == peer
                if before or (visit.fibre_after and visit.hop and visit.hop.node == peer):
                    chain.end(Cancel(chain.number, ending))

    def recover(self, tag: int, qubit: int) -> None:
        """The source speaks of an ebit of which this node has not heard."""
        for chain in self._chains.values():
            if chain.running is not None and issuer(chain.number) == issuer(tag):
                chain.running.recover(tag, qubit)

    def _take_in(self, classical: ClassicalHeader) -> tuple[Chain, ClassicalHeader]:
        number, place, spans = classical.chain, len(classical.nodes), classical.spans
        if spans and spans[-1].end < 0 and not classical.path:
            spans = (*spans[:-1], replace(spans[-1], end=place))
        nodes = (*classical.nodes, self._ctx.address)
        memories = (*classical.memories, self._layers.memory.capacity)
        chain = self._chains.get(number)
        if chain is None:
            chain = Chain(self._layers, number, self._order, self.open, self._on_closed)
            self._chains[number] = chain
            self._watchdog.watch(number, chain.mail)
        chain.note_arrival(nodes)
        return chain, replace(classical, nodes=nodes, memories=memories, spans=spans)

    def _arrive(self, classical: ClassicalHeader, header: Header | None) -> None:
        is_new = self._seen.add((classical.chain, len(classical.nodes)))
        if self._ctx.stopping or classical.chain in self._seen or not is_new:
            return
        chain, classical = self._take_in(classical)
        if header is None or classical.path:
            self._proceed(chain, classical, header)
        else:
            order = hw.Receive((header.source, *header.destinations), ())
            self._layers.port.call(header.source, order, partial(self._on_header, classical))

    def _on_header(self, classical: ClassicalHeader, answer: hw.Received | hw.Refused) -> None:
        if isinstance(answer, hw.Refused):
            self.end(classical.chain, Ending.FAULT)
        else:
            self.stopped.emit(Stopped(classical, answer.addresses))

    def _proceed(
        self,
        chain: Chain,
        classical: ClassicalHeader,
        packet: Header | tuple[int, ...] | None,
        overlay: OverlayLink | None = None,
        beside: Need | None = None,
    ) -> None:
        goes_on, hop = classical.path or classical.legs, None
        if goes_on:
            hop = next_hop(classical, overlay, self._ways, self._layers.config)
        visit = Visit(self._layers, chain, Way(classical, hop, overlay), packet)
        chain.visits[visit.place] = visit
        needs = visit.needs(self._for_segments)
        came_well = not visit.fibre_before or self._ways.is_usable(classical.nodes[-2])
        if not came_well or (goes_on and hop is None):
            visit.fail(Ending.NO_ROUTE)
        elif len(chain.visits) > 1 and not self._holds_both_passes(chain, needs):
            legs = without_loop(classical, next(iter(chain.visits)))
            chain.fail(Cancel(chain.number, Ending.LOOP, legs=legs, routed=classical.routed))
        else:
            visit.reserve(needs + ([beside] if beside else []))

    def _holds_both_passes(self, chain: Chain, needs: list[Need]) -> bool:
        *earlier, _ = chain.visits.values()
        waiting = [need for each in earlier if not each.claim.granted for need in each.claim.needs]
        fixed = self._layers.allocator.fixed_slots(earlier[0].claim)
        return (
            fixed + sum([need.wanted for need in waiting + needs]) <= self._layers.memory.capacity
        )

    def _on_mail(self, sender: int, message: Any) -> None:
        chain = self._chains.get(message.chain)
        if chain is None:
            self._answer_too_late(sender, message)
            return
        for news in chain.mail.receive(sender, message):
            if chain.is_over:
                self._answer_too_late(sender, news)
            else:
                chain.hear(sender, news)

    def _answer_too_late(self, sender: int, message: object) -> None:
        if isinstance(message, m.Offer):
            self._layers.ebits.drop_half(message.ebit.tag, hw.Fate.CANCELLED)
        elif isinstance(message, m.Collected):
            # Only at the last member does the ebit lack its other half for that.
            if message.last:
                self._ctx.send(sender, PleaseDrop(message.tag, hw.Fate.CANCELLED))
        elif isinstance(message, m.Commit) and issuer(message.chain) == self._ctx.address:
            self._ctx.send(sender, Cancel(message.chain, Ending.CANCELLED))

    def _on_cancel(self, sender: int, news: Cancel) -> None:
        if (chain := self._chains.get(news.chain)) is not None:
            chain.end(news, sender)

    def _on_broken(self, number: int) -> None:
        if number in self._chains:
            self._timeouts.count("chain")
            self.end(number, Ending.FAULT)

    def _on_closed(self, chain: Chain) -> None:
        del self._chains[chain.number]
        self._seen.add(chain.number)
        self._watchdog.forget(chain.number)
        if chain.running is not None and len(parts := chain.running.plan.parts) > 1:
            segments = [part for part in parts if not part.target]
            most = max(max(slots_at(segments, place)) for place in chain.visits)
            self._for_segments = max(self._for_segments, most - 1)

    def _on_stop(self, _sender: int, _stop: Stop) -> None:
        while self._chains:
            chain = next(iter(self._chains.values()))
            chain.close(Cancel(chain.number, Ending.CANCELLED))

"""The first phase of a chain: its way out, taking memory at each node.

Where a leg of the route is an overlay link with stock, the reservation books ebits and jumps to the
leg's end. Otherwise it follows the fibres, each of which becomes a link of the chain.
"""

from functools import partial
from math import inf
from typing import TYPE_CHECKING

from msgspec.structs import replace

from emulator.addresses import issuer
from emulator.messages import hardware as hw
from emulator.messages.chains import (
    STOCK_PRIORITY,
    Build,
    Cancel,
    ClassicalHeader,
    Commit,
    Ending,
    Offered,
    Parked,
    Span,
    Unwind,
)
from emulator.messages.packets import Header, Packet
from emulator.timing import NEVER, SECOND
from nodes.chains.arbiter import Arbiter
from nodes.chains.ends import TO_EDGE_NODE, LinkEnd
from nodes.chains.head_starts import HeadStarts
from nodes.chains.layout import lay_out
from nodes.chains.visit import OVER, PARKED, RESERVED, ROUTING, WAITING, Chain, Visit, move
from nodes.policies.swapping import SwapOrder
from nodes.recent import Recent
from nodes.sharing.claims import HOPELESS, Claim

if TYPE_CHECKING:
    from nodes.parts import NodeParts


class Reservations:
    """At each stop of a packet, the node's `route` must call `proceed` or cancel the chain."""

    def __init__(self, parts: "NodeParts") -> None:
        self._parts = parts
        self._ctx = ctx = parts.ctx
        self._space = parts.config.space
        self._seen = Recent(ctx, parts.timing.settle)
        self._levels = parts.config.routing.purify_segments
        own_segments = type(parts.swap_order).purify is not SwapOrder.purify
        self._purifies = own_segments or any(self._levels)
        self._segment_spare = sum(self._levels) + own_segments
        self._arbiter = Arbiter(parts, self)
        self.head_starts = HeadStarts(parts, allowed=not self._purifies)
        ctx.on(Build, lambda _sender, build: self._arrive(build.classical, None))
        ctx.on(Packet, lambda _sender, packet: self._arrive(packet.classical, packet.header))
        ctx.on(Unwind, self._on_unwind)
        ctx.on(Parked, self._on_parked)

    def proceed(self, visit: Visit, classical: ClassicalHeader) -> None:
        if visit.state is not ROUTING:
            return
        move(visit, WAITING)
        parts, chain = self._parts, visit.chain
        if not visit.index and classical.info.rank == inf:
            classical = _ranked(classical, parts.memory.order.rank(classical.info, classical.lanes))
        visit.classical, onward = classical, bool(classical.path or classical.legs)
        sides = (visit.index > 0) + onward
        use = sides * classical.lanes
        if len(chain.visits) > 1 and self._cut_loop(visit, use):
            return
        set_aside = 0 if classical.nested else use + self._spare(classical, sides)
        keep = (
            chain.owner.keep if chain.owner and not visit.index else classical.keep * (not onward)
        )
        visit.claim = claim = Claim(
            classical.info,
            chain.number,
            classical.lanes,
            use,
            partial(self._on_granted, visit),
            partial(parts.chains.cancel, chain.number),
            set_aside,
            min(keep, parts.memory.capacity),
            classical.held_at,
            departed=visit.index > 0,
            at_source=not visit.index,
        )
        if parts.memory.claim(claim):
            self._on_granted(visit)
        elif classical.info.priority == STOCK_PRIORITY and visit.index:
            for node in dict.fromkeys(classical.nodes[:-1]):
                self._ctx.send(node, Parked(chain.number))
        elif claim.state is HOPELESS and visit.index:
            parts.chains.cancel(chain.number, Ending.NO_ROUTE)
        elif visit.index and visit.state is WAITING:
            wait = max(classical.longest_wait, parts.memory.time_to_clear(claim))
            pending = (*classical.pending, visit.index)
            visit.classical = replace(classical, pending=pending, longest_wait=wait)
            self._leave(visit)

    def requeue(self, visit: Visit) -> None:
        assert visit.claim is not None
        move(visit, WAITING)
        self._unequip(visit)
        self._parts.memory.requeue(visit.claim)

    def begin_running(self, visit: Visit) -> None:
        """A link that had a head start takes the place of the one that was made ready for it."""
        assert visit.claim is not None
        visit.claim.recall, visit.claim.running_since = None, self._ctx.now
        early = visit.chain.head_starts
        for link, (end, claim) in list(early.items()) if early else ():
            is_left = visit.fibre_before and link == self._link_before(visit)
            if early and (is_left or (visit.fibre_after and link == self._link_after(visit))):
                del early[link]
                self._parts.memory.end(claim, Ending.DONE)
                visit.left, visit.right = (end, visit.right) if is_left else (visit.left, end)

    def drop_head_start(self, chain: Chain) -> None:
        """The chain has to wait, and memory that cannot be recalled must not wait with it."""
        self.head_starts.end(chain, Ending.CANCELLED)
        for visit in chain.visits:
            # Both ends of such a link start afresh, though only one may have begun early.
            at_an_end = visit.index < 2 or visit.next is None or visit.next >= self._space.esps
            if visit.state is RESERVED and at_an_end:
                self._unequip(visit)
                self._equip(visit)

    def _arrive(self, classical: ClassicalHeader, header: Header | None) -> None:
        ctx, index = self._ctx, len(classical.nodes)
        if ctx.stopping or not self._seen.add((classical.chain, index, classical.loops)):
            return
        nodes, stops = (*classical.nodes, ctx.address), classical.stops
        if not classical.path:
            stops += (index,)
        safe_for = min(classical.safe_for, self._parts.safe_for)
        classical = replace(classical, nodes=nodes, stops=stops, safe_for=safe_for)
        chain = self._parts.chains.find_or_add(classical.chain)
        visit = Visit(chain, classical, index)
        chain.visits.append(visit)
        if header is None or classical.path:
            visit.header = header
            self.proceed(visit, classical)
        else:
            order = hw.Receive((header.source, *header.destinations), ())
            self._parts.port.call(header.source, order, partial(self._on_header, visit))

    def _on_header(self, visit: Visit, answer: hw.Received | hw.Refused) -> None:
        if visit.state is OVER:
            return
        if isinstance(answer, hw.Refused):
            self._parts.chains.cancel(visit.chain.number, Ending.FAULT)
        else:
            visit.addresses = answer.addresses
            self._parts.route(visit)

    def _spare(self, classical: ClassicalHeader, sides: int) -> int:
        """Slots for the ebits that wait for their partners in purification."""
        spare = sides * self._segment_spare
        if not classical.path:
            if classical.spans and classical.spans[-1].end < 0:
                spare += classical.spans[-1].spare
            if classical.legs and not classical.legs[0].path:
                spare += self._parts.links.spare_for(classical.legs[0].stop)
        return spare

    def _on_granted(self, visit: Visit) -> None:
        move(visit, RESERVED)
        visit.grants += 1
        if visit.passed_on:
            self._equip(visit)
            self._arbiter.report_grant(visit)
            return
        assert visit.claim is not None
        if visit.classical.info.rank == inf:
            visit.classical = _ranked(visit.classical, self._ctx.now / SECOND)
        visit.claim.info, visit.claim.departed = visit.classical.info, True
        self._leave(visit)

    def _leave(self, visit: Visit) -> None:
        classical, index, spans = visit.classical, visit.index, visit.classical.spans
        spanned = bool(spans) and spans[-1].end < 0
        if spanned and not classical.path:
            visit.classical = replace(classical, spans=(*spans[:-1], replace(spans[-1], end=index)))
        visit.passed_on, visit.fibre_before = True, index > 0 and not spanned
        if not visit.fibre_before or self._check_fibre(visit, classical.nodes[-2]):
            self._go_on(visit)

    def _go_on(self, visit: Visit) -> None:
        classical = visit.classical
        if classical.path or classical.legs:
            self._pass_on(visit)
        if visit.state is RESERVED:
            self._equip(visit, just_passed_on=True)
        if classical.path or classical.legs:
            return
        if classical.pending:
            self._arbiter.await_grants(visit)
        else:
            self.commit(visit)

    def _check_fibre(self, visit: Visit, peer: int) -> bool:
        parts = self._parts
        usable = peer in parts.config.fibres and parts.is_usable(peer, visit.classical.info)
        if not usable:
            parts.chains.cancel(visit.chain.number, Ending.NO_ROUTE)
        return usable

    def _equip(self, visit: Visit, just_passed_on: bool = False) -> None:
        """Make the ends of its fibres ready."""
        parts, classical, early = self._parts, visit.classical, visit.chain.head_starts or ()
        info, number = classical.info, classical.chain
        if (
            visit.fibre_before
            and not visit.left
            and (link := self._link_before(visit)) not in early
        ):
            end = LinkEnd(parts, number, classical.nodes[-2], classical.lanes)
            visit.left = end.use_fibre(link, info)
        if visit.fibre_after and (link := self._link_after(visit)) not in early:
            assert visit.next is not None
            end = visit.right = LinkEnd(parts, number, visit.next, classical.lanes)
            end.use_fibre(link, info)
            if info.request >= 0 and not self._purifies:
                # This makes nothing until the next node begins, which hears the commit first.
                end.begin_all(first=just_passed_on and link != TO_EDGE_NODE)

    def _unequip(self, visit: Visit) -> None:
        for end in (visit.left, visit.right):
            if end is not None:
                end.close(Ending.CANCELLED)
        visit.left = visit.right = None

    def _link_before(self, visit: Visit) -> int:
        return TO_EDGE_NODE if self._ctx.address >= self._space.esps else visit.index - 1

    def _link_after(self, visit: Visit) -> int:
        return TO_EDGE_NODE if (visit.next or 0) >= self._space.esps else visit.index

    def _pass_on(self, visit: Visit) -> None:
        parts, ctx, classical = self._parts, self._ctx, visit.classical
        legs, path, spans = classical.legs, classical.path, classical.spans
        header, jumps = visit.header, False
        if not path:
            stop, path, legs = legs[0].stop, legs[0].path, legs[1:]
            if not path:
                path, span = self._by_table(visit, stop)
                if span is not None:
                    spans, jumps = (*spans, span), bool(span.stock)
            if visit.addresses:
                header = self._emit_header(visit, stop)
        if path and path[0] < 0:
            path = (parts.path_to(path[0]) or path[:1]) + path[1:]
        if not path or not (jumps or path[0] in parts.config.fibres):
            parts.chains.cancel(classical.chain, Ending.NO_ROUTE)
            return
        hop = path[0]
        visit.fibre_after = not (spans and spans[-1].end < 0)
        if visit.fibre_after and not self._check_fibre(visit, hop):
            return
        visit.next = hop
        classical = replace(classical, legs=legs, path=path[1:], spans=spans)
        ctx.send(hop, Build(classical) if header is None else Packet(header, classical))

    def _by_table(self, visit: Visit, stop: int) -> tuple[tuple[int, ...], Span | None]:
        parts = self._parts
        path, link = parts.path_to(stop) or (), parts.links.get(stop)
        if link is None or not (path and link.in_table):
            return path, None
        # Stock would only grow old while the reservation waits for memory.
        if not visit.classical.pending and (ebits := link.book(visit.classical.lanes)):
            visit.booked = (link, ebits)
            stock = [Offered(e.qubit, e.estimate.correlations, e.estimate.at) for e in ebits]
            return (stop,), Span(visit.index, -1, link.spare, tuple(stock))
        return path, Span(visit.index, -1, link.spare, ()) if link.target_fidelity else None

    def _emit_header(self, visit: Visit, stop: int) -> Header:
        """Measuring has destroyed the last header, so each stop prepares a new one."""
        source, destination = handles = self._ctx.handles(2)
        registers = tuple(zip(handles, [(each,) for each in visit.addresses], strict=True))
        self._parts.port.send(hw.Emit(stop, registers, visit.classical.info.deadline))
        return Header(source, (destination,))

    def commit(self, visit: Visit) -> None:
        parts, classical, chain = self._parts, visit.classical, visit.chain
        nodes = classical.nodes
        if visit.addresses:
            # Every report will go to the node that the quantum header names as the source.
            nodes = (self._space.classical(visit.addresses[0]), *nodes[1:])
        order = parts.swap_order if self._purifies else None
        members, supplied = lay_out(classical, order, self._levels)
        oldest = classical.info.issued if classical.head_start else self._ctx.now
        safe = min(NEVER, oldest + classical.safe_for) if classical.safe_for and not supplied else 0
        commit = Commit(
            chain.number, self._ctx.now, nodes, members, supplied, classical.routed, safe
        )
        parts.chains.tell_all(chain, nodes, commit)
        parts.chains.run(chain, commit)

    def _cut_loop(self, visit: Visit, use: int) -> bool:
        """A route may double back. A node with no memory for both passes takes the short cut."""
        chain, classical = visit.chain, visit.classical
        earlier, index = chain.visits[-2], chain.visits[-2].index
        memory = self._parts.memory
        held = sum([each.claim.use for each in chain.visits if each.claim is not None])
        held += memory.qubits_of(classical.info.request)
        if held + use <= memory.capacity or not earlier.passed_on:
            return False
        spans = [span for span in classical.spans if span.start < index]
        open_span = any(span.end < 0 and not span.stock for span in classical.spans)
        if classical.purified or open_span or any(span.end > index for span in spans):
            return False
        for node in dict.fromkeys(classical.nodes[index + 1 : -1]):
            self._ctx.send(node, Unwind(chain.number, index))
        move(chain.visits.pop(), OVER)
        self._parts.chains.strip_onward(earlier, Ending.CANCELLED)
        earlier.header, earlier.addresses = visit.header, visit.addresses
        earlier.classical = replace(
            classical,
            nodes=classical.nodes[: index + 1],
            spans=tuple(spans),
            pending=tuple([each for each in classical.pending if each <= index]),
            loops=classical.loops + 1,
        )
        self._go_on(earlier)
        return True

    def _on_unwind(self, _sender: int, news: Unwind) -> None:
        chains = self._parts.chains
        chain = chains.get(news.chain)
        if chain is None or chain.nodes:
            return
        chains.watchdog.unwound.add(news.chain)
        while chain.visits and chain.visits[-1].index > news.index:
            chains.strip(chain.visits[-1], Ending.CANCELLED)
            move(chain.visits.pop(), OVER)
        if not (chain.visits or chain.head_starts):
            chains.close(chain, Ending.CANCELLED)

    def _on_parked(self, node: int, news: Parked) -> None:
        chains = self._parts.chains
        chain = chains.get(news.chain)
        if chain is None and issuer(news.chain) == self._ctx.address:
            # Its Cancel may have stopped at a node that had heard this first, and forgotten it.
            self._ctx.send(node, Cancel(news.chain, Ending.CANCELLED))
        if chain is None or any(visit.state is not RESERVED for visit in chain.visits):
            return
        if chain.owner is None:
            chains.close(chain, Ending.CANCELLED)
            return
        for visit in chain.visits:
            chains.strip(visit, Ending.CANCELLED)
            move(visit, PARKED)
            visit.next = node
        chains.watchdog.forget(chain)


def _ranked(classical: ClassicalHeader, rank: float | None) -> ClassicalHeader:
    return (
        classical if rank is None else replace(classical, info=replace(classical.info, rank=rank))
    )

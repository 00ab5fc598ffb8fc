"""A committed chain at one node: a stage for each part in which the node is a member."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from msgspec.structs import replace

from emulator.messages import chains as m
from emulator.messages.chains import FIBRE, FROM_STOCK, Cancel, Ending, Plan
from nodes.network.chain.ends import End
from nodes.network.chain.feeds import EbitFeed, FibreFeed
from nodes.network.chain.layout import slots_at
from nodes.network.chain.plan import grace_of
from nodes.network.chain.stage import FibreUser, Seat, Stage
from nodes.network.chain.swapper import Swapper
from nodes.network.chain.terminals import FirstMember, LastMember
from nodes.network.chain.visit import Visit
from nodes.network.layers import Layers
from nodes.network.mail import Mail
from nodes.network.maker import Maker, Opening
from nodes.network.stream import Stream, StreamOwner
from nodes.policies.swapping import SwapOrder

OpenChain = Callable[[m.ClassicalHeader, StreamOwner], Stream]


class ChainStream(Stream):
    """A chain or one of its parts, as its owner sees it. `end` ends the chain."""

    def __init__(self, owner: StreamOwner, end: Callable[[Ending], None] | None = None) -> None:
        self.owner = owner
        self.stage: FirstMember | None = None
        """Once the chain is committed."""
        self._end = end

    def extend(self, pairs: int) -> None:
        if self.stage is not None:
            self.stage.extend(pairs)

    def urge(self, urgent: bool) -> None:
        if self.stage is not None:
            self.stage.urge(urgent)

    def is_stalled(self) -> bool:
        return self.stage is not None and self.stage.is_stalled()

    def close(self, ending: Ending) -> None:
        self.stage = None
        if self._end is not None:
            self._end(ending)


class RunningChain:
    """`fail` is an event that ends the chain."""

    def __init__(
        self,
        layers: Layers,
        plan: Plan,
        mail: Mail,
        order: SwapOrder,
        open_chain: OpenChain,
        fail: Callable[[Cancel], None],
    ) -> None:
        self._layers = layers
        self.plan = plan
        self._mail = mail
        self._order = order
        self._open_chain = open_chain
        self._fail = fail
        self._stages: dict[tuple[int, int], Stage] = {}
        """By part and member."""
        self._asked_to_yield = False

    def start(self, visits: Iterable[Visit], stream: ChainStream | None) -> None:
        for visit in visits:
            self._layers.allocator.allow_recall(visit.claim, False)
            self._fit_memory(visit)
            # Outer parts come first, and make the owners of the parts within them.
            streams = {0: stream} if stream is not None and not visit.place else {}
            beginnings: list[Callable[[], None]] = []
            for number, part in enumerate(self.plan.parts):
                if visit.place in part.members:
                    self._add_stage(visit, number, streams, beginnings)
            for begin in beginnings:
                begin()

    def hear(self, news: Any) -> None:
        """A message for one of the stages."""
        stage = self._stages[news.part, news.to]
        if type(news) in (m.Swapped, m.Held):
            assert isinstance(stage, FirstMember)
            stage.on_report(news)
        elif isinstance(news, m.Collected):
            stage.on_collected(news)
        elif isinstance(news, m.Extended):
            stage.on_extended(news)
        elif isinstance(news, m.Offer):
            stage.put_half(news.ebit)
        else:
            stage.on_news(news)

    def recover(self, tag: int, qubit: int) -> None:
        stage = self._stages.get((0, len(self.plan.parts[0].links)))
        if isinstance(stage, LastMember):
            stage.recover(tag, qubit)

    def close(self, ending: Ending) -> None:
        for stage in self._stages.values():
            stage.close(ending)
        self._stages.clear()

    def _fit_memory(self, visit: Visit) -> None:
        """Only now is it known which segments are purified."""
        before, after = slots_at(self.plan.parts, visit.place)
        spare = visit.classical.demand.spare
        if visit.fibre_before:
            self._layers.allocator.fit(visit.before, before + spare * (visit.hop is None))
        if visit.fibre_after:
            self._layers.allocator.fit(visit.after, after + spare * (not visit.place))

    def _add_stage(
        self,
        visit: Visit,
        number: int,
        streams: dict[int, ChainStream],
        beginnings: list[Callable[[], None]],
    ) -> None:
        layers, plan, part = self._layers, self.plan, self.plan.parts[number]
        member = part.members.index(visit.place)
        seat = Seat(plan, number, member, self._mail, visit.fail, partial(self._take_turns, visit))
        left = right = None
        if member:
            left = End(member - 1, plan.nodes[part.members[member - 1]], visit.before)
        if member < len(part.links):
            right = End(member + 1, plan.nodes[part.members[member + 1]], visit.after)
        stage: Stage
        if left is None and right is not None:
            stream = streams[number]
            stage = stream.stage = FirstMember(layers, seat, right, stream, stream.owner)
        elif left is not None and right is not None:
            stage = Swapper(layers, seat, left, right, self._order)
        elif left is not None:
            stage = LastMember(layers, seat, left)
        self._stages[number, member] = stage
        if left is not None and part.links[member - 1] == FIBRE:
            beginnings.append(self._use_fibre(visit, stage, left, visit.feed_before))
        elif left is not None and part.links[member - 1] == FROM_STOCK:
            span = next(span for span in plan.spans if span.end == visit.place)
            beginnings += [partial(stage.put_half, ebit) for ebit in span.stock]
        if right is not None and (link := part.links[member]) == FIBRE:
            beginnings.append(self._use_fibre(visit, stage, right, visit.feed_after))
        elif right is not None and link == FROM_STOCK:
            beginnings.append(self._use_stock(visit, stage, right))
        elif right is not None:
            inner = plan.parts[link]
            feed = EbitFeed(layers, inner.rounds, inner.target or None, stage.put_ebit, self._fail)
            right.feed, streams[link] = feed, ChainStream(feed.maker)
        beginnings.append(stage.refill)

    def _use_fibre(
        self, visit: Visit, stage: Stage, end: End, feed: FibreFeed | None
    ) -> Callable[[], None]:
        assert feed is not None
        plan, end.feed, end.is_fibre = self.plan, feed, True
        at_an_end = visit.hop is None or not visit.place
        width = max(1, end.share.reserved) - 1 + (plan.end_width if at_an_end else plan.width)
        grace = grace_of(plan.pace, self._layers.config)
        return partial(feed.start, FibreUser(stage, end), width, plan.nodes, grace)

    def _use_stock(self, visit: Visit, stage: Stage, end: End) -> Callable[[], None]:
        overlay, parent, plan = visit.overlay, visit.classical, self.plan
        assert overlay is not None

        def open_chain(maker: Maker, opening: Opening) -> Stream:
            held_at = tuple(dict.fromkeys((*plan.nodes, *parent.info.held_at)))
            info, legs = replace(parent.info, held_at=held_at), (m.Leg(end.node, overlay.path),)
            demand = m.Demand(opening.pairs, opening.runs_ahead)
            return self._open_chain(
                m.ClassicalHeader(
                    self._layers.ctx.handle(), info, demand, legs, parent=parent.chain
                ),
                maker,
            )

        def take_booked() -> None:
            """The next member has been told of these with the commit."""
            visit.note_service()
            for offered in next(span for span in plan.spans if span.start == visit.place).stock:
                if (ebit := overlay.take(offered.tag)) is not None:
                    stage.put_ebit(ebit, announce=False)
                else:
                    stage.disown(end, offered.tag)
            visit.unbook()

        rounds, target = self._layers.config.routing.purification_rounds, overlay.target_fidelity
        end.feed = EbitFeed(
            self._layers, rounds, target, stage.put_ebit, self._fail, overlay, open_chain
        )
        return take_booked

    def _take_turns(self, visit: Visit, collected: int) -> None:
        """So many of the part's pairs are finished. Those who wait here may now have a turn."""
        info = visit.classical.info
        if info.request >= 0 and info.pairs > 1:
            must_yield = self._layers.allocator.must_yield(
                visit.claim, max(1, info.pairs - collected)
            )
            if must_yield and not self._asked_to_yield:
                self._asked_to_yield = True
                self._mail.send(self.plan.nodes[0], m.Yield)

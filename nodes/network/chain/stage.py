"""A member's work in one part of a running chain: holding pairs, and losing or passing them on.

Nobody knows how far a segment reaches, since others swap too. So news of a loss goes from neighbour
to neighbour, through all who have swapped, and each of its links makes one pair more.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

from msgspec import Struct

from emulator.actor import cancel
from emulator.messages.chains import (
    Collected,
    Ending,
    Extended,
    Offer,
    Offered,
    Plan,
    SegmentGrown,
    SegmentLost,
)
from emulator.messages.ebits import OwnerReleased, PleaseDrop
from emulator.messages.hardware import Fate
from nodes.device.qubits import LINK
from nodes.link.links import LinkPair
from nodes.network.chain.ends import End, Pair
from nodes.network.ebits import Ebit
from nodes.network.layers import Layers
from nodes.network.mail import Mail


class Seat(Struct, frozen=True):
    """A member's place in a running chain. `fail` is an event that ends the chain."""

    plan: Plan
    part: int
    member: int
    mail: Mail
    fail: Callable[[Ending], None]
    finished: Callable[[int], None]
    """Told how many of the part's pairs have been collected, at each one."""


class Stage(ABC):
    """What the first member, the swappers and the last member have in common."""

    def __init__(self, layers: Layers, seat: Seat, left: End | None, right: End | None) -> None:
        self._layers = layers
        self._ctx = layers.ctx
        self._seat = seat
        self._members = seat.plan.parts[seat.part].members
        self.left, self.right = left, right
        self._limit = seat.plan.pairs
        """How many pairs each link may make in all."""
        self._urgent = True
        self._void: list[int] = []
        """The pairs of our earlier reports that have been lost since the last."""
        self._collected = 0

    @abstractmethod
    def _on_held(self, pair: Pair) -> None: ...

    def _on_grown(self, pair: Pair) -> None:  # noqa: B027
        """The swaps of others have carried it further."""

    def _on_dropped(self, pair: Pair) -> None:  # noqa: B027
        """It is lost."""

    def refill(self) -> None:
        for end in (self.left, self.right):
            if end is not None:
                self._refill(end)

    def close(self, ending: Ending) -> None:
        for end in (self.left, self.right):
            if end is not None:
                self._close(end, ending)

    def put_pair(self, end: End, pair: LinkPair) -> None:
        end.newest, qubit = pair.number, pair.qubit
        self._hold(Pair(end, pair.number, qubit, pair.correlations, qubit.born, pair.expires))

    def put_ebit(self, ebit: Ebit, announce: bool = True) -> None:
        """An ebit of ours becomes a pair of the link after this member."""
        end, estimate = self.right, ebit.estimate
        assert end is not None
        if announce:
            self._send(end.member, Offer, Offered(ebit.tag, estimate.correlations, estimate.at))
        pair = Pair(end, ebit.tag, ebit.qubit, estimate.correlations, estimate.at, ebit.expires)
        pair.frame = ebit.frame
        self._take_over(pair)

    def put_half(self, ebit: Offered) -> None:
        """Our half of the previous member's ebit becomes a pair of the link before this one."""
        end, half = self.left, self._layers.ebits.take_half(ebit.tag)
        assert end is not None
        if half is None:
            self.disown(end, ebit.tag)
        else:
            self._take_over(
                Pair(end, ebit.tag, half.qubit, ebit.correlations, ebit.at, half.expires)
            )

    def disown(self, end: End, tag: int) -> None:
        """An ebit that was meant for this link has gone meanwhile."""
        self._send(end.member, SegmentLost, self._seat.member, tag, Fate.EVICTED)

    def lose(self, pair: Pair, fate: Fate, tell: bool = True) -> None:
        """Without `tell`, the news has come over the pair's own link."""
        for each in (pair, pair.swapped_with) if pair.swapped_with else (pair,):
            if each.qubit.use is LINK:
                self._layers.memory.release(fate, each.qubit)
            if tell or each is not pair:
                self._send(each.end.member, SegmentLost, self._seat.member, each.number, fate)
            self._remove(each)
            each.end.made -= 1
            self._refill(each.end)
            self._on_dropped(each)

    def on_extended(self, news: Extended) -> None:
        self._limit = news.pairs
        self.refill()

    def on_news(self, news: SegmentLost | SegmentGrown) -> None:
        end = self.left if news.origin < self._seat.member else self.right
        assert end is not None
        pair = end.standing.get(news.pair)
        if pair is None:
            if end.is_fibre and news.pair > end.newest:
                # Only under a fault does a neighbour speak of a pair not yet heralded here.
                self._seat.fail(Ending.FAULT)
        elif isinstance(news, SegmentLost):
            self.lose(pair, news.fate, tell=False)
        else:
            pair.beyond = news
            self._on_grown(pair)

    def on_collected(self, news: Collected) -> None:
        pair = self.left.standing.get(news.pair) if self.left else None
        if pair is not None and pair.swapped_with is not None:
            self._remove(pair.swapped_with)
            self._finish(pair)

    def _finish(self, pair: Pair) -> None:
        self._remove(pair)
        self._collected += 1
        self._seat.finished(self._collected)

    def _take_over(self, pair: Pair) -> None:
        memory = self._layers.memory
        memory.move(pair.qubit, pair.end.share)
        memory.keep(pair.qubit, LINK, partial(self.lose, pair), pair.expires)
        self._hold(pair)

    def _hold(self, pair: Pair) -> None:
        end = pair.end
        end.standing[pair.number], end.held[pair] = pair, None
        end.made += 1
        if pair.expires <= self._ctx.now:
            self.lose(pair, Fate.EXPIRED)
        else:
            self._refill(end)
            self._on_held(pair)

    def _remove(self, pair: Pair) -> None:
        del pair.end.standing[pair.number]
        pair.end.held.pop(pair, None)
        pair.swapped_with = None
        cancel(pair.timer)

    def _refill(self, end: End) -> None:
        if end.feed is not None:
            end.feed.want(self._limit - end.made, self._urgent)

    def _close(self, end: End, ending: Ending) -> None:
        if end.feed is not None:
            end.feed.close(ending)
        qubits = [pair.qubit for pair in end.held if pair.qubit.use is LINK]
        self._layers.memory.release(ending.fate, *qubits)
        for pair in list(end.standing.values()):
            self._remove(pair)
            if not end.is_fibre:
                # The other end may not have heard that the ebit was put into the chain.
                news = PleaseDrop if end is self.left else OwnerReleased
                self._ctx.send(end.node, news(pair.number, ending.fate))

    def _send(self, member: int, kind: type, *fields: object) -> None:
        seat = self._seat
        seat.mail.send(seat.plan.nodes[self._members[member]], kind, seat.part, member, *fields)

    def _report(self, kind: type, pair: Pair, *fields: object) -> None:
        self._send(0, kind, self._seat.member, pair.number, tuple(self._void), *fields)
        self._void.clear()


class FibreUser:
    """Passes what a fibre brings to one end of a stage."""

    def __init__(self, stage: Stage, end: End) -> None:
        self._stage = stage
        self._end = end

    def on_pair(self, pair: LinkPair) -> None:
        self._stage.put_pair(self._end, pair)

    def on_lost(self, pair: LinkPair | None, fate: Fate) -> None:
        if pair is not None:
            self._stage.lose(self._end.standing[pair.number], fate)

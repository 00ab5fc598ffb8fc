"""A member's part in a committed chain: swapping, losing segments, and collecting the ebits.

Nobody knows how far a segment reaches, since others swap too. So news of a loss goes from neighbour
to neighbour, through all who have swapped, and each tries its links again. Reports name the pairs
that were swapped. The first member has an ebit when they fit together from end to end.
"""

from functools import partial
from typing import TYPE_CHECKING, get_args

from emulator.actor import cancel
from emulator.messages import hardware as hw
from emulator.messages.chains import (
    Commit,
    Ending,
    Held,
    Offer,
    Offered,
    SegmentGrown,
    SegmentLost,
    Swapped,
)
from emulator.messages.hardware import Fate
from emulator.messages.links import Triple
from emulator.policy import ask, bad_answer
from emulator.timing import NEVER, SECOND
from nodes.chains.ends import CLOSED, HELD, IDLE, SWAPPED, TRYING, LinkEnd, Side, move
from nodes.chains.foresight import Foresight
from nodes.chains.visit import Visit
from nodes.policies.swapping import Decision, Segment
from nodes.upkeep import estimates
from nodes.upkeep.ebits import Ebit

if TYPE_CHECKING:
    from nodes.parts import NodeParts


class Stage:
    def __init__(self, parts: "NodeParts", visit: Visit, commit: Commit, member: int) -> None:
        self._parts = parts
        self._ctx = parts.ctx
        self._chain = visit.chain
        self._info = visit.classical.info
        self._routed = commit.routed
        self._first = commit.nodes[0]
        self._last = commit.nodes[-1]
        self.member = member
        self._links = len(commit.members) - 1
        self._left, self._right = visit.left, visit.right
        self._swapping: dict[int, int] = {}
        """By lane, the handle under which a swap's outcome will come."""
        self._foresight = Foresight(parts, visit, commit)
        self._reports: dict[int, dict[int, Swapped | Held]] = {}
        self._latency = 0
        """From the last member."""

    def start(self) -> None:
        left, right = self._left, self._right
        self._foresight.promise(left, right)
        begins_now = left is not None and left.sides[0].state is IDLE
        ends = [end for end in (left, right) if end is not None]
        early = [side for end in ends for side in end.sides if side.state is HELD]
        for end in ends:
            end.held = self._on_held
            end.begin_all()
        for side in early:
            if side.state is HELD:
                self._on_held(side)
        if right is not None and left is None:
            self._foresight.await_reports(right)
        elif right is not None and left is not None and begins_now:
            self._foresight.order_swaps(left, right)

    def take_own(self, side: Side, ebit: Ebit, announce: bool) -> None:
        """An ebit of ours becomes the link after this member."""
        estimate = ebit.estimate
        if announce:
            offered = Offered(ebit.qubit, estimate.correlations, estimate.at)
            self._send(side.end.peer, Offer, side.lane, self.member + 1, offered)
        side.qubit, side.frame = ebit.qubit, ebit.frame
        self._parts.memory.assign(ebit.qubit, self._info, partial(self._lose, side))
        side.end.hold(side, ebit.qubit, estimate.at, estimate.correlations, ebit.expires)

    def take_half(self, lane: int, ebit: Offered) -> None:
        """Our half of the previous member's ebit becomes the link before this one."""
        assert self._left is not None
        side, parts = self._left.sides[lane], self._parts
        if side.state in (HELD, SWAPPED):
            # The news of the last one's loss has been overtaken.
            self._lose(side, Fate.FAULT, tell=False)
        half = parts.halves.take(ebit.tag) if side.state is TRYING else None
        if half is None:
            parts.halves.drop(ebit.tag, Fate.CANCELLED)
            self.disown(side, ebit.tag)
        else:
            side.qubit = half.qubit
            parts.memory.assign(half.qubit, self._info, partial(self._lose, side))
            side.end.hold(side, ebit.tag, ebit.at, ebit.correlations, half.expires)

    def disown(self, side: Side, tag: int) -> None:
        """An ebit that was booked for this link has gone meanwhile."""
        to = self._neighbour(side)
        self._send(side.end.peer, SegmentLost, side.lane, to, self.member, tag, Fate.EVICTED)

    def on_news(self, news: SegmentLost | SegmentGrown) -> None:
        end = self._left if news.origin < self.member else self._right
        assert end is not None
        side = end.sides[news.lane]
        if side.state is CLOSED:
            return
        if side.state is TRYING or side.pair != news.pair:
            if end.is_fibre and news.pair > side.pair:
                # Only a fault lets it overtake our own herald.
                self._parts.chains.cancel(self._chain.number, Ending.FAULT)
        elif isinstance(news, SegmentLost):
            self._lose(side, news.fate, tell=False)
        elif side.beyond is None or abs(news.far - self.member) > abs(
            side.beyond.far - self.member
        ):
            side.beyond = news
            if side.state is HELD:
                self._decide(side.lane)
            elif side.lane not in self._swapping:
                self._tell_growth(side)

    def on_report(self, report: Swapped | Held) -> None:
        self._foresight.on_report()
        reports = self._reports.setdefault(report.lane, {})
        if report.origin not in reports or reports[report.origin].at <= report.at:
            reports[report.origin] = report
            if report.origin == self._links:
                self._latency = self._ctx.now - report.at
            self._collect(report.lane)

    def close_lane(self, lane: int, qubit: int) -> Side | None:
        """The lane is collected. Returns the side that holds this qubit, which stays."""
        kept = None
        for end in (self._left, self._right):
            if end is not None and (side := end.sides[lane]).state is not CLOSED:
                if side.state is HELD and side.qubit == qubit:
                    kept = side
                end.clear(side, CLOSED, None if side is kept else Fate.CANCELLED)
        return kept

    def close(self) -> None:
        self._foresight.withdraw()
        for key in self._swapping.values():
            self._parts.port.waiting.pop(key, None)

    def _on_held(self, side: Side) -> None:
        ctx, parts = self._ctx, self._parts
        if side.swapping and ctx.now >= self._foresight.safe:
            # Only a pause makes it that late, and by now the other link may have expired.
            parts.chains.cancel(self._chain.number, Ending.FAULT)
            return
        if side.expires <= ctx.now:
            self._lose(side, Fate.EXPIRED)
            return
        if side.expires < NEVER:
            side.timer = ctx.at(side.expires, self._lose, side, Fate.EXPIRED)
        if self._left is None:
            self._collect(side.lane)
        elif self._right is None:
            factors, rates = side.factors, parts.rates
            if parts.wear is not None:
                factors, rates = parts.wear.at_end(factors, side.qubit, side.born)
            report = (side.pair, side.qubit, factors, side.born, rates, side.expires)
            self._send(self._first, Held, side.lane, self.member, *report)
        else:
            self._decide(side.lane)

    def _decide(self, lane: int) -> None:
        if self._left is None or self._right is None:
            return
        left, right = self._left.sides[lane], self._right.sides[lane]
        if left.state is not HELD or right.state is not HELD:
            return
        for side in (left, right):
            if side.expires <= self._ctx.now:
                self._lose(side, Fate.EXPIRED)
                return
        if left.swapping or right.swapping:
            self._swap(left, right, begun=True)
            return
        decide = self._parts.swap_order.decide
        decision = ask(decide, self._segment(left), self._segment(right), self._links)
        if not isinstance(decision, str) or decision not in _DECISIONS:
            raise bad_answer(decide, decision, " or ".join(map(repr, _DECISIONS)))
        if decision == "swap":
            self._swap(left, right)
        if decision in ("discard-left", "discard-both"):
            self._lose(left, Fate.EXPIRED)
        if decision in ("discard-right", "discard-both"):
            self._lose(right, Fate.EXPIRED)

    def _segment(self, side: Side) -> Segment:
        now = self._ctx.now
        far, born, oldest, factors = self._reach(side)
        # The far end's memory is taken to be like our own.
        factors = estimates.decayed(factors, self._parts.rates, 2 * now - side.born - born)
        if self._parts.wear is not None:
            factors = self._parts.wear.of_segment(factors, side.qubit, side.born, born)
        start, end = (far, self.member) if far < self.member else (self.member, far)
        return Segment(start, end, (now - oldest) / SECOND, estimates.fidelity_of(factors))

    def _reach(self, side: Side) -> tuple[int, int, int, Triple]:
        """The far member, its qubit's birth, the oldest link's, and the factors in between."""
        beyond = side.beyond
        if beyond is None:
            return self._neighbour(side), side.born, side.born, side.factors
        factors = estimates.times(side.factors, beyond.factors)
        return beyond.far, beyond.born, min(side.born, beyond.oldest), factors

    def _swap(self, left: Side, right: Side, begun: bool = False) -> None:
        """If it has `begun`, the hardware needs no order."""
        parts, ordered = self._parts, self._ctx.now
        if begun and self._foresight.hushed:
            ordered -= parts.swap_time
        stored = 2 * ordered - left.born - right.born
        factors = estimates.decayed(parts.swap_factors, parts.rates, stored)
        if parts.wear is not None:
            for side in (left, right):
                factors = parts.wear.until_now(factors, side.qubit, side.born)
        self._swapping[left.lane] = left.qubit
        parts.port.waiting[left.qubit] = partial(self._on_swapped, left, right, factors)
        if not begun:
            parts.port.send(hw.Swap(left.qubit, right.qubit))
        for side in (left, right):
            move(side, SWAPPED)
            if not side.end.is_fibre:
                parts.memory.vacate(side.qubit)
            if parts.config.cutoff_rule == "storage":
                cancel(side.timer)
                side.expires = NEVER

    def _on_swapped(
        self, left: Side, right: Side, factors: Triple, answer: hw.Outcome | hw.Refused
    ) -> None:
        del self._swapping[left.lane]
        if isinstance(answer, hw.Refused):
            self._parts.chains.cancel(self._chain.number, Ending.FAULT)
        elif answer.value == hw.FAILED_SWAP:
            self._lose(left, Fate.FAILED_SWAP)
        else:
            report = (
                answer.value ^ right.frame,
                estimates.times(left.factors, factors),
                min(left.expires, right.expires),
            )
            self._send(self._first, Swapped, left.lane, self.member, left.pair, right.pair, *report)
            if self._parts.swap_order.follows_segments:
                left.swap_factors = right.swap_factors = factors
                self._tell_growth(left)
                self._tell_growth(right)

    def _tell_growth(self, side: Side) -> None:
        """To the other neighbour: what lies beyond this side."""
        other = self._other(side)
        far, born, oldest, factors = self._reach(side)
        reach = (far, born, oldest, estimates.times(factors, side.swap_factors))
        to = self._neighbour(other)
        self._send(other.end.peer, SegmentGrown, side.lane, to, self.member, other.pair, *reach)

    def _lose(self, side: Side, fate: Fate, tell: bool = True) -> None:
        self._foresight.withdraw()
        sides = (side, self._other(side)) if side.state is SWAPPED else (side,)
        if len(sides) > 1 and side.lane in self._swapping:
            del self._parts.port.waiting[self._swapping.pop(side.lane)]
        for each in sides:
            if tell or each is not side:
                to = self._neighbour(each)
                self._send(each.end.peer, SegmentLost, each.lane, to, self.member, each.pair, fate)
            each.end.clear(each, IDLE, fate)
            each.end.begin(each)

    def _collect(self, lane: int) -> None:
        assert self._right is not None
        side, reports = self._right.sides[lane], self._reports.get(lane, {})
        if side.state is not HELD or len(reports) < self._links:
            return
        held = reports[self._links]
        assert isinstance(held, Held)
        pair, frame, factors, expires = side.pair, side.frame, held.factors, held.expires
        for member in range(1, self._links):
            report = reports[member]
            if report.pair != pair:
                return
            assert isinstance(report, Swapped)
            pair, frame = report.next_pair, frame ^ report.outcome
            factors, expires = (
                estimates.times(factors, report.factors),
                min(expires, report.expires),
            )
        # The last member must hear that the ebit is taken before it drops its half.
        now, rates = self._ctx.now, self._parts.rates
        expires = min(side.expires, expires - self._latency if expires < NEVER else NEVER)
        if held.pair != pair or expires <= now:
            return
        if self._parts.wear is not None:
            factors, rates = self._parts.wear.at_end(factors, side.qubit, side.born)
        estimate = estimates.of_ends(
            factors, rates, now - side.born, held.rates, now - held.born, now
        )
        del self._reports[lane]
        ebit = Ebit(side.qubit, self._last, held.qubit, frame, estimate, expires, self._routed)
        ebit.born = side.born
        self._parts.chains.collected(self._chain, lane, ebit)

    def _other(self, side: Side) -> Side:
        end: LinkEnd | None = self._right if side.end is self._left else self._left
        assert end is not None
        return end.sides[side.lane]

    def _neighbour(self, side: Side) -> int:
        return self.member - 1 if side.end is self._left else self.member + 1

    def _send(self, to: int, kind: type, *fields: object) -> None:
        now = self._ctx.now
        self._chain.sent.append(now)
        self._ctx.send(to, kind(self._chain.number, now, *fields))


_DECISIONS = get_args(Decision)

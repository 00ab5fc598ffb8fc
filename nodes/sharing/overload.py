"""Which requests cannot finish in time. Only one that keeps another waiting is ever judged.

Left to run, the head of an overloaded queue is always just short of its deadline, and uses the
hardware up without finishing. A request that has begun is judged kindly, since work would be lost.
"""

import math
from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass

from emulator.actor import Context
from emulator.messages.chains import RequestInfo
from emulator.messages.hardware import Place
from emulator.timing import SECOND
from nodes.sharing.claims import Claim
from nodes.sharing.order import QueueOrder, Turn

REMEMBERED = 32
"""About how many samples a running mean rests on."""


class RunningMean:
    __slots__ = ("deviation", "mean", "samples")

    def __init__(self, mean: float = 0.0) -> None:
        self.mean = mean
        self.deviation = 0.0
        self.samples = 0

    def add(self, value: float) -> None:
        if self.samples < REMEMBERED:
            self.samples += 1
        weight = 1 / self.samples
        self.mean += weight * (value - self.mean)
        self.deviation += weight * (abs(value - self.mean) - self.deviation)


def is_too_late(info: RequestInfo, start: float, need: float) -> bool:
    """A request that has hardly waited gets its chance, however tight its deadline is."""
    return start + min(need, 0.9 * (info.deadline - info.issued)) > info.deadline


class MemoryTimes:
    """How long packets keep a node's memory, from which the memory's queue is judged."""

    def __init__(self, signalling: int) -> None:
        self._signalling = signalling
        self.held = RunningMean()
        self._away = RunningMean()
        """For packets that begin here, with the queues further on.

        Their own waits would mislead. A source that let only young requests go would see those
        wait the longest, turn away still more, and starve.
        """
        self._running = RunningMean()

    def note(self, claim: Claim, now: int, finished: bool) -> None:
        """One that did not finish was let in too late, and would have needed longer."""
        ran = now - claim.running_since if claim.running_since else 0
        samples = [(self._running, ran)] if ran else []
        if claim.at_source:
            samples.append((self._away, claim.wait_ahead + ran))
        if finished:
            self.held.add(now - claim.since)
        for times, time in samples:
            times.add(time if finished else 2 * max(time, times.mean))

    def is_late(self, claim: Claim, now: int, turns: float) -> bool:
        """`turns` is how often the whole memory must be handed on before the claim is served."""
        info, times = claim.info, self._running if claim.departed else self._away
        start, packets = float(now), math.ceil(info.pairs / claim.lanes)
        if self.held.samples >= REMEMBERED // 4:
            # This errs on the short side, as the claim is judged again when its turn comes.
            start += 0.75 * turns * self.held.mean
        if info.begun:
            return start + (packets - 1) * times.mean / 2 > info.deadline
        need = packets * times.mean + 2 * math.sqrt(packets) * times.deviation
        return is_too_late(info, start, need + self._signalling)


@dataclass(slots=True, eq=False)
class Booking:
    """One chain's use of one fibre."""

    turn: Turn
    info: RequestInfo
    lanes: int
    turn_away: Callable[[], None]
    heralds: int = 0


class Backlog:
    """The requests that have booked one fibre, kept by the end with the lower address."""

    def __init__(self, ctx: Context, order: QueueOrder, rate: float, signalling: int) -> None:
        self._ctx = ctx
        self._order = order
        self._pair_time = SECOND / rate
        self._signalling = signalling
        self._bookings: list[Booking] = []
        self._heralds_per_lane = RunningMean(1.0)
        """More than one where swaps fail and pairs expire."""

    def book(self, info: RequestInfo, lanes: int, turn_away: Callable[[], None]) -> Booking:
        booking = Booking(self._order.join(info, lanes), info, lanes, turn_away)
        if info.request >= 0:
            insort(self._bookings, booking, key=_place)
            if len(self._bookings) > 1:
                self._judge()
        return booking

    def leave(self, booking: Booking, served: bool) -> None:
        self._order.leave(booking.turn, served)
        if booking.info.request >= 0:
            self._bookings.remove(booking)
            if served:
                self._heralds_per_lane.add(booking.heralds / booking.lanes)

    def _judge(self) -> None:
        now, pair_time, cost = self._ctx.now, self._pair_time, self._heralds_per_lane.mean
        last, ahead, previous = self._bookings[-1].info.request, 0.0, -1
        for booking in self._bookings:
            info = booking.info
            # A request's other chains on this fibre stand for the same pairs.
            own = (booking.lanes if info.request == previous else info.pairs) * cost
            own, previous = own - booking.heralds, info.request
            if own <= 0 or info.request == last:
                ahead += max(0.0, own)
                continue
            # The time for n pairs varies by about the square root of n.
            if info.begun or booking.heralds or (not ahead and info.pairs == 1):
                late = now + (ahead + own - 2 * math.sqrt(ahead + own)) * pair_time > info.deadline
            else:
                need = (own + 1.5 * math.sqrt(own)) * pair_time + self._signalling
                late = is_too_late(info, now + ahead * pair_time, need)
            if late:
                self._ctx.soon(booking.turn_away)
            else:
                ahead += own


def _place(booking: Booking) -> Place:
    return booking.turn[0]

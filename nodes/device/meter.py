"""How full a memory was over time, for the results and for load reports."""

from emulator.actor import Context
from emulator.messages.base import Metering, Stop
from emulator.messages.records import MemoryUse


class TimeSum:
    """A number that changes now and then, summed over time."""

    __slots__ = ("_ctx", "_excess", "value")

    def __init__(self, ctx: Context) -> None:
        self._ctx = ctx
        self.value = 0
        self._excess = 0
        """The sum over time, less the present value times the present time."""

    def add(self, change: int) -> None:
        self.value += change
        self._excess -= change * self._ctx.now

    def total(self) -> int:
        """The number times nanoseconds, since the node started."""
        return self._excess + self.value * self._ctx.now


class MemoryMeter:
    def __init__(self, ctx: Context) -> None:
        self._ctx = ctx
        self.by_requests, self._by_stock, self._queued = TimeSum(ctx), TimeSum(ctx), TimeSum(ctx)
        self._on = ctx.incarnation > 0
        self._before = (0, 0, 0)
        ctx.on(Metering, lambda _sender, order: self._record(order.on))
        ctx.on(Stop, lambda _sender, _stop: self._record(False))

    def add(self, slots: int, by_request: bool) -> None:
        (self.by_requests if by_request else self._by_stock).add(slots)

    def set_queued(self, queued: bool) -> None:
        """Whether some request waits for room."""
        self._queued.add(queued - self._queued.value)

    def _record(self, on: bool) -> None:
        by_requests = self.by_requests.total()
        now = (by_requests + self._by_stock.total(), by_requests, self._queued.total())
        use = MemoryUse(*[a - b for a, b in zip(now, self._before, strict=True)])
        if self._on and use.taken:
            self._ctx.record(use)
        self._on, self._before = on, now

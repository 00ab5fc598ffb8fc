"""What a member knows of its chain's course ahead of time, and so need not be woken for.

It promises only to note the messages that cannot make it act. While the chain is safe, which is
while none of its nodes can lose a segment, a repeater also orders its swaps ahead. Neither changes
the time of anything.
"""

from typing import TYPE_CHECKING

from emulator.actor import Timer, cancel
from emulator.messages.chains import STOCK_PRIORITY, Commit
from emulator.messages.hardware import SwapWhenReady
from emulator.timing import NEVER
from nodes.chains.ends import TRYING, LinkEnd, Side
from nodes.chains.visit import Visit
from nodes.policies.queueing import QUEUE_POLICIES

if TYPE_CHECKING:
    from nodes.parts import NodeParts


class Foresight:
    __slots__ = ("_chain", "_ctx", "_heralds", "_parts", "_reports", "_timer", "hushed", "safe")

    def __init__(self, parts: "NodeParts", visit: Visit, commit: Commit) -> None:
        self._parts = parts
        self._ctx = parts.ctx
        self._chain = visit.chain
        self.safe = commit.safe_until
        """Until when."""
        self.hushed = visit.classical.info.request == STOCK_PRIORITY
        """Whether heralds may come late. A request's count towards the backlog of their fibres."""
        self._reports = len(commit.members) - 1
        """That the first member needs before it can act."""
        self._heralds: list[int] = []
        self._timer: Timer | None = None

    def promise(self, left: LinkEnd | None, right: LinkEnd | None) -> None:
        """The first member will only note reports. The others will only free their memory."""
        chain = self._chain
        if len(chain.visits) > 1:
            return
        if left is None:
            self._ctx.promise(chain.number, self._reports - 1)
            return
        only_fibres = left.is_fibre and (right is None or right.is_fibre) and not chain.head_starts
        # The last member sets a timer by a request's deadline, and a user's policy may fail.
        plain = self.hushed or (right is not None and self._parts.config.queue in QUEUE_POLICIES)
        if only_fibres and plain:
            self._ctx.promise(chain.number, len(left.sides))

    def await_reports(self, right: LinkEnd) -> None:
        """At the first member, whose own heralds cannot be the last thing that it needs."""
        if (until := self._until()) and len(self._chain.visits) == 1:
            self._promise_heralds(right.sides, until)

    def order_swaps(self, left: LinkEnd, right: LinkEnd) -> None:
        """Its left link must have begun in this very step, so that the order is in time."""
        if not (until := self._until()):
            return
        for first, second in zip(left.sides, right.sides, strict=True):
            first.standing = second.standing = True
            self._parts.port.send(SwapWhenReady(first.qubit, second.qubit, until, self.hushed))
        if not self.hushed:
            self._promise_heralds(left.sides + right.sides, until)

    def on_report(self) -> None:
        self._reports -= 1
        self._ctx.promise(self._chain.number, self._reports - 1)
        if self._reports <= 0:
            self._withdraw_heralds()

    def withdraw(self) -> None:
        self._ctx.promise(self._chain.number, 0)
        self._withdraw_heralds()

    def _until(self) -> int:
        """The time before which a swap is sure to be over while the chain is safe, if any."""
        if self.safe >= NEVER:
            return NEVER
        round_trip = 2 * self._parts.timing.min_delay
        until = self.safe - self._parts.swap_time - round_trip
        return until if until > self._ctx.now + round_trip else 0

    def _promise_heralds(self, sides: list[Side], until: int) -> None:
        """This timer comes before those that the heralds set, so they ask for no alarm."""
        ctx = self._ctx
        for side in sides:
            if side.state is TRYING:
                self._heralds.append(side.qubit)
                ctx.promise(side.qubit, 1)
        if self._heralds and until < NEVER:
            self._timer = ctx.at(until, self._withdraw_heralds)

    def _withdraw_heralds(self) -> None:
        while self._heralds:
            self._ctx.promise(self._heralds.pop(), 0)
        cancel(self._timer)

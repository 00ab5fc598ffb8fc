"""Swaps that a node has ordered before both links are there, to save it a step.

All happens at the times at which it would if the node had waited for the heralds and ordered the
swap itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

from msgspec.structs import replace

from emulator.actor import Context, Timer, cancel
from emulator.addresses import issuer
from emulator.messages.hardware import Heralded, Outcome, SwapWhenReady
from emulator.timing import NEVER

Swap = Callable[[int, int, int, int], tuple[int, int]]
"""Takes the node, both qubits and the time. Returns the outcome, and how long that takes."""


@dataclass(slots=True)
class Standing:
    order: SwapWhenReady
    has_one: bool
    timer: Timer | None = None
    kept_back: Heralded | None = None


class StandingSwaps:
    def __init__(self, ctx: Context, min_delay: int, swap: Swap) -> None:
        self._ctx = ctx
        self._reaction = 2 * min_delay
        self._swap = swap
        self._by_qubit: dict[int, Standing] = {}

    def add(self, order: SwapWhenReady, has_other: bool) -> None:
        standing = Standing(order, has_other)
        if order.hushed and order.until < NEVER:
            standing.timer = self._ctx.at(order.until, self.withdraw, order.qubit)
        self._by_qubit[order.qubit] = self._by_qubit[order.other] = standing

    def herald(self, node: int, herald: Heralded) -> None:
        ctx, standing = self._ctx, self._by_qubit.get(herald.qubit)
        if standing is None:
            ctx.send(node, herald)
        elif ctx.now >= standing.order.until:
            self.withdraw(herald.qubit)
            ctx.send(node, herald)
        elif standing.has_one:
            self._carry_out(node, standing, replace(herald, swapping=True))
        else:
            standing.has_one = True
            if standing.order.hushed:
                standing.kept_back = herald
            else:
                ctx.send(node, herald)

    def withdraw(self, qubit: int) -> None:
        """From here on the node is told of each herald, and of any that was kept from it."""
        standing = self._by_qubit.get(qubit)
        if standing is not None:
            self._remove(standing)
            if standing.kept_back is not None:
                self._ctx.send(issuer(qubit), standing.kept_back)

    def wipe(self, node: int) -> None:
        for qubit in [qubit for qubit in self._by_qubit if issuer(qubit) == node]:
            self.withdraw(qubit)

    def _carry_out(self, node: int, standing: Standing, last: Heralded) -> None:
        ctx, order = self._ctx, self._remove(standing)
        outcome, time = self._swap(node, order.qubit, order.other, ctx.now + self._reaction)
        delay = self._reaction + time
        if standing.kept_back is not None:
            ctx.send(node, standing.kept_back, delay)
        ctx.send(node, last, delay if order.hushed else 0)
        ctx.send(node, Outcome(order.qubit, outcome), delay)

    def _remove(self, standing: Standing) -> SwapWhenReady:
        cancel(standing.timer)
        del self._by_qubit[standing.order.qubit], self._by_qubit[standing.order.other]
        return standing.order

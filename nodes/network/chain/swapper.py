"""A member in the middle of a part: it swaps as the swap order says, and reports the outcomes."""

from functools import partial
from typing import get_args

from emulator.messages import hardware as hw
from emulator.messages.chains import Ending, SegmentGrown, Swapped
from emulator.messages.ebits import PauliCorrelations
from emulator.policy import ask, bad_answer
from emulator.timing import NEVER, SECOND
from nodes.device import estimates
from nodes.device.qubits import BUSY
from nodes.network.chain.ends import End, Pair
from nodes.network.chain.stage import Seat, Stage
from nodes.network.layers import Layers
from nodes.policies.swapping import Decision, Segment, SwapOrder

_DECISIONS = get_args(Decision)


class Swapper(Stage):
    def __init__(self, layers: Layers, seat: Seat, left: End, right: End, order: SwapOrder) -> None:
        super().__init__(layers, seat, left, right)
        self._order = order
        self._ends = (left, right)

    def _on_held(self, pair: Pair) -> None:
        """It is offered to the pairs of the other link, the oldest first."""
        is_left = pair.end is self.left
        for other in list(self._ends[is_left].held):
            if pair not in pair.end.held:
                return
            self._decide(*((pair, other) if is_left else (other, pair)))

    def _on_grown(self, pair: Pair) -> None:
        if pair.swapped_with is None:
            self._on_held(pair)
        else:
            self._tell_growth(pair)

    def _on_dropped(self, pair: Pair) -> None:
        if pair.swap_factors is not None and pair.end is self.left:
            self._void.append(pair.number)

    def _decide(self, left: Pair, right: Pair) -> None:
        decide, links = self._order.decide, len(self._members) - 1
        decision = ask(decide, self._segment(left), self._segment(right), links)
        if not isinstance(decision, str) or decision not in _DECISIONS:
            raise bad_answer(decide, decision, " or ".join(map(repr, _DECISIONS)))
        for pair, discarded in ((left, "discard-left"), (right, "discard-right")):
            if decision in (discarded, "discard-both") or pair.expires <= self._ctx.now:
                self.lose(pair, hw.Fate.EXPIRED)
        if decision == "swap" and left in left.end.held and right in right.end.held:
            self._swap(left, right)

    def _segment(self, pair: Pair) -> Segment:
        now, decay, member = self._ctx.now, self._layers.decay, self._seat.member
        far, born, oldest, factors = self._reach(pair)
        factors = decay.until_now(decay.of_like_memory(factors, now - born), pair.qubit, pair.since)
        age, fidelity = (now - oldest) / SECOND, estimates.fidelity_of(factors)
        return Segment(min(far, member), max(far, member), age, fidelity)

    def _reach(self, pair: Pair) -> tuple[int, int, int, PauliCorrelations]:
        """The far member, its qubit's birth, the oldest link's, and the factors in between."""
        beyond = pair.beyond
        if beyond is None:
            return pair.end.member, pair.since, pair.since, pair.factors
        factors = estimates.times(pair.factors, beyond.factors)
        return beyond.far, beyond.born, min(pair.since, beyond.oldest), factors

    def _swap(self, left: Pair, right: Pair) -> None:
        layers = self._layers
        factors = estimates.swap_factors(layers.config.model)
        left.swapped_with, right.swapped_with = right, left
        for pair in (left, right):
            factors = layers.decay.until_now(factors, pair.qubit, pair.since)
            layers.memory.keep(pair.qubit, BUSY)
            del pair.end.held[pair]
        expires = min(left.expires, right.expires) if layers.config.cutoff_rule == "age" else NEVER
        if expires < NEVER:
            left.timer = self._ctx.at(expires, self.lose, left, hw.Fate.EXPIRED)
        order = hw.Swap(left.qubit.handle, right.qubit.handle)
        layers.port.call(
            order.qubit, order, partial(self._on_swapped, left, right, factors, expires)
        )

    def _on_swapped(
        self,
        left: Pair,
        right: Pair,
        factors: PauliCorrelations,
        expires: int,
        answer: hw.Outcome | hw.Refused,
    ) -> None:
        for pair in (left, right):
            self._layers.memory.consume(pair.qubit)
        if left.end.standing.get(left.number) is not left:
            return
        if isinstance(answer, hw.Refused):
            self._seat.fail(Ending.FAULT)
        elif answer.value == hw.FAILED_SWAP:
            self.lose(left, hw.Fate.FAILED_SWAP)
        else:
            left.swap_factors = right.swap_factors = factors
            outcome, kept = answer.value ^ right.frame, estimates.times(left.factors, factors)
            self._report(Swapped, left, right.number, outcome, kept, expires)
            self._tell_growth(left)
            self._tell_growth(right)

    def _tell_growth(self, pair: Pair) -> None:
        """To the neighbour on the other side: what lies beyond this pair."""
        other = pair.swapped_with
        if self._order.follows_segments and other is not None and pair.swap_factors is not None:
            far, born, oldest, factors = self._reach(pair)
            reach = (far, born, oldest, estimates.times(factors, pair.swap_factors))
            self._send(other.end.member, SegmentGrown, self._seat.member, other.number, *reach)

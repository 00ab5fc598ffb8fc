"""The two ends of an ebit: the owner's, who may spend it, and the half that waits at its peer."""

from dataclasses import dataclass

from emulator.actor import Context, Timer, cancel
from emulator.addresses import issuer
from emulator.messages.base import Stop
from emulator.messages.links import Discard, Estimate, StillHeld
from emulator.timing import NEVER, Timing
from nodes.device.memory import Memory


@dataclass(slots=True, eq=False)
class Ebit:
    """`qubit` is the owner's handle, and the tag by which both ends know the ebit."""

    qubit: int
    peer: int
    remote: int
    frame: int
    """The Pauli correction that is still owed."""
    estimate: Estimate
    expires: int = NEVER
    rounds: int = 0
    """Of purification."""
    case: str = ""
    via: tuple[int, ...] = ()


@dataclass(slots=True)
class Half:
    qubit: int
    expires: int
    delivered: bool
    """It has come to its destination, so no packet may carry it further."""
    timer: Timer


class Halves:
    """The halves that this node holds for other nodes, by tag.

    A message that would have ended a half's wait may be lost, so an old half asks after its owner.
    """

    def __init__(self, ctx: Context, timing: Timing, memory: Memory) -> None:
        self._ctx = ctx
        self._lease = timing.flight
        self._memory = memory
        self.held: dict[int, Half] = {}
        ctx.on(Discard, self._on_discard)
        ctx.on(StillHeld, self._on_still_held)
        ctx.on(Stop, self._on_stop)

    def hold(
        self, tag: int, qubit: int, rank: int, ranked_until: int, expires: int, delivered: bool
    ) -> None:
        if self._ctx.stopping:
            self._memory.release(qubit)
            return
        self.held[tag] = Half(qubit, expires, delivered, self._review_in(self._lease, tag, expires))
        self._memory.assign(qubit, rank, lambda _qubit: self.give_up(tag), ranked_until)

    def take(self, tag: int) -> int | None:
        """The half's qubit, whose slot the caller must now assign or free."""
        half = self.held.pop(tag, None)
        if half is None:
            return None
        cancel(half.timer)
        return half.qubit

    def drop(self, tag: int) -> None:
        qubit = self.take(tag)
        if qubit is not None:
            self._memory.release(qubit)

    def give_up(self, tag: int) -> None:
        self.drop(tag)
        self._ctx.send(issuer(tag), Discard(tag))

    def discard(self, ebit: Ebit) -> None:
        """Throw away an ebit of our own, at both ends."""
        self._memory.release(ebit.qubit)
        self._ctx.send(ebit.peer, Discard(ebit.qubit))

    def _review_in(self, wait: int, tag: int, expires: int) -> Timer:
        return self._ctx.at(min(self._ctx.now + wait, expires), self._review, wait, tag)

    def _review(self, waited: int, tag: int) -> None:
        half = self.held[tag]
        if self._ctx.now >= half.expires:
            self.drop(tag)
        else:
            self._ctx.send(issuer(tag), StillHeld(tag))
            half.timer = self._review_in(min(2 * waited, 16 * self._lease), tag, half.expires)

    def _on_still_held(self, sender: int, question: StillHeld) -> None:
        if question.tag not in self._memory.slots:
            self._ctx.send(sender, Discard(question.tag))

    def _on_discard(self, _sender: int, notice: Discard) -> None:
        if issuer(notice.tag) == self._ctx.address:
            self._memory.evict(notice.tag)
        else:
            self.drop(notice.tag)

    def _on_stop(self, _sender: int, _stop: Stop) -> None:
        for tag in list(self.held):
            self.drop(tag)

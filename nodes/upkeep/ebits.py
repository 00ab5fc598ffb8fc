"""The two ends of an ebit: the owner's, who may spend it, and the half that waits at its peer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from emulator.actor import Context, Timer, cancel
from emulator.addresses import issuer
from emulator.messages.base import Stop
from emulator.messages.chains import RequestInfo, Routed
from emulator.messages.hardware import Fate
from emulator.messages.links import Discard, Discarded, Disowned, Estimate, StillHeld
from emulator.timing import Timing
from nodes.sharing.memory import Memory


@dataclass(slots=True, eq=False)
class Ebit:
    """`qubit` is the owner's handle, and the tag by which both ends know the ebit."""

    qubit: int
    peer: int
    remote: int
    frame: int
    """The Pauli correction that is still owed."""
    estimate: Estimate
    expires: int
    """The owner drops it then, and its Discard reaches the peer by the peer's own cutoff."""
    routed: Routed
    rounds: int = 0
    """Of purification."""
    born: int = 0
    """When the owner's qubit was made."""


@dataclass(slots=True)
class Half:
    qubit: int
    expires: int
    until: int
    """When its request is surely over."""
    timer: Timer | None = None


class Halves:
    """The halves that this node holds for other nodes, by tag.

    A message that would have ended a half's wait may be lost, so an old half asks after its owner.
    """

    def __init__(
        self, ctx: Context, timing: Timing, memory: Memory, timed_out: Callable[[str], None]
    ) -> None:
        self._ctx = ctx
        self._timing = timing
        self._memory = memory
        self._timed_out = timed_out
        self.held: dict[int, Half] = {}
        ctx.on(Discard, self._on_discard)
        ctx.on(Discarded, self._on_discarded)
        ctx.on(StillHeld, self._on_still_held)
        ctx.on(Disowned, self._on_disowned)
        ctx.on(Stop, self._on_stop)

    def hold(self, tag: int, qubit: int, info: RequestInfo, expires: int) -> None:
        # Stock is in nobody's way, so there is no hurry to find that it is orphaned.
        wait = self._timing.patience + self._timing.heartbeat * (1 if info.request >= 0 else 4)
        self.held[tag] = Half(qubit, expires, info.deadline + self._timing.round_trip)
        self._wait(tag, wait, self._review, wait)
        self._memory.assign(qubit, info, partial(self._give_up, tag))

    def take(self, tag: int) -> Half | None:
        """The caller must now assign or free its slot."""
        half = self.held.pop(tag, None)
        if half is not None:
            cancel(half.timer)
        return half

    def drop(self, tag: int, fate: Fate) -> None:
        half = self.take(tag)
        if half is not None:
            self._memory.release(fate, half.qubit)

    def discard(self, ebit: Ebit, fate: Fate) -> None:
        """Throw away an ebit of our own, at both ends."""
        self._memory.release(fate, ebit.qubit)
        self._ctx.send(ebit.peer, Discarded(ebit.qubit, fate))

    def _give_up(self, tag: int, fate: Fate) -> None:
        self.drop(tag, fate)
        self._ctx.send(issuer(tag), Discard(tag, fate))

    def _wait(self, tag: int, wait: int, then: Callable[..., None], *arguments: object) -> None:
        ctx, half = self._ctx, self.held[tag]
        cancel(half.timer)
        if ctx.now + wait < half.until:
            half.timer = ctx.at(ctx.now + wait, then, tag, *arguments)
        else:
            # The source may have handed the pair over just too late for this end to hear of it.
            half.timer = ctx.at(half.until, self._give_up, tag, Fate.CANCELLED)

    def _review(self, tag: int, waited: int) -> None:
        self._ctx.send(issuer(tag), StillHeld(tag))
        wait = min(2 * waited, 16 * (self._timing.patience + self._timing.heartbeat))
        self._wait(tag, wait, self._review, wait)

    def _on_still_held(self, sender: int, question: StillHeld) -> None:
        if question.tag not in self._memory.qubits:
            self._ctx.send(sender, Disowned(question.tag))

    def _on_disowned(self, _owner: int, answer: Disowned) -> None:
        """The owner may just have spent it, and word of that may still be coming."""
        if answer.tag in self.held:
            self._wait(answer.tag, self._timing.patience, self._abandon)

    def _abandon(self, tag: int) -> None:
        self._timed_out("half")
        self.drop(tag, Fate.FAULT)

    def _on_discard(self, _sender: int, notice: Discard) -> None:
        if issuer(notice.tag) == self._ctx.address:
            self._memory.evict(notice.tag, notice.fate)
        else:
            self.drop(notice.tag, notice.fate)

    def _on_discarded(self, _owner: int, notice: Discarded) -> None:
        half = self.take(notice.tag)
        if half is not None:
            self._memory.abandon(notice.fate, half.qubit)

    def _on_stop(self, _sender: int, _stop: Stop) -> None:
        for tag in list(self.held):
            self.drop(tag, Fate.LEFT)

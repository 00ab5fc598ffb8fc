"""An EDC among its peers: heartbeats, and the exchange of domain summaries."""

from collections.abc import Callable

import msgspec

from controller.planning import Summary
from emulator.actor import Context
from emulator.liveness import Liveness
from emulator.messages.control import DomainSummary, PeerHello
from emulator.messages.records import Notice
from emulator.timing import Timing


class Federation:
    """`changed` is called when the peers' summaries change, and `claimed` with each ESP and term
    that a peer holds.
    """

    def __init__(
        self,
        ctx: Context,
        peers: tuple[int, ...],
        timing: Timing,
        changed: Callable[[], None],
        claimed: Callable[[int, int], None],
    ) -> None:
        self._ctx = ctx
        self._peers = peers
        self._timing = timing
        self._changed = changed
        self._claimed = claimed
        self._liveness = Liveness(ctx, timing)
        self._own: DomainSummary | None = None
        self._held: dict[int, tuple[int, Summary]] = {}
        self._silent_since: dict[int, int] = {}
        ctx.on(PeerHello, self._on_hello)
        ctx.on(DomainSummary, self._on_summary)

    def summaries(self) -> list[Summary]:
        """Those of silent peers come last, so that whoever adopted their ESPs prevails."""
        peers = sorted(self._held, key=lambda peer: (peer in self._silent_since, peer))
        return [self._held[peer][1] for peer in peers]

    def publish(self, summary: Summary, terms: dict[int, int]) -> None:
        if not self._peers:
            return
        encoded = msgspec.msgpack.encode(summary)
        if self._own is None or (encoded, terms) != (self._own.summary, self._own.terms):
            self._own = DomainSummary(self._ctx.now, terms, encoded)
            for peer in self._peers:
                self._ctx.send(peer, self._own)

    def tick(self) -> None:
        now = self._ctx.now
        for peer in self._liveness.fallen_silent():
            self._ctx.record(Notice("edc-down", (peer,)))
            self._silent_since[peer] = now
        for peer, since in list(self._silent_since.items()):
            # Its ESPs are probably alive. They stay in our tables while they find another EDC.
            if now - since > self._timing.heartbeat + self._timing.patience:
                del self._silent_since[peer]
                if self._held.pop(peer, None):
                    self._changed()
        for peer in self._peers:
            self._ctx.send(peer, PeerHello(self._held[peer][0] if peer in self._held else 0))

    def _hear(self, peer: int) -> None:
        self._liveness.hear(peer)
        if self._silent_since.pop(peer, None) is not None:
            self._changed()

    def _on_hello(self, peer: int, hello: PeerHello) -> None:
        self._hear(peer)
        own = self._own
        if (
            own
            and hello.holds != own.version
            and self._ctx.now - own.version > self._timing.patience
        ):
            self._ctx.send(peer, own)

    def _on_summary(self, peer: int, message: DomainSummary) -> None:
        self._hear(peer)
        if peer in self._held and message.version <= self._held[peer][0]:
            return
        self._held[peer] = (message.version, msgspec.msgpack.decode(message.summary, type=Summary))
        for esp, term in message.terms.items():
            self._claimed(esp, term)
        self._changed()

"""Keeping each fibre neighbour's copy of an ESP's adverts in step, whatever messages are lost."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from emulator.actor import OVER_FIBRE, Context
from emulator.messages.control import Advert, Adverts, AskAdverts, Retraction
from nodes.control.decentralised.path_vector import Changes, PathVector
from nodes.events import Signal


@dataclass(slots=True)
class Neighbour:
    """The two costs are the two ends' views of the fibre. None says that it is of no use."""

    own_cost: float | None = None
    their_cost: float | None = None
    cost_is_news: bool = False
    sent: int = 0
    """The version that it was last sent, or 0 if it needs all adverts."""
    version: int = 0
    """The highest that it was ever sent."""
    held: int = 0
    """The version of its adverts that this ESP has."""
    asked_until: int = 0


class Neighbours:
    """It tells `paths` what the neighbours say. `retract` gets each retraction, new or not."""

    def __init__(
        self,
        ctx: Context,
        peers: Iterable[int],
        patience: int,
        paths: PathVector,
        retract: Callable[[Retraction], None],
    ) -> None:
        self._ctx = ctx
        self._patience = patience
        self._paths = paths
        self._retract = retract
        self._peers = {peer: Neighbour() for peer in peers}
        self.stirred: Signal[[]] = Signal(ctx)
        """There is something to take in, or to send."""
        ctx.on(Adverts, self._on_adverts)
        ctx.on(AskAdverts, self._on_ask)

    def ask_all(self) -> None:
        """After a restart, since the neighbours may not have noticed it."""
        for peer in self._peers:
            self._ctx.send(peer, AskAdverts(), OVER_FIBRE)

    def set_costs(self, costs: Mapping[int, float]) -> None:
        """Of the fibres that work, as this end sees them."""
        for peer, state in self._peers.items():
            if (cost := costs.get(peer)) != state.own_cost:
                state.own_cost, state.cost_is_news = cost, True
                if cost is None:
                    self._paths.forget(peer)
                    state.held, state.their_cost = 0, None
                self._agree_on_cost(peer, state)

    def repeat_versions(self) -> None:
        for peer, state in self._peers.items():
            if state.sent:
                self._ctx.send(peer, Adverts(state.sent, state.sent, None, {}), OVER_FIBRE)

    def tell(
        self, changes: Changes, own: Advert | None, retractions: tuple[Retraction, ...]
    ) -> None:
        """A repeater has no advert of its own."""
        ctx = self._ctx
        for peer, state in self._peers.items():
            if changes or retractions or state.cost_is_news or not state.sent:
                adverts = changes
                if not state.sent:
                    adverts = {**self._paths.offered, ctx.address: own}
                state.version = max(ctx.now, state.version + 1)
                news = Adverts(state.sent, state.version, state.own_cost, adverts, retractions)
                ctx.send(peer, news, OVER_FIBRE)
                state.sent, state.cost_is_news = state.version, False

    def _agree_on_cost(self, peer: int, state: Neighbour) -> None:
        """A fibre counts if both ends can use it, at the higher of their costs."""
        own, theirs = state.own_cost, state.their_cost
        if self._paths.set_cost(peer, None if own is None or theirs is None else max(own, theirs)):
            self._retract(Retraction(self._ctx.address, peer, self._ctx.now))
        self.stirred.emit()

    def _on_adverts(self, peer: int, news: Adverts) -> None:
        ctx, state = self._ctx, self._peers.get(peer)
        if state is None or ctx.stopping:
            return
        for retraction in news.retractions:
            self._retract(retraction)
        if news.version <= state.held:
            return
        if news.base in (0, state.held):
            if not news.base:
                self._paths.forget(peer)
            self._paths.hear(peer, news.adverts)
            state.held, state.their_cost = news.version, news.fibre_cost
            self._agree_on_cost(peer, state)
        elif ctx.now >= state.asked_until:
            state.asked_until = ctx.now + self._patience
            ctx.send(peer, AskAdverts(), OVER_FIBRE)

    def _on_ask(self, peer: int, _ask: AskAdverts) -> None:
        if peer in self._peers:
            self._peers[peer].sent = 0
            self.stirred.emit()

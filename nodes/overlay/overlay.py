"""An ESP's overlay links, kept in step with its tables."""

from collections.abc import Callable

from emulator.messages.base import Start, Stop
from emulator.messages.chains import Room
from nodes.control.tables import InstalledTables
from nodes.network.chain.chains import Chains
from nodes.network.layers import Layers
from nodes.overlay.stock import StockedLink
from nodes.policies.stocking import StockPolicy

CLOCK_PACES = 10
"""The period of the stock's clock, in units of the hardware's time scale."""


class Overlay:
    def __init__(
        self,
        layers: Layers,
        chains: Chains,
        tables: InstalledTables,
        make_policy: Callable[[], StockPolicy],
    ) -> None:
        self._layers = layers
        self._chains = chains
        self._tables = tables
        self._make_policy = make_policy
        self._rng = layers.ctx.generator("stock")
        self.links: dict[int, StockedLink] = {}
        """By e-hop."""
        self._unstarted: dict[int, int] = {}
        """The planned stock of the new links that wait their turn."""
        self._starting: set[int] = set()
        """The new links that are building their first ebit."""
        ctx, period = layers.ctx, CLOCK_PACES * layers.config.timing.pace
        tables.changed.connect(self._follow_tables)
        ctx.on(Start, lambda _sender, _start: ctx.every(period, self._on_clock))
        ctx.on(Room, self._on_room)
        ctx.on(Stop, self._on_stop)

    def fidelities(self) -> list[float]:
        return [each for link in self.links.values() for each in link.fidelities()]

    def _follow_tables(self) -> None:
        """Ebits that were made over another path are dropped."""
        tables = self._tables
        for hop, link in list(self.links.items()):
            if hop not in tables.entries or link.path != (tables.path_to(hop) or ()):
                self.links.pop(hop).close()
                self._unstarted.pop(hop, None)
                self._starting.discard(hop)
        for hop, entry in tables.entries.items():
            if hop not in self.links:
                path, policy = tables.path_to(hop) or (), self._make_policy()
                self.links[hop] = StockedLink(
                    self._layers, self._chains, hop, path, policy, self._rng, self._on_build_over
                )
                self._unstarted[hop] = entry.stock
                self._start_more()
            self.links[hop].set_fidelity(tables.profile.target_fidelity)
        self._start_more()

    def _start_more(self) -> None:
        most = self._layers.config.routing.new_links_at_once
        while self._unstarted and (most is None or len(self._starting) < most):
            link = self.links[hop := next(iter(self._unstarted))]
            link.start(self._unstarted.pop(hop))
            if link.path and link.target > len(link.stock):
                self._starting.add(hop)

    def _on_build_over(self, hop: int) -> None:
        if hop in self._starting:
            self._starting.remove(hop)
            self._start_more()

    def _on_clock(self) -> None:
        # A slow link holds the others up for one period at most.
        while self._unstarted:
            self._starting.clear()
            self._start_more()
        for link in self.links.values():
            link.review()
            link.resume()

    def _on_room(self, _sender: int, news: Room) -> None:
        if news.peer in self.links:
            self.links[news.peer].resume()

    def _on_stop(self, _sender: int, _stop: Stop) -> None:
        self._unstarted.clear()
        while self.links:
            self.links.popitem()[1].close()

"""An ESP's tie to its EDC. A repeater has the same tie.

The ESP chooses whom to obey: its own EDC or, while that is silent, the next on its list. Each
choice opens a term. An order counts only if it comes from the chosen EDC, names the current term,
and builds on the version that the ESP has.
"""

from collections.abc import Callable
from statistics import fmean

from emulator.actor import Context
from emulator.liveness import Liveness
from emulator.messages.control import AskInventory, Heard, Install, Inventory, Leave, Rejoin, Report
from emulator.messages.probes import FidelityReport
from emulator.messages.records import Notice
from nodes.config import EspConfig
from nodes.control.tables import InstalledTables
from nodes.link.health import Health


class Uplink:
    """`stock` gives the estimated fidelity of each ebit that the ESP has in stock."""

    def __init__(
        self,
        ctx: Context,
        config: EspConfig,
        tables: InstalledTables,
        health: Health,
        stock: Callable[[], list[float]],
    ) -> None:
        self._ctx = ctx
        self._edcs = config.edcs
        self._space = config.node.space
        self._inventory = Inventory(config.specification, ())
        self._inventory_time = ctx.now
        self._edc_has_inventory = False
        self._tables = tables
        self._health = health
        self._stock = stock
        self._liveness = Liveness(ctx, config.node.timing)
        self.edc = config.edcs[0]
        self._term = 0
        self._answered = True
        ctx.on(Heard, self._on_heard)
        ctx.on(AskInventory, self._on_ask_inventory)
        ctx.on(Install, self._on_install)
        ctx.on(Rejoin, self._on_rejoin)

    def report_fidelity(self, report: FidelityReport) -> None:
        """The EDC knows nothing of the fibres to edge nodes."""
        if not self._space.is_edge(report.peer):
            self._ctx.send(self.edc, report)

    def start(self) -> None:
        self._choose(self._edcs[0])

    def tick(self) -> None:
        if self._liveness.fallen_silent():
            if self._answered:
                self._ctx.record(Notice("edc-down", (self.edc,)))
            self._answered = False
            self._choose(self._edcs[(self._edcs.index(self.edc) + 1) % len(self._edcs)])
        if self.edc != self._edcs[0]:
            self._ctx.send(self._edcs[0], Rejoin())
        self._report()

    def _choose(self, edc: int) -> None:
        self._liveness.forget(self.edc)
        self._liveness.hear(edc)
        self.edc, self._term, self._edc_has_inventory = edc, self._ctx.now, False

    def _report(self) -> None:
        if (fibres := self._health.working_fibres()) != self._inventory.fibres:
            self._inventory = Inventory(self._inventory.specification, fibres)
            self._inventory_time = max(self._ctx.now, self._inventory_time + 1)
            self._edc_has_inventory = False
        fidelities = self._stock()
        report = Report(
            self._term,
            self._ctx.now,
            self._tables.version,
            len(fidelities),
            fmean(fidelities) if fidelities else None,
            self._inventory_time,
            None if self._edc_has_inventory else self._inventory,
        )
        self._ctx.send(self.edc, report)

    def _on_heard(self, sender: int, heard: Heard) -> None:
        if sender == self.edc and heard.term == self._term:
            self._liveness.hear(sender)
            self._answered = True
            self._edc_has_inventory = heard.inventory_time == self._inventory_time

    def _on_ask_inventory(self, sender: int, ask: AskInventory) -> None:
        if sender == self.edc and ask.term == self._term:
            self._edc_has_inventory = False
            self._report()

    def _on_rejoin(self, sender: int, _rejoin: Rejoin) -> None:
        if sender == self._edcs[0] != self.edc:
            self._ctx.send(self.edc, Leave(self._term))
            self._choose(sender)
            self._report()

    def _on_install(self, sender: int, order: Install) -> None:
        if self._ctx.stopping:
            return
        version = self._tables.version
        if sender != self.edc or order.term != self._term or order.version <= version:
            self._ctx.counts["stale_orders"] += 1
            return
        if order.base in (0, version):
            self._tables.install(order)
        # The report follows what the new tables have done to the stock.
        self._ctx.soon(self._report)

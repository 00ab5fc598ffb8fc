"""Monitoring: an EDC's ESPs and repeaters, and the fibre graph that their reports add up to."""

from collections.abc import Callable

import networkx as nx

from controller.metrics import Fibre, Metric
from emulator.actor import Context
from emulator.liveness import Liveness
from emulator.messages.control import AskInventory, Heard, Inventory, Leave, Report
from emulator.messages.probes import FidelityReport
from emulator.messages.records import Monitored, Notice
from emulator.timing import Timing


class Monitor:
    """A node belongs to the domain from its first report until it leaves or falls silent.

    `changed` is called when the members or their fibres change, and `reported` after each report.
    """

    def __init__(
        self,
        ctx: Context,
        timing: Timing,
        changed: Callable[[], None],
        reported: Callable[[int, Report], None],
    ) -> None:
        self._ctx = ctx
        self._changed = changed
        self._reported = reported
        self._liveness = Liveness(ctx, timing)
        self.reports: dict[int, Report] = {}
        self._inventories: dict[int, Inventory] = {}
        """Of the nodes in `reports`."""
        self._left: dict[int, int] = {}
        self._measured: dict[int, dict[int, FidelityReport]] = {}
        """By ESP and peer."""
        ctx.on(Report, self._on_report)
        ctx.on(FidelityReport, self._on_fidelity)
        ctx.on(Leave, lambda esp, leave: self.release(esp, leave.term + 1))

    def tick(self) -> None:
        for esp in self._liveness.fallen_silent():
            is_repeater = self._inventories[esp].specification.repeater
            self._ctx.record(Notice("repeater-down" if is_repeater else "esp-down", (esp,)))
            self._forget(esp)
        stock = sum(report.stock for report in self.reports.values())
        weighted = sum(report.stock * (report.fidelity or 0) for report in self.reports.values())
        self._ctx.record(Monitored(stock, weighted / stock if stock else None))

    def release(self, esp: int, term: int) -> None:
        """The ESP has opened `term` elsewhere, so its earlier terms here are over."""
        if esp in self.reports and self.reports[esp].term < term:
            self._left[esp] = self.reports[esp].term
            self._liveness.forget(esp)
            self._forget(esp)

    def graph(self, metric: Metric) -> nx.Graph:
        """A fibre inside the domain counts if both ends report it, at the lower rate."""
        fibres = {(esp, f.peer): f for esp, each in self._inventories.items() for f in each.fibres}
        graph = nx.Graph()
        for esp, each in self._inventories.items():
            stated = each.specification
            graph.add_node(esp, specification=stated, repeater=stated.repeater)
        for (esp, peer), fibre in fibres.items():
            back = fibres.get((peer, esp)) if peer in self.reports else fibre
            if back is not None:
                fidelity = min(self._probed(esp, peer), default=fibre.fidelity)
                rate, success = min(fibre.rate, back.rate), min(fibre.success, back.success)
                times = (fibre.round_time, fibre.delay)
                known = Fibre(fibre.km, fidelity, rate, fibre.modes, success, *times)
                graph.add_edge(esp, peer, cost=metric.cost(known), fibre=known)
        return graph

    def _forget(self, esp: int) -> None:
        del self.reports[esp], self._inventories[esp]
        self._measured.pop(esp, None)
        self._changed()

    def _probed(self, a: int, b: int) -> list[float]:
        """The fidelities that a fibre's ends go by, if test pairs contradict the specified one."""
        reports = (self._measured.get(esp, {}).get(peer) for esp, peer in ((a, b), (b, a)))
        return [report.assumed for report in reports if report and report.measured.scale != 1]

    def _on_fidelity(self, esp: int, report: FidelityReport) -> None:
        known = self._measured.setdefault(esp, {})
        last = known.get(report.peer)
        if last is None or last.measured.at <= report.measured.at:
            known[report.peer] = report
            if report.measured.scale != (1 if last is None else last.measured.scale):
                self._changed()

    def _on_report(self, esp: int, report: Report) -> None:
        last = self.reports.get(esp)
        if report.term <= self._left.get(esp, -1) or (last and report.sent < last.sent):
            return
        held = self._inventories.get(esp)
        is_held = last is not None and last.inventory_time == report.inventory_time
        if (inventory := report.inventory or (held if is_held else None)) is None:
            # This EDC has restarted, or has given the node up for dead meanwhile.
            self._ctx.send(esp, AskInventory(report.term))
            return
        self.reports[esp], self._inventories[esp] = report, inventory
        self._liveness.hear(esp)
        self._ctx.send(esp, Heard(report.term, report.inventory_time))
        if last is None or held != inventory or last.term != report.term:
            self._changed()
        self._reported(esp, report)

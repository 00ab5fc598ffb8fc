"""The entanglement service provider (ESP): a repeater, with the layers that serve requests."""

from emulator.actor import Context
from emulator.messages.base import Inspect
from emulator.messages.records import TableView
from nodes.config import EspConfig
from nodes.control.decentralised.control import DecentralisedControl, Pricing
from nodes.control.load import LoadReporter
from nodes.control.uplink import Uplink
from nodes.overlay.overlay import Overlay
from nodes.policies.lookup import LOOKUPS, Lookup
from nodes.policies.stocking import STOCK_POLICIES, StockPolicy
from nodes.repeater import Repeater
from nodes.routing.announcer import Announcer
from nodes.routing.finder import RouteFinder
from nodes.routing.quantum_table import QuantumRoutingTable
from nodes.routing.router import Router
from nodes.routing.site import Site
from nodes.routing.tree_router import TreeRouter
from nodes.stack import maker_of


class Esp(Repeater):
    def __init__(self, ctx: Context, config: EspConfig, pricing: Pricing | None = None) -> None:
        super().__init__(ctx, config, pricing)
        node, routing, stack, tables = config.node, config.node.routing, self._stack, self._tables
        stack.serve_requests()

        stocking = maker_of(
            node, routing.stock_policy, StockPolicy, STOCK_POLICIES, routing.options
        )
        self._overlay = overlay = Overlay(stack.layers, stack.chains, tables, stocking)
        if isinstance(self._control, Uplink):
            self._report_load(self._control)

        site = Site(ctx, node, stack.layers.port, tables, stack.timeouts)
        lookup = maker_of(node, routing.lookup, Lookup, LOOKUPS, routing.options)()
        self._table = QuantumRoutingTable(site, overlay, lookup)
        self._finder = RouteFinder(site, self._table, lambda: self._control.edc)
        Announcer(site, lookup.announces)
        router = Router(
            ctx, config, tables, stack.chains, overlay, self._finder, self._health.alive
        )
        TreeRouter(site, router, stack.trees)
        ctx.on(Inspect, self._on_inspect)

    def _report_load(self, uplink: Uplink) -> None:
        layers = self._stack.layers
        LoadReporter(
            self._ctx,
            self._tables,
            uplink,
            lambda: layers.memory.meter.by_requests.total() / layers.memory.capacity,
            {peer: fibre.load.total for peer, fibre in layers.links.fibres.items()},
            lambda hop: len(self._overlay.links[hop].stock),
        )

    def _stock_fidelities(self) -> list[float]:
        return self._overlay.fidelities()

    def _tick(self) -> None:
        super()._tick()
        self._finder.tick()

    def _on_inspect(self, _sender: int, _inspect: Inspect) -> None:
        tables, rows = self._tables, self._table.rows()
        state = self._table.state(len(self._stack.layers.memory.qubits))
        state["cached_routes"] = len(self._finder.cache)
        if isinstance(self._control, DecentralisedControl):
            state |= self._control.state()
        self._ctx.record(TableView(self._control.edc, tables.version, tables.profile, rows, state))

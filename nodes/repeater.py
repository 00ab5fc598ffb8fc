"""The repeater: a node of the backbone that makes links, swaps and purifies for others.

It watches its fibres and takes part in the control plane, so that paths can lead through it. An ESP
does all that too, and adds a quantum address, overlay links, routing and edge nodes.
"""

from emulator.actor import Context
from emulator.messages.base import Start
from emulator.messages.chains import Ending
from nodes.config import EspConfig
from nodes.control.decentralised.control import DecentralisedControl, Pricing
from nodes.control.tables import InstalledTables
from nodes.control.uplink import Uplink
from nodes.link.health import Health
from nodes.network.chain.onward import Ways
from nodes.stack import Stack


class Repeater:
    """With no EDC it needs `pricing`, to work out what its own fibres cost."""

    def __init__(self, ctx: Context, config: EspConfig, pricing: Pricing | None = None) -> None:
        node = config.node
        self._ctx = ctx
        self._space = node.space
        self._tables = tables = InstalledTables(ctx, config.cluster.values())
        ways = Ways(tables.path_to, lambda peer: self._health.is_usable(peer))
        self._stack = stack = Stack(ctx, node, ways)
        self._health: Health = Health(ctx, node, stack.probes)
        self._health.failed.connect(self._on_fibre_failed)
        self._control: Uplink | DecentralisedControl
        if config.decentralised is None:
            self._control = Uplink(ctx, config, tables, self._health, self._stock_fidelities)
        else:
            assert pricing is not None
            self._control = DecentralisedControl(
                ctx, node, config.decentralised, tables, self._health.working_fibres, pricing
            )
        stack.monitor.reported.connect(self._control.report_fidelity)
        ctx.on(Start, self._on_start)

    def _stock_fidelities(self) -> list[float]:
        return []

    def _on_start(self, _sender: int, _start: Start) -> None:
        self._health.start()
        self._control.start()
        self._stack.start(self._tick)

    def _tick(self) -> None:
        self._health.tick()
        self._control.tick()

    def _on_fibre_failed(self, peer: int) -> None:
        ending = Ending.DESTINATION_DOWN if self._space.is_edge(peer) else Ending.NO_ROUTE
        self._stack.chains.end_over(peer, ending)

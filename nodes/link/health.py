"""What an ESP or a repeater can tell of its fibres, from hellos and from how long heralds take."""

from dataclasses import dataclass

from emulator.actor import OVER_FIBRE, Context
from emulator.hardware import STALL_FACTOR, LinkModel
from emulator.liveness import Liveness
from emulator.messages.control import FibreReport, Hello
from emulator.messages.hardware import Heralded, Stalled
from emulator.messages.records import Notice
from nodes.config import NodeConfig
from nodes.events import Signal
from nodes.link.probes import MOST_OWED, Probes

SAMPLE = 16
"""Heralds per verdict. A healthy fibre then seems NOTABLE times slower once in 30 million."""

NOTABLE = 3.0
UNUSABLE = STALL_FACTOR / 2


@dataclass(slots=True)
class Gauge:
    model: LinkModel
    slowdown: float = 1.0
    heralds: int = 0
    rounds: int = 0


class Health:
    def __init__(self, ctx: Context, config: NodeConfig, probes: Probes) -> None:
        self._ctx = ctx
        self._probes = probes
        self._edge_nodes = set(filter(config.space.is_edge, config.fibres))
        self._gauges = {
            peer: Gauge(model)
            for peer, model in config.fibres.items()
            if peer not in self._edge_nodes
        }
        self.alive = Liveness(ctx, config.timing)
        self.failed: Signal[[int]] = Signal(ctx)
        """The fibre to this peer is of no more use."""
        ctx.on(Hello, lambda sender, _hello: self.alive.hear(sender))
        ctx.on(Heralded, self._on_herald)
        ctx.on(Stalled, self._on_stall)

    def start(self) -> None:
        """Every neighbour counts as alive until it has had time to speak."""
        for peer in (*self._gauges, *self._edge_nodes):
            self.alive.hear(peer)

    def tick(self) -> None:
        ctx = self._ctx
        for peer in self.alive.fallen_silent():
            if peer in self._edge_nodes:
                ctx.record(Notice("edge-down", (peer,)))
            else:
                ctx.record(Notice("link-down", (ctx.address, peer)))
            self.failed.emit(peer)
        for peer, gauge in self._gauges.items():
            ctx.send(peer, Hello(), OVER_FIBRE)
            # Traffic may avoid a suspect fibre, and then only test pairs show that it is well.
            if gauge.slowdown > 1 and peer in self.alive:
                self._probes.test(peer, MOST_OWED)

    def working_fibres(self) -> tuple[FibreReport, ...]:
        return tuple(
            g.model.report(peer, g.slowdown)
            for peer, g in self._gauges.items()
            if peer in self.alive and g.slowdown < UNUSABLE
        )

    def is_usable(self, peer: int) -> bool:
        gauge = self._gauges.get(peer)
        return (gauge is None or gauge.slowdown < UNUSABLE) and peer in self.alive

    def _on_herald(self, _sender: int, herald: Heralded) -> None:
        gauge = self._gauges.get(herald.peer)
        if gauge is not None and herald.rounds:
            gauge.heralds += 1
            gauge.rounds += herald.rounds
            if gauge.heralds == SAMPLE:
                self._judge(herald.peer, gauge.rounds * gauge.model.success() / SAMPLE)

    def _on_stall(self, _sender: int, stall: Stalled) -> None:
        if stall.peer in self._gauges:
            self._judge(stall.peer, STALL_FACTOR)

    def _judge(self, peer: int, slowdown: float) -> None:
        gauge = self._gauges[peer]
        gauge.heralds = gauge.rounds = 0
        # Small changes are noise, and reporting them would keep the EDC replanning.
        if slowdown < NOTABLE / 2:
            gauge.slowdown = 1.0
        elif not 1 / NOTABLE < slowdown / gauge.slowdown < NOTABLE:
            if slowdown > gauge.slowdown:
                self._ctx.record(Notice("link-degraded", (self._ctx.address, peer)))
            if slowdown >= UNUSABLE:
                self.failed.emit(peer)
            gauge.slowdown = slowdown

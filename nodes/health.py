"""What an ESP can tell of its own fibres: from hellos, and from how long heralds take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from emulator.actor import OVER_FIBRE
from emulator.hardware import STALL_FACTOR, LinkModel
from emulator.liveness import Liveness
from emulator.messages.chains import TEST_PRIORITY, Ending, RequestInfo
from emulator.messages.control import FibreReport, Hello
from emulator.messages.hardware import Fate, Heralded, Stalled
from emulator.messages.records import Notice
from nodes.chains.visit import Chain, Owner
from nodes.config import EspConfig
from nodes.parts import NodeParts
from nodes.probes import open_test_chain
from nodes.upkeep.ebits import Ebit

SAMPLE = 16
"""Heralds per verdict. A healthy fibre then seems NOTABLE times slower once in 30 million."""

NOTABLE = 3.0
UNUSABLE = STALL_FACTOR / 2
PROBES = 4
"""Test pairs per heartbeat on a suspect fibre, which traffic may be avoiding."""


@dataclass(slots=True)
class Gauge:
    model: LinkModel
    slowdown: float = 1.0
    heralds: int = 0
    rounds: int = 0


class Health:
    def __init__(self, parts: NodeParts, config: EspConfig) -> None:
        self._parts = parts
        self._ctx = parts.ctx
        self._edge_nodes = set(config.cluster.values())
        self._gauges = {
            peer: Gauge(model)
            for peer, model in config.node.fibres.items()
            if peer not in self._edge_nodes
        }
        self._probing: set[int] = set()
        self.alive = Liveness(parts.ctx, parts.timing)
        parts.is_usable = self._is_usable
        parts.ctx.on(Hello, lambda sender, _hello: self.alive.hear(sender))
        parts.ctx.on(Heralded, self._on_herald)
        parts.ctx.on(Stalled, self._on_stall)

    def start(self) -> None:
        """Every neighbour counts as alive until it has had time to speak."""
        for peer in self._parts.config.fibres:
            self.alive.hear(peer)

    def tick(self) -> None:
        ctx = self._ctx
        for peer in self.alive.fallen_silent():
            if peer in self._edge_nodes:
                ctx.record(Notice("edge-down", (peer,)))
                self._parts.chains.cancel_over(peer, Ending.DESTINATION_DOWN)
            else:
                ctx.record(Notice("link-down", (ctx.address, peer)))
                self._parts.chains.cancel_over(peer, Ending.NO_ROUTE)
        for peer, gauge in self._gauges.items():
            ctx.send(peer, Hello(), OVER_FIBRE)
            # Both ends probe, since the other may have restarted and suspect nothing.
            if gauge.slowdown > 1 and peer in self.alive:
                self._probe(peer, PROBES)

    def working_fibres(self) -> tuple[FibreReport, ...]:
        return tuple(
            FibreReport(peer, g.model.km, g.model.link_fidelity, g.model.rate / g.slowdown)
            for peer, g in self._gauges.items()
            if peer in self.alive and g.slowdown < UNUSABLE
        )

    def _is_usable(self, peer: int, info: RequestInfo) -> bool:
        gauge = self._gauges.get(peer)
        trusted = gauge is None or gauge.slowdown < UNUSABLE or info.priority == TEST_PRIORITY
        return trusted and peer in self.alive

    def _probe(self, peer: int, count: int) -> None:
        """One at a time. Only their heralds matter, so they are not measured."""
        if count and peer not in self._probing and not self._ctx.stopping:
            self._probing.add(peer)
            owner = Owner(self._on_test_pair, partial(self._on_probed, peer, count))
            open_test_chain(self._parts, peer, owner)

    def _on_test_pair(self, ebit: Ebit) -> None:
        self._parts.halves.discard(ebit, Fate.TEST)

    def _on_probed(self, peer: int, count: int, _chain: Chain, ending: Ending) -> None:
        self._probing.remove(peer)
        if ending is Ending.DONE:
            self._probe(peer, count - 1)

    def _on_herald(self, _sender: int, herald: Heralded) -> None:
        gauge = self._gauges.get(herald.peer)
        if gauge is not None and herald.rounds:
            gauge.heralds += 1
            gauge.rounds += herald.rounds
            if gauge.heralds == SAMPLE:
                slowdown = gauge.rounds * gauge.model.success() / SAMPLE
                # The herald may be one that this node has promised only to note.
                self._judge(herald.peer, slowdown, self._ctx.unhurried)

    def _on_stall(self, _sender: int, stall: Stalled) -> None:
        if stall.peer in self._gauges:
            self._judge(stall.peer, STALL_FACTOR, self._ctx.soon)

    def _judge(self, peer: int, slowdown: float, act: Callable[[Callable[[], None]], None]) -> None:
        gauge = self._gauges[peer]
        gauge.heralds = gauge.rounds = 0
        # Small changes are noise, and reporting them would keep the EDC replanning.
        if slowdown < NOTABLE / 2:
            gauge.slowdown = 1.0
        elif not 1 / NOTABLE < slowdown / gauge.slowdown < NOTABLE:
            act(partial(self._react, peer, slowdown, slowdown > gauge.slowdown))
            gauge.slowdown = slowdown

    def _react(self, peer: int, slowdown: float, is_worse: bool) -> None:
        if is_worse:
            self._ctx.record(Notice("link-degraded", (self._ctx.address, peer)))
        if slowdown >= UNUSABLE:
            self._parts.chains.cancel_over(peer, Ending.NO_ROUTE)

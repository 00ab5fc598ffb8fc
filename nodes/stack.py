"""The layers that every kind of node has, built from the bottom up."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from emulator.actor import Context
from emulator.policy import P, make_policy, policy_class
from nodes.apps.catalog import Catalog
from nodes.config import NodeConfig
from nodes.device.decay import Decay
from nodes.device.memory import Memory
from nodes.device.port import Port
from nodes.link.links import Links
from nodes.link.monitor import FidelityMonitor
from nodes.link.probes import Probes
from nodes.network.chain.chains import Chains
from nodes.network.chain.onward import Ways
from nodes.network.chain.plan import grace_of, pace_of
from nodes.network.ebits import Ebits
from nodes.network.hosted.host import host_protocol
from nodes.network.layers import Layers
from nodes.network.mail import Watchdog
from nodes.network.purification import Purifier
from nodes.network.tree.trees import Trees
from nodes.policies.admission import ADMISSION_POLICIES, AdmissionPolicy
from nodes.policies.queueing import QUEUE_POLICIES, QueuePolicy
from nodes.policies.swapping import SWAP_ORDERS, SwapOrder
from nodes.queue_order import QueueOrder
from nodes.requests.party import Network
from nodes.requests.sessions import Sessions
from nodes.sharing.admission import Admission
from nodes.sharing.allocator import Allocator, stock_capacity
from nodes.timeouts import Timeouts


def maker_of(
    config: NodeConfig, name: str, base: Any, built_in: Mapping[str, type[P]], options: Any
) -> Callable[[], P]:
    """For instances of the policy that a scenario's key names."""
    return partial(make_policy, policy_class(name, base, built_in, config.plugins), options)


class Stack:
    """Only a node's own wiring sees this. Each part is handed what it needs from it."""

    def __init__(self, ctx: Context, config: NodeConfig, ways: Ways) -> None:
        routing, options = config.routing, config.policy_options
        queue = maker_of(config, config.queue, QueuePolicy, QUEUE_POLICIES, options)
        admit = maker_of(config, config.admission, AdmissionPolicy, ADMISSION_POLICIES, options)
        swap_order = maker_of(config, routing.swapping, SwapOrder, SWAP_ORDERS, routing.options)
        self.timeouts = timeouts = Timeouts(ctx, config.timing)

        port = Port(ctx, config)
        memory, decay = Memory(ctx, port, config.model.memory), Decay(ctx, config.model)

        links = Links(ctx, config, port, memory, decay, partial(QueueOrder, queue))
        self.probes = Probes(ctx, config, port, memory, decay, links)
        self.monitor = FidelityMonitor(ctx, links, self.probes, config.probe_period)

        for_stock = stock_capacity(memory.capacity, len(config.fibres))
        if config.protocol is not None:
            for_stock = memory.capacity
        pause = max([grace_of(pace_of(f), config) for f in config.fibres.values()], default=0)
        allocator = Allocator(ctx, memory, QueueOrder(queue), for_stock, pause)
        admission = Admission(ctx, admit)

        ebits = Ebits(ctx, config.timing, memory, timeouts)
        purifier = Purifier(ctx, config, port, memory, ebits, timeouts)
        self.layers = Layers(
            ctx, config, port, memory, decay, links, allocator, admission, ebits, purifier
        )
        self._watchdog = Watchdog(ctx, config.timing)
        self.chains = Chains(self.layers, swap_order(), ways, self._watchdog, timeouts)
        self.trees = Trees(self.layers, self.chains.open, self._watchdog, timeouts)

        demands = host_protocol(self.layers, config.protocol, timeouts) if config.protocol else None
        self._network = Network(self.layers, self.chains, self.trees, timeouts, demands)

    def serve_requests(self) -> None:
        """Add the layers that make this node a party to requests."""
        Sessions(self._network, Catalog(self.layers.config.plugins).script)

    def start(self, tick: Callable[[], None]) -> None:
        """Call `tick` once per heartbeat, beside the upkeep of these layers."""
        layers = self.layers

        def heartbeat() -> None:
            layers.port.tick()
            layers.allocator.tick()
            self._watchdog.tick()
            tick()
            layers.ctx.flush_counts()

        layers.ctx.every(layers.config.timing.heartbeat, heartbeat)

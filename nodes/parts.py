"""The parts that every node has, and that its protocols share."""

from collections.abc import Callable
from functools import partial

from emulator.actor import Context
from emulator.messages.chains import RequestInfo
from emulator.messages.control import Path
from emulator.messages.records import Notice
from emulator.policy import make_policy, policy_class
from nodes.chains.registry import Chains
from nodes.chains.visit import Visit
from nodes.config import NodeConfig
from nodes.load import FibreLoad
from nodes.policies.queueing import QUEUE_POLICIES, QueuePolicy
from nodes.policies.swapping import SWAP_ORDERS, Asap, SwapOrder
from nodes.port import Port
from nodes.sharing.memory import Memory
from nodes.sharing.order import QueueOrder
from nodes.sharing.overload import Backlog
from nodes.upkeep import estimates
from nodes.upkeep.ebits import Halves
from nodes.upkeep.links import Links
from nodes.upkeep.purification import Purifier
from nodes.upkeep.wear import Wear


class NodeParts:
    """`path_to` gives the fibre path to a node, if this node knows one."""

    route: Callable[[Visit], None]
    """Decides on each packet that stops here. The node sets it."""

    def __init__(
        self, ctx: Context, config: NodeConfig, path_to: Callable[[int], Path | None]
    ) -> None:
        self.ctx = ctx
        self.config = config
        self.timing = config.timing
        self.path_to = path_to
        self.is_usable: Callable[[int, RequestInfo], bool] = lambda _peer, _info: True
        """Whether the fibre to a peer is believed to work."""

        self.rates = estimates.decay_rates(config.model)
        self.swap_factors = estimates.swap_factors(config.model)
        self.link_factors = {peer: fibre.correlations for peer, fibre in config.fibres.items()}
        self.wear = Wear(self) if config.model.wears else None

        routing, plugins = config.routing, config.plugins
        swap_order = policy_class(routing.swapping, SwapOrder, SWAP_ORDERS, plugins)  # type: ignore[type-abstract]
        self.swap_order = make_policy(swap_order, routing.options)
        plain = type(self.swap_order) is Asap and config.model.swap_success == 1 and not self.wear
        self.safe_for = config.model.cutoff if plain else 0
        """How long after a chain's first pair this node is sure to lose none of its segments."""
        model = config.model
        self.swap_time = 2 * self.timing.min_delay + model.gate_time + model.measure_time
        """From the order to the outcome."""
        queue = policy_class(config.queue, QueuePolicy, QUEUE_POLICIES, plugins)  # type: ignore[type-abstract]
        self._queue_policy = partial(make_policy, queue, config.queue_options)
        self._backlogs: dict[int, Backlog] = {}
        self.fibre_loads = {peer: FibreLoad(ctx) for peer in config.fibres}
        self._noticed_until = 0

        self.port = Port(ctx, config)
        self.memory = Memory(ctx, config, self.port, QueueOrder(self._queue_policy))
        self.halves = Halves(ctx, config.timing, self.memory, self.timed_out)
        self.purifier = Purifier(ctx, config, self.port, self.memory, self.halves, self.timed_out)
        self.chains = Chains(self)
        self.links = Links(self)

    def backlog(self, peer: int) -> Backlog:
        backlog = self._backlogs.get(peer)
        if backlog is None:
            order, rate = QueueOrder(self._queue_policy), self.config.fibres[peer].rate
            backlog = self._backlogs[peer] = Backlog(
                self.ctx, order, rate, 2 * self.timing.round_trip
            )
        return backlog

    def timed_out(self, kind: str) -> None:
        """Something that only a fault can cause has happened."""
        ctx = self.ctx
        if not ctx.stopping:
            ctx.counts[f"timeouts_{kind}"] += 1
            if ctx.now >= self._noticed_until:
                self._noticed_until = ctx.now + self.timing.heartbeat
                ctx.record(Notice("timeout", (ctx.address,)))

    def start(self, tick: Callable[[], None]) -> None:
        """Call `tick` once per heartbeat, beside the upkeep of these parts."""

        def heartbeat() -> None:
            self.port.tick()
            self.memory.tick()
            self.chains.watchdog.tick()
            tick()
            self.ctx.flush_counts()

        self.ctx.every(self.timing.heartbeat, heartbeat)

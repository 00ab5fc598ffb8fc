"""The edge node. It knows its own address and its ESP, and leaves routing to that ESP (Box 1)."""

from msgspec.structs import replace

from emulator.actor import OVER_FIBRE, Context
from emulator.messages.base import Start
from emulator.messages.chains import Ending, Leg, Routed
from emulator.messages.control import Hello
from emulator.messages.trees import Edge
from nodes.config import NodeConfig
from nodes.network.chain.chains import Stopped
from nodes.network.chain.onward import Ways
from nodes.network.tree.branch import Fork
from nodes.network.tree.trees import Arrival
from nodes.stack import Stack


class EdgeNode:
    def __init__(self, ctx: Context, config: NodeConfig) -> None:
        self._ctx = ctx
        self._address = config.address
        (self._esp,) = config.fibres
        stack = Stack(ctx, config, Ways({self._esp: (self._esp,)}.get, config.fibres.__contains__))
        stack.serve_requests()
        self._chains = stack.chains
        self._chains.stopped.connect(self._route)
        self._trees = stack.trees
        self._trees.arrived.connect(self._split)
        self._esp_address = config.space.address(self._esp)
        ctx.on(Start, lambda _sender, _start: stack.start(self._tick))

    def _tick(self) -> None:
        self._ctx.send(self._esp, Hello(), OVER_FIBRE)

    def _split(self, packet: Arrival) -> None:
        """A source sends all its destinations to its ESP, and a destination is a leaf."""
        forks = []
        if packet.source == self._address:
            edge = Edge(self._ctx.address, self._esp, (), Routed())
            forks.append(Fork(edge, self._esp_address, packet.destinations, children=1))
        self._trees.split(packet, forks)

    def _route(self, packet: Stopped) -> None:
        classical = packet.classical
        if len(classical.nodes) == 1:
            legs = classical.legs or (Leg(self._esp, (self._esp,)),)
            self._chains.forward(packet._replace(classical=replace(classical, legs=legs)))
        elif packet.addresses[1] == self._address:
            self._chains.forward(packet)
        else:
            self._chains.end(classical.chain, Ending.NO_ROUTE)

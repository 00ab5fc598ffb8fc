"""A bench whose nodes host a protocol. With none given, the test makes the protocol's calls."""

from emulator.messages.base import Start
from emulator.messages.records import PolicyFailed
from emulator.plugins import Plugin
from emulator.scripts.station import ProtocolConfig
from nodes.network.hosted.base import Protocol
from tests.nodes.unit.bench import US, Bench, Owner, info

NAMES = "abcdefgh"


class Idle(Protocol):
    async def run(self, node):
        pass


class Call:
    """Awaits an operation in a task of its node."""

    value = "pending"

    def __init__(self, node, operation):
        node.start(self._await(operation))

    async def _await(self, operation):
        self.value = await operation


class Hosts(Bench):
    """The nodes are named a, b, c and so on. `nodes` holds what their protocols were handed."""

    def __init__(self, nodes, link=None, protocol=Idle, slot=None, floor=0.0, options=(), **more):
        handed = self.nodes = []

        def run(instance, node):
            handed.append(node)
            return protocol.run(instance, node)

        self._class = type(protocol.__name__, (protocol,), {"run": run})
        names, plugin = (*NAMES[:nodes], "edc"), Plugin.of(self._class)
        self.protocol = ProtocolConfig(plugin, names, dict(options), slot, floor, nodes)
        super().__init__(nodes, link, **more)
        for node in range(nodes):
            self.tell(node, Start())

    def result(self, node, operation):
        call = Call(node, operation)
        self.run()
        return call.value

    def link(self, first, second=None, attempts=0):
        """Makes a pair in 3 µs, of which it is 1 µs old. Gives its qubits at the two nodes."""
        second = first + 1 if second is None else second
        a, b = self.nodes[first], self.nodes[second]
        calls = Call(a, a.attempt(b.name)), Call(b, b.attempt(a.name))
        self.run(2 * US)
        assert self.hardware.herald(first, second, attempts=attempts)
        self.run(US)
        return calls[0].value[0], calls[1].value[0]

    def row(self):
        """A pair on each fibre. Gives each node's qubits, from left to right."""
        qubits = [qubit for first in range(len(self) - 1) for qubit in self.link(first)]
        return [qubits[max(0, 2 * node - 1) : 2 * node + 1] for node in range(len(self))]

    def request(self, source, destination, request=None, most=1):
        request, owner = request or info(), Owner(self, self[source])
        owner.demands = self.nodes[source]._demands
        owner.stream = owner.demands.open(request, destination, request.pairs, most, owner)
        self.run(0)
        return owner

    def complaints(self):
        self.run()
        return [record.text for record in self.sent(PolicyFailed)]

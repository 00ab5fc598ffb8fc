"""A few nodes in a line, with no bus, no EDC and no physics. The test plays every higher layer."""

import math
from heapq import heappop, heappush
from itertools import count, pairwise

from msgspec.structs import replace

from emulator.actor import ActorSpec, Context
from emulator.addresses import LAUNCHER, AddressSpace
from emulator.hardware import LinkModel, LinkSettings, NodeModel
from emulator.messages import hardware as hw
from emulator.messages.base import Alarm, Stop
from emulator.messages.chains import ClassicalHeader, Demand, Leg
from emulator.messages.codec import decode_bundle, encode
from emulator.messages.records import Counts
from emulator.messages.sharing import RequestInfo
from emulator.routing import Routing
from emulator.timing import NEVER, Timing
from nodes.config import NodeConfig
from nodes.device.qubits import EBIT
from nodes.network.chain.onward import Ways
from nodes.stack import Stack
from tests.nodes.unit.scripted_hardware import ScriptedHardware

US, MS = 1000, 1_000_000
HOP = 10 * US
"""A message takes so long over each fibre, and 1 µs between a node and its hardware."""
SERVICE = 99
TIMING = Timing(US, 200 * US, 10 * MS, 35 * MS, 2 * MS, 5 * MS, 50 * MS, MS, MS, 1000 * MS)
NODE = NodeModel(8, math.inf, math.inf, 0.0, 0.0, 1.0, 0, 0, NEVER)


def fibre(fidelity=1.0, success=1.0, rate=1000):
    """Of 2 km, with Werner pairs."""
    w, round_time = (4 * fidelity - 1) / 3, round(1e9 * success / rate)
    settings = LinkSettings(2.0, "midpoint", 0.2, 1, 1, 1, 1e9 / round_time, 1, fidelity)
    times = (HOP, round_time, 0, 10**9)
    return LinkModel(settings, *times, success, success, None, (w, w, w), fidelity, 1 / rate, rate)


def info(request=1, priority=0, pairs=1, flow=0, deadline=NEVER // 2, **more):
    """A request with a higher number was issued later."""
    return RequestInfo(request, flow, priority, max(0, request), deadline, pairs, **more)


class Node:
    def __init__(self, bench, address, config):
        self.ctx = Context(ActorSpec(address, f"n{address}", "esp", 1, b"", min_delay=US))
        self.config, self.unusable = config, set()

        def path_to(stop):
            stop = max(stop, ~stop)
            step = 1 if stop > address else -1
            return tuple(range(address + step, stop + step, step)) if stop < len(bench) else None

        self.stack = Stack(self.ctx, config, Ways(path_to, lambda peer: peer not in self.unusable))
        self.layers, self.chains = self.stack.layers, self.stack.chains
        self.memory, self.allocator = self.layers.memory, self.layers.allocator


class Bench(list):
    """Keywords change the node's model, or else its routing, or else its configuration.

    `fibres` lists pairs of nodes, for a network that is no line.
    """

    protocol = None
    """The one that the nodes host, beside the chain."""

    def __init__(self, nodes, link=None, memories=(), fibres=None, **changes):
        self.now = 0
        self.fibres = fibres or list(pairwise(range(nodes)))
        self.hardware = ScriptedHardware(self.from_hardware, lambda: self.now)
        self.log = []
        """Of (time, sender, receiver, message), as each was sent."""
        self.delay = lambda sender, to, message: 0
        """Beyond the usual, or None to lose that message."""
        self._events, self._order = [], count()
        self._contexts = {}

        def of(kind):
            return {key: changes.pop(key) for key in list(changes) if key in kind.__struct_fields__}

        model, routing = replace(NODE, **of(NodeModel)), Routing(**of(Routing))
        for n in range(nodes):
            own = replace(model, memory=memories[n]) if memories else model
            links = {a + b - n: link or fibre() for a, b in self.fibres if n in (a, b)}
            basics = (n, AddressSpace.sized(nodes, 1), SERVICE, own, links, TIMING, routing)
            config = NodeConfig(*basics, "storage", "fifo", "none", {}, {}, protocol=self.protocol)
            self.append(Node(self, n, replace(config, **changes)))
            self.connect(self[n].ctx)

    def connect(self, ctx):
        self._contexts[ctx.address] = ctx
        # No actor ever gets this message, so it serves to run what a test's call has left to do.
        ctx.on(hw.Wipe, lambda _sender, _message: None)

    def tell(self, to, message, sender=LAUNCHER):
        self._post(0, sender, to, [message])
        self.run(0)

    def from_hardware(self, node, message):
        self._post(US, SERVICE, node, [message])

    def run(self, duration=200 * US):
        """By default, for long enough that all talk ends."""
        until = self.now + duration
        for address in self._contexts:
            self._step(LAUNCHER, address, [hw.Wipe(address)])
        while self._events and self._events[0][0] <= until:
            self.now, _, sender, to, bundle = heappop(self._events)
            self._step(sender, to, bundle)
        self.now = until
        for ctx in self._contexts.values():
            ctx.now = until

    def herald(self, *fibres):
        """One pair on each of these fibres in turn. Fibre n joins node n with the next."""
        for first in fibres:
            self.run(0)
            assert self.hardware.herald(first, first + 1), f"fibre {first} is not being tried"
            self.run()

    def rounds(self, number):
        """In each, every fibre that is being tried makes a pair."""
        self.run()
        for _ in range(number):
            for ends in self.fibres:
                self.hardware.herald(*ends)
            self.run(MS)

    def start_heartbeats(self):
        for node in self:
            node.stack.start(lambda: None)

    def stop(self):
        for node in range(len(self)):
            self.tell(node, Stop())
        self.run()

    def sent(self, kind, sender=None, to=None):
        return [
            message
            for _, a, b, message in self.log
            if type(message) is kind and sender in (None, a) and to in (None, b)
        ]

    def times(self, kind):
        return [time for time, _, _, message in self.log if type(message) is kind]

    def lose(self, *kinds):
        """From now on, all messages of these kinds and no others."""
        self.delay = lambda sender, to, message: None if type(message) in kinds else 0

    def count(self, name):
        flushed = sum(record.counts.get(name, 0) for record in self.sent(Counts))
        return flushed + sum(node.ctx.counts.get(name, 0) for node in self)

    def taken(self):
        return [node.memory.capacity - node.memory.free for node in self]

    def trying(self):
        """For each fibre, the attempts that its two ends have ordered."""
        attempts = self.hardware.attempts
        return [(len(attempts(a, b)), len(attempts(b, a))) for a, b in self.fibres]

    def is_clean(self):
        self.run()
        empty = not any(node.memory.qubits or node.memory.accounts for node in self)
        return empty and not any(self.taken()) and self.hardware.is_empty

    def header(self, first, last, request=None, demand=None, **fields):
        request = request or info()
        fields = {"legs": (Leg(last),)} | fields
        demand = demand or Demand(request.pairs)
        return ClassicalHeader(self[first].ctx.handle(), request, demand, **fields)

    def chain(self, first, last, request=None, demand=None, **fields):
        owner = Owner(self, self[first])
        header = self.header(first, last, request, demand, **fields)
        owner.number, owner.stream = header.chain, self[first].chains.open(header, owner)
        self.run()
        return owner

    def is_whole(self, ebit):
        """Whether it joins the qubits that it names, and owes the correction that it names."""
        hardware = self.hardware
        truth = (hardware.partner[ebit.tag], hardware.frame[ebit.tag])
        half = self[ebit.peer].layers.ebits.halves[ebit.tag]
        return truth == (ebit.remote, ebit.frame) and half.qubit.handle == ebit.remote

    def _post(self, delay, sender, to, bundle):
        heappush(self._events, (self.now + delay, next(self._order), sender, to, bundle))

    def _step(self, sender, to, bundle):
        if to == SERVICE:
            for order in bundle:
                self.hardware.take(sender, order)
            return
        for receiver, delay, payload in self._contexts[to].step(self.now, sender, encode(bundle)):
            for message in decode_bundle(payload):
                self._send(to, receiver, max(0, delay), message)

    def _send(self, sender, to, delay, message):
        if isinstance(message, Alarm):
            self._post(delay, sender, to, [message])
            return
        self.log.append((self.now, sender, to, message))
        if to == SERVICE:
            self._post(US, sender, to, [message])
        elif to in self._contexts and (extra := self.delay(sender, to, message)) is not None:
            self._post(max(US, HOP * abs(to - sender)) + extra, sender, to, [message])


class Owner:
    """Notes what a stream or a maker tells it, and keeps the ebits."""

    def __init__(self, bench, node):
        self._bench, self._layers = bench, node.layers
        self.ebits, self.lacking, self.endings, self.forks, self.given_up = [], [], [], [], []
        self.terms = self.news = None
        self.setbacks = self.yields = 0

    def got(self, ebit, lacking=0):
        self.ebits.append(ebit)
        self.lacking.append(lacking)
        self._layers.memory.keep(ebit.qubit, EBIT, lambda fate: self._drop(ebit, fate))

    def failed(self, news):
        self.news = news
        self.endings.append(news.ending)

    def spend(self):
        while self.ebits:
            self._layers.ebits.discard(self.ebits.pop(), hw.Fate.DELIVERED)
        self._bench.run()

    def on_start(self, stream, terms):
        self.terms = terms

    def on_ebit(self, stream, ebit):
        self.got(ebit)

    def on_setback(self):
        self.setbacks += 1

    def on_yield(self, stream):
        self.yields += 1

    def on_fork(self, stream, routes):
        self.forks.append(routes)

    def on_end(self, stream, news):
        self.failed(news)

    def _drop(self, ebit, fate):
        self.ebits.remove(ebit)
        self.given_up.append(fate)
        self._layers.ebits.discard(ebit, fate)

"""The control layers of ESPs with no EDC, joined by fibres and by nothing else."""

import heapq
import random
from collections import Counter
from itertools import count
from types import SimpleNamespace

import networkx as nx

from controller.planning import Rules, cost_unit, neighborhood_size, plan_decentralised
from emulator.actor import ActorSpec, Context
from emulator.addresses import LAUNCHER, AddressSpace
from emulator.decentralised import Decentralised
from emulator.messages.base import Start
from emulator.messages.codec import decode_bundle, encode
from emulator.messages.control import FibreReport
from emulator.messages.records import Settled
from emulator.routing import Routing
from launch.inputs.scenario.timeouts import choose_pacing
from nodes.control.decentralised.control import DecentralisedControl
from nodes.control.tables import InstalledTables

MIN_DELAY = 20
DELAY = 100
"""Of each fibre, in nanoseconds like the others."""


class Bench:
    """Change `graph`, and call `beat` for the ESPs to notice."""

    def __init__(self, graph, scheme="partial-anchor", k=3, seed=0, volunteers=None):
        self.graph, self._built = graph.copy(), graph
        proposer = None if volunteers is None else lambda *_: volunteers
        self.rules = Rules(scheme, k, anchors="elected", seed=seed, proposer=proposer)
        timing = SimpleNamespace(min_delay=MIN_DELAY, round_trip=2 * DELAY * len(graph))
        self.pacing = choose_pacing(timing, graph, graph)
        k = neighborhood_size(self.rules, len(graph))
        self._agreed = Decentralised(k, seed, volunteers, "", cost_unit(graph), self.pacing, 0, ())
        self.seen = {}
        """A fibre's cost as one of its ends sees it, by that end and the other."""
        self.now, self.loss, self.jitter = 0, 0.0, 0
        self.sent, self.last_change = Counter(), 0
        self.tables, self.controls, self.roles, self._contexts = {}, {}, {}, {}
        self._queue, self._numbers, self._rng = [], count(), random.Random(seed)
        for esp in graph:
            self.start(esp)
        self.beat()

    def start(self, esp):
        """Anew, with nothing remembered."""
        ctx = Context(ActorSpec(esp, str(esp), "esp", 0, b"", min_delay=MIN_DELAY))
        node = SimpleNamespace(
            fibres=list(self._built[esp]),
            space=AddressSpace.sized(len(self._built), 1),
            routing=Routing(self.rules.scheme),
            timing=SimpleNamespace(patience=4 * DELAY),
        )

        def working():
            fibres = self.graph.edges(esp, data="cost")
            return [FibreReport(b, self.seen.get((esp, b), km), 1, 1) for _, b, km in fibres]

        self._contexts[esp], self.tables[esp] = ctx, InstalledTables(ctx, ())
        control = self.controls[esp] = DecentralisedControl(
            ctx, node, self._agreed, self.tables[esp], working, lambda fibre: fibre.km
        )
        # The first Start begins the protocol, and each one is a heartbeat.
        ctx.on(Start, lambda *_: (self.tables[esp].version or control.start(), control.tick()))

    def beat(self):
        """One heartbeat, and all that follows from it. Returns how long tables went on changing."""
        began = self.last_change = self.now = self.now + 10 * DELAY
        self.sent.clear()
        for esp in self.graph:
            self._post(self.now, LAUNCHER, esp, encode([Start()]))
        while self._queue:
            self.now, _, sender, esp, payload = heapq.heappop(self._queue)
            assert self.now < began + 100 * self.pacing.crossing, "it never settled"
            for to, delay, bundle in self._contexts[esp].step(self.now, sender, payload):
                self._route(esp, to, delay, bundle)
        return self.last_change - began

    def check(self):
        """Every table is the one that the planner finds from the whole graph."""
        whole = nx.compose(nx.empty_graph(self._built), self.graph)
        plan = plan_decentralised(self.rules, whole, self._agreed.cost_unit)
        for esp in self.graph:
            tables, planned = self.tables[esp], plan.esps[esp]
            for field in ("anchor", "home", "relays", "anchor_peers", "announced", "members"):
                assert getattr(tables.profile, field) == getattr(planned, field), (esp, field)
            flags = {hop: entry.anchor for hop, entry in tables.entries.items()}
            assert flags == {hop: plan.esps[hop].anchor for hop in planned.links}
            everyone = nx.node_connected_component(whole, esp) - {esp}
            ends = everyone if self.rules.scheme == "shortest-path" else planned.links
            paths = {end: plan.path(esp, end) for end in ends}
            assert tables.paths == paths, (esp, tables.paths, paths)
        assert sum(role.repairs for role in self.roles.values()) == plan.repairs
        return plan

    def _route(self, esp, to, delay, bundle):
        if to == esp:
            self._post(self.now + max(delay, MIN_DELAY), esp, esp, bundle)
        elif to == LAUNCHER:
            for record in decode_bundle(bundle):
                if isinstance(record, Settled):
                    self.roles[esp] = record
                    self.last_change = self.now if record.changed else self.last_change
        elif self.graph.has_edge(esp, to) and self._rng.random() >= self.loss:
            self.sent.update(type(message).__name__ for message in decode_bundle(bundle))
            for _ in range(1 + (self.jitter and self._rng.random() < 0.3)):
                late = self._rng.randint(0, self.jitter)
                self._post(self.now + MIN_DELAY + DELAY + late, esp, to, bundle)

    def _post(self, time, sender, to, bundle):
        heapq.heappush(self._queue, (time, next(self._numbers), sender, to, bundle))

"""SquidASM's `run`: an inline run on the configuration's network, as one request.

Under SquidASM a link needs no signalling of its own: only the programs' messages, and the
handshake that begins a request for pairs, cross the clinks. So the network's own messages take no
time here, and `ClinkMailbox` holds those others back. If pairs have to be routed, which SquidASM
cannot do, every message takes the clinks.
"""

import random
import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise, permutations
from numbers import Integral
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from emulator.actor import OVER_LINE
from emulator.addresses import ends_of
from emulator.errors import InputError, InputWarning, RunError
from emulator.plugins import Plugin
from emulator.timing import nanoseconds
from launch.inputs.limits import MAX_SECONDS
from launch.inputs.scenario.chosen import chosen_after
from launch.inputs.scenario.overrides import with_values
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.scenario import GRAPH_SOURCE, Scenario
from launch.inputs.scenario.timeouts import default_deadline
from launch.inputs.topology import Topology
from launch.inputs.topology.draft import Draft
from launch.inputs.topology.rules import apply_rules
from launch.inputs.topology.squidasm_network import read_squidasm_network
from launch.programs.squidasm.clock import OVERHEAD, Clock
from launch.programs.squidasm.config import StackNetworkConfig, as_document
from launch.programs.squidasm.post import StalledError
from launch.programs.squidasm.rounds import Programs, Rounds
from launch.runtime.rounds import QUIET_NETWORK, run_until_failure
from nodes.apps.modules import ONE_PROGRAM_AT_A_TIME
from nodes.apps.netqasm.host import running
from nodes.apps.netqasm.netsquid import QFormalism

APP = "squidasm:programs"
PAIRS_WITHIN_DEADLINE = 10_000
"""A run is given up if no stack ends a round within the deadline of a request for so many."""
OVERHEAD_PER_WAIT = 3
"""Nanoseconds, on average."""
SHORT_T2 = 1e-5
"""Seconds. Below this, the overhead of an operation shows in a fidelity's third decimal."""


class Simulator:
    """What lasts from one of a script's runs to the next."""

    def __init__(self, seed: int, out: Path | None, values: Mapping[str, Any]) -> None:
        self._out = out
        self._values = values
        self._runs = 0
        self._told: set[str] = set()
        self._expects_mixtures = False
        self._rng = random.Random(seed)
        self.clock = Clock(self._tell)
        random.seed(seed)
        np.random.seed(self._rng.getrandbits(32))

    def set_random_state(self, seed: int | None = None, rng: Any = None) -> None:
        if rng is not None:
            seed = int(rng.randint(1 << 31))
        if seed is not None:
            self._rng.seed(int(seed))

    def set_qstate_formalism(self, formalism: object) -> None:
        self._expects_mixtures = formalism in (QFormalism.DM, QFormalism.SPARSEDM)

    def run(self, config: Any, programs: Mapping[str, Any], num_times: int = 1) -> list[list[Any]]:
        """A script's threads take turns, as their runs share one clock."""
        if running and running[-1].worker.is_running:
            raise RuntimeError("a program cannot start a run of its own")
        if not isinstance(num_times, Integral) or num_times < 0:
            raise ValueError(f"num_times must be a whole number, not {num_times!r}")
        topology = _topology(config)
        names = [site.name for site in topology.sites]
        for name in programs:
            if name not in names:
                raise InputError(f"a program is given for {name!r}; the stacks are {names}")
        if not (programs and num_times):
            return [[] for _ in names]
        with ONE_PROGRAM_AT_A_TIME:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                rounds, failure = self._run(topology, programs, int(num_times))
            for warning in caught:
                self._tell(str(warning.message))
            ended = max(rounds.last_step, rounds.post.last_arrival)
            self.clock.end_run(ended, OVERHEAD_PER_WAIT * rounds.most_waits)
            self._check(rounds, failure)
        return [rounds.values.get(name, []) for name in names]

    def _run(
        self, topology: Topology, programs: Mapping[str, Any], times: int
    ) -> tuple[Rounds, str]:
        """Also gives the reason for which the request failed, if it did."""
        metas = {name: program.meta for name, program in programs.items()}
        # A stack with no program still takes part if another has a socket to it.
        called = {name for meta in metas.values() for name in (*meta.csockets, *meta.epr_sockets)}
        Programs.roles = roles = tuple(
            s.name for s in topology.sites if s.name in {*metas, *called}
        )
        values = {
            "topology.source": GRAPH_SOURCE,
            "seed": self._rng.getrandbits(62),
            **self._values,
        }
        resolved = ResolvedScenario(self._scenario(topology, values))
        given = resolved.parts.settings.traffic[0].deadline
        patience = nanoseconds(given or default_deadline(PAIRS_WITHIN_DEADLINE, resolved.timing))
        network, at = resolved.network(), resolved.roster.addresses
        delays = {
            (a, b): network.travel_time(at[a], at[b], OVER_LINE) or 0
            for a, b in permutations(roles, 2)
        }
        lead = 2 * resolved.timing.min_delay
        if routed := _routed_sockets(resolved, metas):
            lead += max(delays.values())
            _warn(
                f"{_why_swaps(resolved, *routed)}, and every request for pairs in this run takes"
                " the signalling of ebitnet's protocol on top of its handshake"
            )
        else:
            topology, values = _without_delays(topology), values | {"control.delays": []}
        if min(node.t2 for node in resolved.physical.nodes) < SHORT_T2:
            _warn(OVERHEAD)
        rounds = Rounds(programs, times, delays, lead, self.clock, self._expects_mixtures)
        Programs.rounds = rounds
        self._runs += 1
        result = run_until_failure(
            self._scenario(topology, values | {"traffic.0.deadline": MAX_SECONDS}),
            self._out and self._out / str(self._runs),
            is_stuck=lambda now: bool(rounds.values) and now > rounds.last_round + patience,
        )
        return rounds, result.requests[0].reason

    def _scenario(self, topology: Topology, values: Mapping[str, Any]) -> Scenario:
        flow = {"app": APP, "roles": {role: role for role in Programs.roles}, "requests": 1}
        return Scenario(
            with_values({"traffic": [flow]}, {**QUIET_NETWORK, **values, "run.mode": "inline"}),
            "the network's configuration",
            Path(),
            topology=topology,
            plugins={APP: Plugin(Programs.__module__, Programs.__name__)},
            chosen=chosen_after({}, self._values),
        )

    def _check(self, rounds: Rounds, failure: str) -> None:
        waiting = rounds.post.unfinished
        number = 1 + min((len(rounds.values.get(name, ())) for name in waiting), default=0)
        if isinstance(rounds.error, StalledError):
            # SquidASM ends such a run too, and a server that loops for ever relies on it.
            self._tell(f"the run ended in round {number}, with {', '.join(waiting)} still waiting")
        elif rounds.error is not None:
            raise rounds.error
        elif failure:
            raise RunError(
                f"round {number} failed ({failure.replace('run-ended', 'deadline')}): a pair could"
                " not be made; see that links join the two stacks, and that each stack on the way"
                " has qubits to spare. A very long round needs --set traffic.deadline"
            )

    def _tell(self, text: str) -> None:
        """A script may run one network thousands of times."""
        if text not in self._told:
            self._told.add(text)
            sys.stdout.flush()
            _warn(text)


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=3)


def _topology(config: Any) -> Topology:
    if not isinstance(config, StackNetworkConfig):
        raise TypeError(f"run needs a StackNetworkConfig, not {type(config).__name__}")
    try:
        return apply_rules(read_squidasm_network(as_document(config), Draft("network")))
    except InputError as error:
        raise InputError(f"the network's configuration: {error}") from None


def _routed_sockets(resolved: ResolvedScenario, metas: Mapping[str, Any]) -> tuple[str, str] | None:
    """The two ends of an EPR socket whose pairs would need swaps, if there is one."""
    graph, at = resolved.graph, resolved.roster.addresses
    for name, meta in metas.items():
        reachable = nx.node_connected_component(graph, at[name])
        for peer in meta.epr_sockets:
            if at.get(peer) in reachable - {at[name], *graph[at[name]]}:
                return name, peer
    return None


def _why_swaps(resolved: ResolvedScenario, a: str, b: str) -> str:
    at = resolved.roster.addresses
    if len(resolved.physical.spans_of(ends_of(at[a], at[b]))) > 1:
        return f"topology.max_span puts repeaters between {a} and {b}, so their pairs come by swaps"
    return (
        f"no link joins {a} and {b}, so SquidASM could make no pairs for their EPR socket;"
        " here they come by swaps"
    )


def _without_delays(topology: Topology) -> Topology:
    pairs = {*pairwise(range(len(topology.places))), *((s.a, s.b) for s in topology.spans)}
    return replace(topology, delays=tuple((a, b, 0.0) for a, b in sorted(pairs)))

"""A description of requests, checked against the network, from which requests are drawn."""

from collections.abc import Mapping, Sequence
from functools import partial
from operator import index
from random import Random

import msgpack

from emulator.errors import InputError
from emulator.quantum.limits import MAX_GROUP_QUBITS
from emulator.timing import nanoseconds
from launch.inputs.names import suggest
from launch.inputs.scenario.plugins import load_checked
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.roles import check_roles, given_places, node_named, wished_places
from launch.inputs.scenario.timeouts import default_deadline
from launch.inputs.scenario.traffic import RANDOM, RequestValues, TrafficSection
from nodes.apps.base import roles_of
from nodes.apps.catalog import BUILT_IN, NETQASM, load_application


class RequestPattern:
    """`source` and each of `destinations` is a classical address, or None for a random one.

    Of named roles, the first is the source.
    """

    def __init__(self, resolved: ResolvedScenario, values: RequestValues, key: str) -> None:
        self.values = values
        self._roster = roster = resolved.roster
        plugins = resolved.parts.plugins
        if values.app not in BUILT_IN and values.app not in plugins:
            raise InputError(
                f"{key}.app: {values.app!r} is not built in, and no [[traffic]] table of the"
                f" scenario names it{suggest(values.app, [*BUILT_IN, *plugins])}"
            )
        load = partial(load_application, values.app, plugins)
        self.app = load_checked(load, values.app, f"{key}.app")
        self.options: bytes = msgpack.packb(values.options)
        self.deadline = nanoseconds(
            values.deadline or default_deadline(values.pairs, resolved.timing)
        )
        self.roles = roles_of(self.app)
        self.notes: list[str] = []
        if self.roles:
            plugin = plugins[values.app]
            netqasm_files = plugin.files if plugin.module == NETQASM else None
            self.source, *self.destinations = self._place_roles(netqasm_files, key)
        elif values.roles:
            raise InputError(f"{key}.roles: {values.app} has none; give source and destination")
        else:
            self.source = self._find(values.source, f"{key}.source")
            self.destinations = [self._find(n, f"{key}.destination") for n in values.destination]
            self._count_parties(key)
        self._everyone: Sequence[int] = roster.edges or roster.esps
        self._hot_spots: list[int] = []
        self._hot_share = 0.0
        if isinstance(values, TrafficSection):
            place = f"{key}.hot_spots"
            self._hot_spots = [
                roster.find(name, place, roster.parties) for name in values.hot_spots
            ]
            self._hot_share = values.hot_share
        self._check_nodes(key)
        self._check_size(key)

    def draw(self, rng: Random) -> list[int]:
        """The parties to one request, the source first. They are all different."""
        parties = [self.source, *self.destinations]
        if self._hot_spots and parties[1:2] == [None] and rng.random() < self._hot_share:
            free = [node for node in self._hot_spots if node not in parties]
            parties[1] = rng.choice(free) if free else None
        for place, party in enumerate(parties):
            while party is None:
                if (drawn := rng.choice(self._everyone)) not in parties:
                    party = parties[place] = drawn
        return [party for party in parties if party is not None]

    def _find(self, name: str, key: str) -> int | None:
        roster = self._roster
        if name.lower() == RANDOM and name not in roster.addresses:
            return None
        return roster.find(name, key, roster.parties)

    def _place_roles(self, netqasm_files: Mapping[str, bytes] | None, key: str) -> list[int | None]:
        places = given_places(self.values, self.roles, key)
        if netqasm_files is not None:
            check_roles(self.values.options, self.roles, f"{key}.options")
            for role, inputs in self.values.options.items():
                if not isinstance(inputs, dict):
                    raise InputError(f"{key}.options.{role} must be a table of the role's inputs")
            wishes = wished_places(self.roles, netqasm_files)
            for role in self.roles:
                node = node_named(wishes.get(role, role), self._roster)
                if role not in places and role in wishes and node is None:
                    self.notes.append(
                        f"roles.yaml puts {role} on {wishes[role]!r}, which the network does not"
                        " have, so it runs on a random node"
                    )
                places.setdefault(role, node or RANDOM)
        return [self._find(places.get(role, RANDOM), f"{key}.roles.{role}") for role in self.roles]

    def _count_parties(self, key: str) -> None:
        values, allowed = self.values, self.app.destinations
        if self.destinations == [None]:
            count = allowed[0] if values.parties is None else values.parties - 1
            self.destinations *= min(count, allowed[-1] + 1)
        else:
            count = len(self.destinations)
        if values.parties not in (None, count + 1):
            raise InputError(f"{key}: parties = {values.parties}, but {count + 1} are named")
        if count not in allowed:
            span = f"{allowed[0] + 1} to " * (len(allowed) > 1) + str(allowed[-1] + 1)
            raise InputError(f"{key}: {values.app} takes {span} parties, not {count + 1}")

    def _check_size(self, key: str) -> None:
        app, parties = self.values.app, 1 + len(self.destinations)
        try:
            qubits = index(self.app.entangled_qubits(parties, dict(self.values.options)))
        except Exception as error:
            raise InputError(
                f"{key}: {app}.entangled_qubits raised {type(error).__name__}: {error}"
            ) from None
        if qubits > MAX_GROUP_QUBITS:
            raise InputError(
                f"{key}: {app} would join {qubits:,} qubits in one state,"
                f" and the limit is {MAX_GROUP_QUBITS}"
            )

    def _check_nodes(self, key: str) -> None:
        parties = [self.source, *self.destinations]
        named = [party for party in parties if party is not None]
        if len(set(named)) < len(named):
            who = "the roles" if self.roles else "the source and each destination"
            raise InputError(f"{key}: {who} must be {'on ' * bool(self.roles)}different nodes")
        free = len(self._everyone) - sum(party in self._everyone for party in named)
        if parties.count(None) > free:
            raise InputError(
                f"{key}: it needs {parties.count(None)} random nodes, but there are only {free}"
            )


def traffic_patterns(resolved: ResolvedScenario) -> list[RequestPattern]:
    with resolved.naming_errors():
        flows = enumerate(resolved.settings.traffic)
        return [RequestPattern(resolved, flow, f"traffic.{number}") for number, flow in flows]

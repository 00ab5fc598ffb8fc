"""A fault's targets, by name or by role. A role is filled anew at each strike."""

from collections.abc import Collection, Sequence
from random import Random

from emulator.errors import InputError
from launch.faults.kinds import KINDS
from launch.names import suggest
from launch.scenario.blueprint import Blueprint
from launch.scenario.faults import FaultSection

ANCHOR, LINK = "random-anchor", "random-link"


class Targets:
    def __init__(self, blueprint: Blueprint, values: FaultSection, key: str) -> None:
        self._blueprint = blueprint
        roster, takes = blueprint.roster, KINDS[values.kind].takes
        self._roles: dict[str, Sequence[int]] = {
            ANCHOR: roster.esps,
            "random-esp": roster.esps,
            "random-edge": roster.edges,
            "random-edc": roster.edcs,
        }
        self._wanted: list[int | str] = []
        if takes == "link":
            if values.target == (LINK,) and blueprint.plant.fibres:
                self._wanted = [LINK]
            else:
                self._wanted = list(blueprint.plant.find_link(values.target, key))
            return
        stop = {"nodes": roster.nodes.stop, "talkers": roster.service, "actors": roster.service + 1}
        among = range(stop[takes])
        for name in values.target:
            if name in roster.addresses or not name.startswith("random"):
                self._wanted.append(roster.find(name, key, among))
            elif name not in self._roles:
                roles = ", ".join(self._roles)
                raise InputError(f"{key}: {name!r} is none of {roles}{suggest(name, self._roles)}")
            elif not self._roles[name] or self._roles[name][0] not in among:
                raise InputError(f"{key}: there is no {name} that a {values.kind} fault could hit")
            else:
                self._wanted.append(name)

    def choose(self, rng: Random, anchors: Collection[int], down: Collection[int]) -> list[int]:
        """A role goes to an actor that is up and not yet chosen. It may stay empty."""
        if self._wanted == [LINK]:
            return list(rng.choice(sorted(self._blueprint.plant.fibres)))
        chosen = list(dict.fromkeys(actor for actor in self._wanted if isinstance(actor, int)))
        for role in self._wanted:
            if isinstance(role, str):
                pool = sorted(anchors) if role == ANCHOR else self._roles[role]
                if free := [actor for actor in pool if actor not in down and actor not in chosen]:
                    chosen.append(rng.choice(free))
        return chosen


def scheduled_targets(blueprint: Blueprint) -> list[Targets]:
    with blueprint.naming_errors():
        faults = enumerate(blueprint.settings.faults)
        return [Targets(blueprint, fault, f"faults.{number}.target") for number, fault in faults]

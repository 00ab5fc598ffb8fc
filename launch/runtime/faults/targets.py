"""A fault's targets, by name or by role. A role is filled anew at each strike."""

from collections.abc import Collection, Sequence
from random import Random

from emulator.errors import InputError
from launch.inputs.names import suggest
from launch.inputs.scenario.faults import FaultSection
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.runtime.faults.kinds import KINDS

ANCHOR, LINK = "random-anchor", "random-link"


class Targets:
    def __init__(self, resolved: ResolvedScenario, values: FaultSection, key: str) -> None:
        self._resolved = resolved
        roster, takes = resolved.roster, KINDS[values.kind].takes
        self._roles: dict[str, Sequence[int]] = {
            ANCHOR: roster.esps,
            "random-esp": roster.esps,
            "random-edge": roster.edges,
            "random-repeater": roster.repeaters,
            "random-edc": roster.edcs,
        }
        self._wanted: list[int | str] = []
        if takes == "link":
            if values.target == (LINK,) and resolved.physical.fibres:
                self._wanted = [LINK]
            else:
                # A fault strikes a long fibre in one place, which is its middle span.
                spans = resolved.physical.spans_of(resolved.physical.find_link(values.target, key))
                self._wanted = list(spans[len(spans) // 2])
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
            return list(rng.choice(sorted(self._resolved.physical.fibres)))
        chosen = list(dict.fromkeys(actor for actor in self._wanted if isinstance(actor, int)))
        for role in self._wanted:
            if isinstance(role, str):
                pool = sorted(anchors) if role == ANCHOR else self._roles[role]
                if free := [actor for actor in pool if actor not in down and actor not in chosen]:
                    chosen.append(rng.choice(free))
        return chosen


def scheduled_targets(resolved: ResolvedScenario) -> list[Targets]:
    with resolved.naming_errors():
        faults = enumerate(resolved.settings.faults)
        return [Targets(resolved, fault, f"faults.{number}.target") for number, fault in faults]

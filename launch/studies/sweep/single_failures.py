"""`each-link`, `each-esp` and `each-repeater`: a fault's targets that try every single failure."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from emulator.errors import InputError
from launch.inputs.scenario.overrides import keys_set_by
from launch.inputs.scenario.scenario import Scenario, ScenarioParts
from launch.inputs.topology import whole_fibres
from launch.runtime.faults.kinds import KINDS

EACH_LINK, EACH_ESP, EACH_REPEATER = EACH = "each-link", "each-esp", "each-repeater"
NO_FAULT = "no fault"
"""The target of the control, which runs without the fault to show what is not its doing."""


@dataclass(frozen=True)
class SingleFailures:
    """`key` is the varied one, which sets the target of the [[faults]] table numbered `fault`."""

    key: str
    fault: int
    each: str

    @classmethod
    def among(cls, axes: Mapping[str, Sequence[Any]]) -> "SingleFailures | None":
        found = []
        for key, values in axes.items():
            each = next((word for word in EACH if word in values), None)
            (spelled,) = keys_set_by({key: ""})
            if each is None or not spelled.startswith("faults."):
                continue
            if not (match := re.fullmatch(r"faults\.(\d{1,9})\.target", spelled)):
                raise InputError(f"--vary {key}: {each} is for one target, such as faults.0.target")
            if len(values) > 1:
                raise InputError(f"--vary {key}: {each} stands for all the values; give it alone")
            found.append(cls(key, int(match[1]), each))
        if len(found) > 1:
            raise InputError(
                f"--vary {found[1].key}: only one fault can try every element;"
                " name the targets of the other"
            )
        return found[0] if found else None

    def targets(self, scenario: Scenario) -> list[list[str]]:
        """Each fibre's two ends, each ESP or each repeater, in the topology's order.

        A fibre that `max_span` has cut is one element. Those of edge nodes are none.
        """
        parts, links = ScenarioParts(scenario), self.each == EACH_LINK
        if self.fault >= len(parts.settings.faults):
            raise InputError(f"--vary {self.key}: a later --vary removes that fault")
        kind = parts.settings.faults[self.fault].kind
        if (KINDS[kind].takes == "link") != links:
            fitting = f"{EACH_ESP} or {EACH_REPEATER}" if links else EACH_LINK
            raise InputError(f"--vary {self.key}: a {kind} fault takes {fitting}, not {self.each}")
        topology = parts.topology
        if not links:
            sites = topology.sites if self.each == EACH_ESP else topology.repeaters
            if not sites:
                raise InputError(
                    f"--vary {self.key}: the topology has no repeater; set topology.max_span below"
                    " the length of its longest fibre"
                )
            return [[site.name] for site in sites]
        if not topology.spans:
            raise InputError(f"--vary {self.key}: the topology has no fibre between ESPs")
        names = [site.name for site in topology.places]
        return [[names[a], names[b]] for a, b in whole_fibres(topology)]

    def control(self, scenario: Scenario) -> Scenario:
        return scenario.with_values({f"faults.{self.fault}": None})

"""All the checking of a scenario, done before any file is written or any process started."""

import warnings

from emulator.errors import InputError, InputWarning
from launch.faults.targets import scheduled_targets
from launch.scenario.blueprint import Blueprint
from launch.scenario.checks import check_sizes, examine
from launch.scenario.requests import traffic_patterns
from launch.scenario.scenario import Scenario
from launch.topology import Topology


class Preflight:
    def __init__(self, scenario: Scenario) -> None:
        self.blueprint = blueprint = Blueprint(scenario)
        with blueprint.naming_errors():
            check_sizes(blueprint)
        self.patterns = traffic_patterns(blueprint)
        self.targets = scheduled_targets(blueprint)
        findings = examine(blueprint, self.patterns)
        fatal = [finding.text for finding in findings if finding.fatal]
        if fatal and blueprint.settings.run.checks == "refuse":
            raise InputError(
                f"{blueprint.parts.place}: {'; and '.join(fatal)}."
                " To run it anyway, add --set run.checks=warn"
            )
        self.warnings = [*assumptions(blueprint.topology), *(found.text for found in findings)]
        for text in self.warnings:
            warnings.warn(text, InputWarning, stacklevel=2)


def assumptions(topology: Topology) -> list[str]:
    """One short warning for all that the import rules assumed, or none."""
    return [f"{topology.name}: {'; '.join(topology.notes)}"] if topology.notes else []

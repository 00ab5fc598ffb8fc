"""Issuing a scenario's requests, each flow from a generator of its own."""

from collections.abc import Callable, Sequence
from random import Random

from emulator.bus.core import Bus
from emulator.timing import NEVER, SECOND, nanoseconds
from launch.inputs.limits import MAX_REQUESTS
from launch.inputs.scenario.requests import RequestPattern
from launch.inputs.scenario.schema import Settings
from launch.inputs.scenario.traffic import TrafficSection

Issue = Callable[[RequestPattern, Sequence[int], int, Callable[[int], None] | None], int]
"""Submits a flow's request for these parties, and says whom to tell when the next may follow."""


class Flow:
    def __init__(
        self,
        bus: Bus,
        settings: Settings,
        number: int,
        stream: int,
        pattern: RequestPattern,
        issue: Issue,
    ) -> None:
        self._bus = bus
        self._number = number
        self._pattern = pattern
        self._issue = issue
        self._values: TrafficSection = settings.traffic[number]
        self._rng = Random(f"{settings.seed}/traffic/{stream}")
        self._until = nanoseconds(settings.duration) if settings.duration else NEVER
        self._next = float(nanoseconds(self._values.start or 0))
        self.left = MAX_REQUESTS if self._values.requests is None else self._values.requests
        for _ in range(min(self.left, self._values.in_flight or 1)):
            bus.at(round(self._next), self._arrive)

    def _arrive(self) -> None:
        if self._bus.now >= self._until:
            self.left = 0
        if not self.left:
            return
        self.left -= 1
        rate = self._values.rate
        parties = self._pattern.draw(self._rng)
        self._issue(self._pattern, parties, self._number, None if rate else self._follow)
        if rate and self.left:
            poisson = self._values.pattern == "poisson"
            self._next += SECOND * (self._rng.expovariate(rate) if poisson else 1 / rate)
            self._bus.at(round(self._next), self._arrive)

    def _follow(self, time: int) -> None:
        self._bus.at(time, self._arrive)


def start_flows(
    bus: Bus, settings: Settings, patterns: Sequence[RequestPattern], issue: Issue
) -> list[Flow]:
    flows, stream = [], 0
    for number, pattern in enumerate(patterns):
        flows.append(Flow(bus, settings, number, stream, pattern, issue))
        # A flow that sends nothing is not counted, so that it changes no other flow's draws.
        stream += settings.traffic[number].requests != 0
    return flows

"""Each kind of fault: what it does, what undoes it, and which notice shows that it was seen."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

from emulator.addresses import ends_of
from emulator.bus.network import Disturbance
from emulator.messages.records import Notice
from emulator.timing import nanoseconds
from launch.inputs.scenario.faults import FaultKind, FaultSection
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.runtime.faults.conditions import Conditions

Takes = Literal["actors", "nodes", "link", "talkers"]
"""What a target may be. Talkers are all actors but the state service."""

_SILENCES = ("link-down", "esp-down", "repeater-down", "edge-down", "edc-down")


class Fault(ABC):
    """One strike, on targets that have been chosen."""

    takes: ClassVar[Takes]
    lasts: ClassVar[bool] = True

    def __init__(
        self, resolved: ResolvedScenario, values: FaultSection, targets: list[int]
    ) -> None:
        self.roster = resolved.roster
        self.sites = resolved.sites
        self.values = values
        self.targets = targets

    @abstractmethod
    def apply(self, world: Conditions, on: bool) -> None:
        """Start the fault, or end it."""

    @abstractmethod
    def is_shown_by(self, notice: Notice) -> bool: ...

    @property
    def needs_replanning(self) -> bool:
        return False


class Outage(Fault):
    def is_shown_by(self, notice: Notice) -> bool:
        down = (*_SILENCES, "hardware-down")
        return notice.kind in down and notice.subjects[-1] in self.targets

    @property
    def needs_replanning(self) -> bool:
        return any(t not in self.roster.edges and t != self.roster.service for t in self.targets)


class Crash(Outage):
    takes = "actors"

    def apply(self, world: Conditions, on: bool) -> None:
        for actor in self.targets:
            (world.crash if on else world.restart)(actor)


class Pause(Outage):
    takes = "talkers"

    def apply(self, world: Conditions, on: bool) -> None:
        for actor in self.targets:
            (world.pause if on else world.resume)(actor)


class MemoryWipe(Fault):
    takes = "nodes"
    lasts = False

    def apply(self, world: Conditions, on: bool) -> None:
        for node in self.targets:
            world.wipe(node)

    def is_shown_by(self, notice: Notice) -> bool:
        return notice.kind == "memory-lost" and notice.subjects[0] in self.targets


class LinkDown(Fault):
    takes = "link"

    def apply(self, world: Conditions, on: bool) -> None:
        world.set_cut(ends_of(*self.targets), on)

    def is_shown_by(self, notice: Notice) -> bool:
        silent = notice.kind in ("link-down", "edge-down")
        return silent and set(notice.subjects) <= set(self.targets)

    @property
    def needs_replanning(self) -> bool:
        return max(self.targets) not in self.roster.edges


class LinkDegrade(LinkDown):
    def apply(self, world: Conditions, on: bool) -> None:
        degradation = (self.values.loss or 0.0, self.values.fidelity)
        world.set_degraded(ends_of(*self.targets), degradation, on)

    def is_shown_by(self, notice: Notice) -> bool:
        return notice.kind == "link-degraded" and set(notice.subjects) == set(self.targets)


class Partition(Fault):
    """An ESP takes with it its edge nodes, and any EDC at its site."""

    takes = "talkers"

    @property
    def side(self) -> frozenset[int]:
        attached = (actor for actor, site in enumerate(self.sites) if site in self.targets)
        return frozenset((*self.targets, *attached))

    def apply(self, world: Conditions, on: bool) -> None:
        partitions = world.network.partitions
        (partitions.append if on else partitions.remove)(self.side)

    def is_shown_by(self, notice: Notice) -> bool:
        return notice.kind in _SILENCES

    @property
    def needs_replanning(self) -> bool:
        return not all(target in self.roster.edges for target in self.targets)


class MessageFault(Fault):
    takes = "talkers"

    def __init__(
        self, resolved: ResolvedScenario, values: FaultSection, targets: list[int]
    ) -> None:
        super().__init__(resolved, values, targets)
        chance, delay = values.probability or 0.0, nanoseconds(values.delay or 0.0)
        self._disturbance = Disturbance(
            actors=frozenset(targets),
            loss=chance if values.kind == "message-loss" else 0.0,
            delay=delay if values.kind == "message-delay" else 0,
            duplication=chance if values.kind == "message-duplication" else 0.0,
            jitter=delay if values.kind == "message-reordering" else 0,
        )

    def apply(self, world: Conditions, on: bool) -> None:
        disturbances = world.network.disturbances
        (disturbances.append if on else disturbances.remove)(self._disturbance)

    def is_shown_by(self, notice: Notice) -> bool:
        return notice.kind == "timeout"


KINDS: dict[FaultKind, type[Fault]] = {
    "crash": Crash,
    "pause": Pause,
    "link-down": LinkDown,
    "link-degrade": LinkDegrade,
    "memory-wipe": MemoryWipe,
    "partition": Partition,
    "message-loss": MessageFault,
    "message-delay": MessageFault,
    "message-duplication": MessageFault,
    "message-reordering": MessageFault,
}

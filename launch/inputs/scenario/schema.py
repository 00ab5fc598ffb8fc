"""The keys of a scenario, with their types and defaults. docs/scenarios.md is the reference."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from emulator.routing import Routing
from launch.inputs.scenario.faults import FaultSection
from launch.inputs.scenario.fields import (
    Choice,
    Fidelity,
    Length,
    Name,
    Names,
    Number,
    Options,
    Period,
    Quota,
    Section,
    Seed,
    Time,
    Whole,
    Word,
    section_of,
)
from launch.inputs.scenario.hardware import ClassicalDelay, HardwareSection
from launch.inputs.scenario.traffic import TrafficSection

FORMAT = 1


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(
            f"this ebitnet reads format {FORMAT}; a later format needs a later release"
        )
    return version


class TopologySection(Section):
    source: str
    edge_nodes: Annotated[Whole, Field(ge=0, le=255)] = 1
    link_length: Length = 20.0
    edge_link_length: Length = 1.0
    length_scale: Annotated[Number, Field(ge=1e-9, le=1e6)] = 1.0
    max_span: Length | None = None
    seed: Seed = 0
    encoding: str | None = None


if TYPE_CHECKING:
    RoutingSection = Routing
else:
    RoutingSection = section_of(Routing)


class ControlSection(Section):
    edcs: Annotated[Whole, Field(ge=0, le=64)] = 1
    domains: dict[str, Annotated[Names, Field(min_length=1)]] = Field(default_factory=dict)
    heartbeat: Period | None = None
    missed_heartbeats: Annotated[Whole, Field(ge=2, le=1000)] = 3
    load_period: Period | None = None
    min_delay: Period = 20e-6
    detour_delay: Time = 0.005
    delays: tuple[ClassicalDelay, ...] = ()
    timeout_margin: Time = 0.002
    probe_rate: Quota | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_domains(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("domains"), dict) and given["domains"]:
            return {"edcs": len(given["domains"])} | given
        return given


class PolicySection(Section):
    queue: Choice = "fifo"
    admission: Choice = "measured"
    options: Options = Field(default_factory=dict)
    max_entries: Annotated[Whole, Field(ge=1, le=10**9)] | None = None
    min_fidelity: Fidelity | None = None
    quota: Quota | None = None
    quotas: dict[Name, Quota] = Field(default_factory=dict)


class RunSection(Section):
    mode: Annotated[Literal["processes", "inline"], Word] = "processes"
    backend: Annotated[Literal["compiled", "cirq"], Word] = "compiled"
    checks: Annotated[Literal["refuse", "warn"], Word] = "refuse"
    placement: Annotated[Literal["auto", "system"], Word] = "auto"
    watchdog: Annotated[Period, Field(ge=1)] = 10.0
    step_limit: Annotated[Period, Field(ge=1)] = 300.0


class Settings(Section):
    format: Annotated[Whole, AfterValidator(_known_format)] = FORMAT
    seed: Seed = 0
    duration: Period | None = None
    topology: TopologySection
    hardware: HardwareSection = Field(default_factory=HardwareSection)
    routing: RoutingSection = Field(default_factory=RoutingSection)
    control: ControlSection = Field(default_factory=ControlSection)
    policy: PolicySection = Field(default_factory=PolicySection)
    run: RunSection = Field(default_factory=RunSection)
    traffic: Annotated[tuple[TrafficSection, ...], Field(max_length=10_000)] = ()
    faults: Annotated[tuple[FaultSection, ...], Field(max_length=10_000)] = ()

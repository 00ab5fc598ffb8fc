"""The [hardware] table: values for the whole network, and for single nodes and links."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from emulator.hardware import CutoffRule, Dephasing
from launch.inputs.names import suggest
from launch.inputs.scenario.fields import (
    Attenuation,
    Choice,
    Decibels,
    Efficiency,
    Fidelity,
    Length,
    Lifetime,
    Name,
    Options,
    Probability,
    Rate,
    Section,
    Time,
    Whole,
    Word,
)
from launch.inputs.scenario.presets import PRESETS


class LinkValues(Section):
    heralding: Choice | None = None
    attenuation: Attenuation | None = None
    source_efficiency: Efficiency | None = None
    detector_efficiency: Efficiency | None = None
    bell_efficiency: Efficiency | None = None
    attempt_rate: Rate | None = None
    modes: Annotated[Whole, Field(ge=1, le=10**9)] | None = None
    link_fidelity: Fidelity | None = None
    bright_state: Annotated[Probability, Field(ge=1e-9, lt=1)] | None = None
    visibility: Probability | None = None
    dark_count: Annotated[Probability, Field(le=0.5)] | None = None
    fixed_loss: Decibels | None = None
    midpoint_position: Probability | None = None
    keep_all_modes: bool | None = None
    options: Options | None = None
    fresh_when_heralded: bool | None = None


class NodeValues(Section):
    memory: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    t1: Lifetime | None = None
    t2: Lifetime | None = None
    gate_error: Probability | None = None
    readout_error: Annotated[Probability, Field(le=0.5)] | None = None
    swap_success: Efficiency | None = None
    gate_time: Time | None = None
    measure_time: Time | None = None
    cutoff: Lifetime | None = None
    communication_qubits: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    attempt_dephasing: Annotated[Probability, Field(le=0.5)] | None = None
    setup_time: Time | None = None
    setup_rounds: Annotated[Whole, Field(ge=1, le=10**12)] | None = None
    dephasing: Annotated[Dephasing, Word] | None = None
    measure_on_arrival: bool | None = None
    one_qubit_gate_error: Probability | None = None
    one_qubit_gate_time: Time | None = None
    preparation_error: Probability | None = None
    preparation_time: Time | None = None
    serial_gates: bool | None = None


class LinkOverride(LinkValues):
    between: tuple[Name, Name]
    length: Length | None = None


class ClassicalDelay(Section):
    between: tuple[Name, Name]
    delay: Time


class Values(NodeValues, LinkValues):
    """The keys that a preset fills."""


class HardwareSection(Values):
    preset: str = "default"
    cutoff_rule: Annotated[CutoffRule, Word] = "storage"
    force: Values | None = None
    repeaters: NodeValues | None = None
    nodes: dict[Name, NodeValues] = Field(default_factory=dict)
    links: tuple[LinkOverride, ...] = ()

    def heraldings(self) -> list[tuple[str, str]]:
        """Each key that names a way of heralding, with that name."""
        tables: dict[str, LinkValues | None] = {"hardware": self, "hardware.force": self.force}
        tables |= {f"hardware.links.{number}": link for number, link in enumerate(self.links)}
        return [
            (f"{key}.heralding", table.heralding)
            for key, table in tables.items()
            if table is not None and table.heralding is not None
        ]

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        name = str(given.get("preset", "default")).strip().lower()
        if name not in PRESETS:
            known = ", ".join(PRESETS)
            raise ValueError(f"preset {name!r} is none of {known}{suggest(name, PRESETS)}")
        given = {key: value for key, value in given.items() if value is not None}
        values = PRESETS[name] | given | {"preset": name}
        force = given["force"] if isinstance(given.get("force"), dict) else {}
        given |= {key: value for key, value in force.items() if value is not None}
        relaxes = str(given.get("dephasing")).strip().lower() != "depolarizing"
        if name == "ideal" and relaxes and "t1" in given and "t2" not in given:
            # No dephasing of its own: T2 is then what relaxation alone allows.
            t1 = NodeValues.model_validate({"t1": given["t1"]}).t1
            values["t2"] = 2 * (t1 or 0)
        return values

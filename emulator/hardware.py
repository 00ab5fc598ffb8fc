"""The hardware model's parameters. docs/model.md explains each."""

from typing import Any, Literal

import msgspec

from emulator.messages.control import FibreReport
from emulator.messages.ebits import PauliCorrelations
from emulator.timing import LIGHT_NS_PER_KM, SECOND

CutoffRule = Literal["storage", "age"]
Dephasing = Literal["exponential", "gaussian", "depolarizing"]

PairState = tuple[tuple[float, float], ...]
"""A two-qubit density matrix, row by row, each element as (re, im)."""

STALL_FACTOR = 30
"""A fibre reports a stall after this many times its mean number of rounds with no success."""

UNLIMITED = 10**18


class LinkSettings(msgspec.Struct, frozen=True, array_like=True):
    """One link's scenario keys, in km, dB and Hz.

    Its first end is the ESP that the topology lists first, or the ESP of an edge node.
    """

    km: float
    heralding: str
    attenuation: float
    source_efficiency: float
    detector_efficiency: float
    bell_efficiency: float
    attempt_rate: float
    modes: int
    link_fidelity: float
    bright_state: float = 0.1
    visibility: float = 1.0
    dark_count: float = 0.0
    fixed_loss: float = 0.0
    """A `link-degrade` fault's loss is added to it."""
    midpoint_position: float = 0.5
    """The share of the length between the first end and the midpoint."""
    keep_all_modes: bool = False
    options: dict[str, Any] = {}
    fresh_when_heralded: bool = False
    """Whether a pair's age counts from the end of its round, and not from the start."""

    @property
    def loss_db(self) -> float:
        """From end to end."""
        return self.attenuation * self.km + self.fixed_loss

    @property
    def arms(self) -> tuple[float, float]:
        """For each end, the probability that its photon makes a detector at the midpoint click."""
        photon, fibre = (
            self.source_efficiency * self.detector_efficiency,
            self.attenuation * self.km,
        )
        first, second = (
            # The floor keeps the state of an absurdly long fibre defined.
            max(1e-100, photon * 10 ** (-(share * fibre + self.fixed_loss / 2) / 10))
            for share in (self.midpoint_position, 1 - self.midpoint_position)
        )
        return first, second


class LinkModel(msgspec.Struct, frozen=True, array_like=True):
    """What follows from a link's settings and its two nodes. It tries all modes in each round."""

    settings: LinkSettings
    herald_time: float
    """Nanoseconds from an attempt until its herald is back."""
    round_time: int
    """Nanoseconds from one attempt to the next."""
    setup_time: int
    """Nanoseconds before each run of rounds."""
    setup_rounds: int
    """The most rounds in a run."""
    mode_success: float
    round_success: float
    state: PairState | None
    """As heralded, before `settings.link_fidelity` depolarises it. None stands for |Phi+>."""
    correlations: PauliCorrelations
    link_fidelity: float
    """Of a new pair, with every error counted, as are the correlations."""
    wait: float
    """The mean seconds until the next pair, while the fibre works."""
    rate: float
    """Pairs per second while it works, and enough slots wait."""
    classical_delay: int | None = None
    """Nanoseconds, if its two ends have a classical line of their own."""

    @property
    def message_time(self) -> int:
        """Nanoseconds for a classical message from one end to the other."""
        own = self.classical_delay
        return round(self.km * LIGHT_NS_PER_KM) if own is None else own

    @property
    def km(self) -> float:
        return self.settings.km

    @property
    def heralding(self) -> str:
        return self.settings.heralding

    @property
    def modes(self) -> int:
        return self.settings.modes

    @property
    def loss_db(self) -> float:
        return self.settings.loss_db

    @property
    def first_round(self) -> int:
        """Nanoseconds for one round on its own, with the set-up before it."""
        return self.setup_time + self.round_time

    def report(self, peer: int, slowdown: float = 1.0) -> FibreReport:
        """As an ESP states it, which has found it so many times slower than it should be."""
        rate, success = self.rate / slowdown, self.mode_success / slowdown
        times = (self.first_round / SECOND, self.message_time / SECOND)
        return FibreReport(peer, self.km, self.link_fidelity, rate, self.modes, success, *times)

    def success(self) -> float:
        """The probability that a round heralds a pair."""
        return self.round_success


class NodeModel(msgspec.Struct, frozen=True, array_like=True):
    """A node's memory and gates. T1 and T2 are in seconds, other times in nanoseconds."""

    memory: int
    t1: float
    t2: float
    gate_error: float
    readout_error: float
    swap_success: float
    gate_time: int
    measure_time: int
    cutoff: int
    communication_qubits: int = UNLIMITED
    attempt_dephasing: float = 0.0
    setup_time: int = 0
    setup_rounds: int = UNLIMITED
    dephasing: Dephasing = "exponential"
    measure_on_arrival: bool = False
    one_qubit_gate_error: float = 0.0
    one_qubit_gate_time: int | None = None
    """None stands for `gate_time`."""
    preparation_error: float = 0.0
    preparation_time: int = 0
    serial_gates: bool = False
    """Whether an application's gates run one at a time, each sparing its own qubits from decay."""

    def time_of_gate(self, width: int) -> int:
        own = self.one_qubit_gate_time
        return self.gate_time if width > 1 or own is None else own

    @property
    def gaussian_rate(self) -> float:
        """The g, per second squared, for which exp(-t / 2 T1 - g t^2) is 1/e at T2."""
        if self.dephasing != "gaussian" or self.t2 >= 2 * self.t1:
            return 0.0
        return (1 - self.t2 / (2 * self.t1)) / self.t2**2

    @property
    def relaxation_time(self) -> float:
        """The seconds in which a stored qubit's ZZ correlation falls to 1/e."""
        return self.t2 if self.dephasing == "depolarizing" else self.t1

    @property
    def exponential_t2(self) -> float:
        """The time constant of the part of the coherences' decay that is exponential."""
        return 2 * self.t1 if self.gaussian_rate else self.t2

    @property
    def wears(self) -> bool:
        """Whether a qubit's noise depends on more than the time since it was last touched."""
        return bool(self.attempt_dephasing or self.gaussian_rate)

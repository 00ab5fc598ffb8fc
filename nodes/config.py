"""All that a node is told at birth: itself, its own fibres, and whom to call."""

from functools import cached_property
from typing import Any

import msgspec

from emulator.addresses import AddressSpace
from emulator.decentralised import Decentralised
from emulator.hardware import CutoffRule, LinkModel, NodeModel
from emulator.messages.control import Specification
from emulator.plugins import Plugin
from emulator.routing import Routing
from emulator.scripts.station import ProtocolConfig
from emulator.timing import Timing


class NodeConfig(msgspec.Struct, frozen=True, array_like=True, dict=True):
    """An edge node's whole configuration. Its one fibre leads to its ESP."""

    address: int
    """Its quantum address, or NO_ADDRESS in a repeater."""
    space: AddressSpace
    service: int
    """The classical address of the state service."""
    model: NodeModel
    fibres: dict[int, LinkModel]
    timing: Timing
    routing: Routing
    cutoff_rule: CutoffRule
    queue: str
    admission: str
    policy_options: dict[str, Any]
    plugins: dict[str, Plugin]
    """The users' classes that run in nodes, by the names that the scenario gave them."""
    probe_period: int = 0
    """Between the test pairs of a fibre, or 0 for none."""
    protocol: ProtocolConfig | None = None
    """Unless it is the chain."""

    @cached_property
    def operation_time(self) -> int:
        """From ordering a gate and a measurement until the outcome is back."""
        return 2 * self.timing.min_delay + self.model.gate_time + self.model.measure_time


class EspConfig(msgspec.Struct, frozen=True, array_like=True):
    """Also a repeater's, whose cluster is empty."""

    node: NodeConfig
    cluster: dict[int, int]
    """The classical address of each of its edge nodes, by quantum address."""
    edcs: tuple[int, ...]
    """Its own EDC, and then those to turn to."""
    decentralised: Decentralised | None
    """Only if there is no EDC."""
    specification: Specification

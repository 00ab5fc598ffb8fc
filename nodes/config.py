"""All that a node is told at birth: itself, its own fibres, and whom to call."""

from typing import Literal

import msgspec

from emulator.addresses import AddressSpace
from emulator.hardware import LinkModel, NodeModel
from emulator.messages.hardware import Protocol
from emulator.plugins import Plugin
from emulator.timing import Timing


class NodeConfig(msgspec.Struct, frozen=True, array_like=True):
    """An edge node's whole configuration. Its one fibre leads to its ESP."""

    address: int
    """Its quantum address."""
    space: AddressSpace
    service: int
    """The classical address of the state service."""
    model: NodeModel
    fibres: dict[int, LinkModel]
    timing: Timing
    payload: int
    """The most ebits in one packet."""
    purification: Protocol
    purification_rounds: int
    apps: dict[str, Plugin]


class LookupConfig(msgspec.Struct, frozen=True, array_like=True):
    method: Literal["oracle", "classical"]
    partitions: int
    iterations: int | None
    attempts: int


class EspConfig(msgspec.Struct, frozen=True, array_like=True):
    node: NodeConfig
    lookup: LookupConfig
    cluster: dict[int, int]
    """The classical address of each of its edge nodes, by quantum address."""
    edcs: tuple[int, ...]
    """Its own EDC, and then those to turn to."""

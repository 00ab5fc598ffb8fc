"""Quantum addresses (Definition 1), classical addresses, and handles on qubits.

A classical address is an actor's number on the bus. ESPs are numbered first, and an ESP's prefix
is its number, and their edge nodes follow in the same order. So a classical address can be read off
a quantum one. Repeaters, which have no quantum address, come after the edge nodes.
"""

from ipaddress import IPv4Address

import msgspec

LAUNCHER = -1
"""The classical address of the world outside: it submits requests and collects records."""

STATE_SERVICE = "state-service"
"""The name of that actor."""

NO_ADDRESS = -1
"""In place of a repeater's quantum address."""

_ADDRESS_BITS = 21
_COUNTER_BITS = 32
_INCARNATIONS = 1 << 10


class AddressSpace(msgspec.Struct, frozen=True, array_like=True):
    """How a quantum address splits into an ESP's prefix and a place in its cluster."""

    prefix_bits: int
    cluster_bits: int
    esps: int
    edge_nodes: int
    """Of each ESP."""
    repeaters: int = 0

    @classmethod
    def sized(cls, esps: int, largest_cluster: int, repeaters: int = 0) -> "AddressSpace":
        """The smallest space that fits. A cluster's size counts its ESP."""
        edge_nodes, prefix_bits = largest_cluster - 1, max(1, (esps - 1).bit_length())
        return cls(prefix_bits, edge_nodes.bit_length(), esps, edge_nodes, repeaters)

    @property
    def nodes(self) -> int:
        """How many there are of all kinds. Higher classical addresses are not those of nodes."""
        return self.esps * (1 + self.edge_nodes) + self.repeaters

    def is_edge(self, classical: int) -> bool:
        return self.esps <= classical < self.nodes - self.repeaters

    def is_repeater(self, classical: int) -> bool:
        return self.nodes - self.repeaters <= classical < self.nodes

    @property
    def bits(self) -> int:
        return self.prefix_bits + self.cluster_bits

    def address(self, esp: int, place: int = 0) -> int:
        """Place 0 is the ESP itself, and its edge nodes follow."""
        return esp << self.cluster_bits | place

    def prefix(self, address: int) -> int:
        return address >> self.cluster_bits

    def classical(self, address: int) -> int:
        """The classical address of the node that has this quantum one."""
        esp, place = divmod(address, 1 << self.cluster_bits)
        return self.esps + esp * self.edge_nodes + place - 1 if place else esp

    def text(self, address: int) -> str:
        return format(address, f"0{self.bits}b")


def dotted(classical: int) -> str:
    """A classical address as people read it. It is a label: no socket uses it."""
    return str(IPv4Address("10.0.0.1") + classical)


def ends_of(a: int, b: int) -> tuple[int, int]:
    """How a link is named: by the classical addresses of its ends, the lower first."""
    return (a, b) if a < b else (b, a)


def first_handle(classical: int, incarnation: int) -> int:
    """Where an actor's handles start. They grow by HANDLE_STEP, and no two actors share one."""
    epoch = (incarnation % _INCARNATIONS) << _COUNTER_BITS
    return (epoch + 1) << _ADDRESS_BITS | classical


HANDLE_STEP = 1 << _ADDRESS_BITS


def issuer(handle: int) -> int:
    """The classical address of the actor that named this handle."""
    return handle & (HANDLE_STEP - 1)

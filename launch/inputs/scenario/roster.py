"""Every actor's name and addresses, in order: ESPs, edge nodes, EDCs and the state service."""

from collections.abc import Sequence

from emulator.addresses import STATE_SERVICE, AddressSpace
from emulator.errors import InputError
from launch.inputs.names import suggest
from launch.inputs.topology import clean_name


class Roster:
    def __init__(self, esp_names: Sequence[str], edge_nodes: int, edcs: int) -> None:
        count = len(esp_names)
        self._per_esp = edge_nodes
        self.space = AddressSpace.sized(count, edge_nodes + 1)
        self.esps = range(count)
        self.edges = range(count, count * (1 + edge_nodes))
        self.nodes = range(self.edges.stop)
        self.edcs = range(self.nodes.stop, self.nodes.stop + edcs)
        self.service = self.edcs.stop
        self.names = [
            *esp_names,
            *(f"{esp}.{place}" for esp in esp_names for place in range(1, edge_nodes + 1)),
            *(f"edc{number}" for number in range(edcs)),
            STATE_SERVICE,
        ]
        self.addresses: dict[str, int] = {}
        for address, name in enumerate(self.names):
            if self.addresses.setdefault(name, address) != address:
                fix = " or set topology.edge_nodes = 0" if address in self.edges else ""
                raise InputError(
                    f"the ESP {name!r} has the name of the {self.kind(address)} that ebitnet adds;"
                    f" rename it{fix}"
                )

    def kind(self, address: int) -> str:
        if address in self.esps:
            return "ESP"
        if address in self.edges:
            return "edge node"
        return "EDC" if address in self.edcs else "state service"

    def cluster(self, esp: int) -> range:
        first = self.edges.start + esp * self._per_esp
        return range(first, first + self._per_esp)

    def esp_of(self, node: int) -> int:
        return node if node in self.esps else (node - self.edges.start) // self._per_esp

    def quantum_address(self, node: int) -> int:
        esp = self.esp_of(node)
        return self.space.address(esp, 0 if node == esp else 1 + node - self.cluster(esp).start)

    def find(self, name: str, key: str, among: range | None = None) -> int:
        """The classical address of a named actor. `key` says where the name was given."""
        address = self.addresses.get(clean_name(name))
        if address is None:
            choices = self.names if among is None else self.names[among.start : among.stop]
            hint = suggest(name, choices) or f"; names look like {choices[0]!r}"
            raise InputError(f"{key}: nothing is named {name!r}{hint}")
        if among is not None and address not in among:
            article = "the" if address == self.service else "an"
            kinds = dict.fromkeys(map(self.kind, among))
            raise InputError(
                f"{key}: {name!r} is {article} {self.kind(address)},"
                f" but this takes an {' or '.join(kinds)}"
            )
        return address

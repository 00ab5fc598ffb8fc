"""Every actor's name and addresses, in order: ESPs, edge nodes, repeaters, EDCs and the service."""

from emulator.addresses import NO_ADDRESS, STATE_SERVICE, AddressSpace
from emulator.errors import InputError
from launch.inputs.names import suggest
from launch.inputs.topology import Topology, clean_name


class Roster:
    def __init__(self, topology: Topology, edge_nodes: int, edcs: int) -> None:
        esp_names = [site.name for site in topology.sites]
        count, repeaters = len(esp_names), len(topology.repeaters)
        self._per_esp = edge_nodes
        self.space = AddressSpace.sized(count, edge_nodes + 1, repeaters)
        self.esps = range(count)
        self.edges = range(count, count * (1 + edge_nodes))
        self.parties = range(self.edges.stop)
        """The nodes that a request can join."""
        self.repeaters = range(self.parties.stop, self.parties.stop + repeaters)
        self.nodes = range(self.repeaters.stop)
        self.backbone = (*self.esps, *self.repeaters)
        """In the order of the topology's places."""
        self.edcs = range(self.nodes.stop, self.nodes.stop + edcs)
        self.service = self.edcs.stop
        self.names = [
            *esp_names,
            *(f"{esp}.{place}" for esp in esp_names for place in range(1, edge_nodes + 1)),
            *(site.name for site in topology.repeaters),
            *(f"edc{number}" for number in range(edcs)),
            STATE_SERVICE,
        ]
        self.addresses: dict[str, int] = {}
        for address, name in enumerate(self.names):
            if self.addresses.setdefault(name, address) != address:
                own, added = self.addresses[name], address
                if own in self.edges:
                    own, added = added, own
                fix = " or set topology.edge_nodes = 0" if added in self.edges else ""
                raise InputError(
                    f"the {self.kind(own)} {name!r} has the name of the {self.kind(added)} that"
                    f" ebitnet adds; rename it{fix}"
                )

    def kind(self, address: int) -> str:
        if address in self.esps:
            return "ESP"
        if address in self.edges:
            return "edge node"
        if address in self.repeaters:
            return "repeater"
        return "EDC" if address in self.edcs else "state service"

    def cluster(self, esp: int) -> range:
        """A repeater's is empty."""
        if esp not in self.esps:
            return range(0)
        first = self.edges.start + esp * self._per_esp
        return range(first, first + self._per_esp)

    def esp_of(self, node: int) -> int:
        """An edge node's. Any other node stands for itself."""
        return (node - self.edges.start) // self._per_esp if node in self.edges else node

    def quantum_address(self, node: int) -> int:
        if node in self.repeaters:
            return NO_ADDRESS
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
            article = "a" if address in self.repeaters else "an"
            article = "the" if address == self.service else article
            kinds = dict.fromkeys(map(self.kind, among))
            raise InputError(
                f"{key}: {name!r} is {article} {self.kind(address)},"
                f" but this takes an {' or '.join(kinds)}"
            )
        return address

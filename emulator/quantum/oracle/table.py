"""A routing table's e-neighborhood fields, as the oracle sees them."""

from dataclasses import dataclass

Register = tuple[int, ...]
"""The addresses of one partition, held in equal superposition (equation 36)."""


@dataclass(frozen=True)
class Table:
    address_bits: int
    entries: tuple[tuple[Register, ...], ...]
    bit_flip: float = 0.0
    """The probability that each address qubit was flipped when it was prepared."""

    @property
    def registers(self) -> list[Register]:
        return [register for entry in self.entries for register in entry]

    def chance(self, register: Register, target: int) -> float:
        """The probability that the register's hidden address is the target."""
        if not self.bit_flip:
            return register.count(target) / len(register)
        distances = [(address ^ target).bit_count() for address in register]
        flip, stay = self.bit_flip, 1 - self.bit_flip
        return sum(flip**d * stay ** (self.address_bits - d) for d in distances) / len(register)

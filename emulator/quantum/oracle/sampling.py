"""One register's hidden address, and one query's label."""

import random
from collections.abc import Sequence
from functools import lru_cache

from emulator import grover
from emulator.errors import InputError
from emulator.quantum import limits


def draw(addresses: Sequence[int], address_bits: int, bit_flip: float, rng: random.Random) -> int:
    """The hidden address of a register in equal superposition of `addresses` (equation 36).

    Each of its qubits is flipped with probability `bit_flip`.
    """
    if not addresses:
        raise InputError("an address register needs at least one address")
    address = rng.choice(addresses)
    if bit_flip:
        for bit in range(address_bits):
            address ^= (rng.random() < bit_flip) << bit
    return address


def search(
    entries: Sequence[Sequence[int]], target: int, iterations: int, rng: random.Random
) -> int:
    """The measured label, given each entry's hidden addresses. There always is one."""
    if not entries or iterations < 0:
        raise InputError(f"cannot search {len(entries)} entries with {iterations} iterations")
    # Each register that holds the target flips the phase once, so an even number cancels.
    marked = [label for label, hidden in enumerate(entries) if hidden.count(target) % 2]
    if len(marked) in (0, len(entries)):
        return rng.randrange(len(entries))
    if rng.random() < _marked_probability(len(entries), len(marked), iterations):
        return rng.choice(marked)
    label = rng.randrange(len(entries) - len(marked))
    for skipped in marked:
        label += skipped <= label
    return label


@lru_cache(4096)
def _marked_probability(entries: int, marked: int, iterations: int) -> float:
    """By symmetry it does not matter which entries are marked, so few searches differ."""
    if entries > limits.MAX_SIMULATED_ENTRIES or iterations > limits.MAX_SIMULATED_ITERATIONS:
        return grover.marked_probability(entries, marked, iterations)
    from emulator.quantum.oracle.labels import simulate_search

    return float(simulate_search(entries, marked, iterations)[:marked].sum())

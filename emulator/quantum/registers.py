"""Address registers: those in packet headers, and those that ESPs store and search.

A register is only ever measured or used as a control. So it is held as one address, drawn when it
is prepared and hidden here, which gives exactly the statistics of the superposition.
"""

from collections.abc import Callable
from functools import lru_cache
from random import Random

from emulator.actor import Context
from emulator.addresses import issuer
from emulator.grover import CHANCE_UNIT, uneven_hit_rate
from emulator.messages.hardware import Emit, Query, Receive
from emulator.quantum import oracle
from emulator.quantum.store import RefusalError

SHARED_SETS = 1 << 16

Register = tuple[int, int, tuple[int, ...]]
"""Its owner, its hidden address and, for the results alone, the addresses that it superposes."""


class Registers:
    def __init__(
        self, ctx: Context, address_bits: int, bit_flip: float, rng_of: Callable[[int], Random]
    ) -> None:
        self._ctx = ctx
        self._address_bits = address_bits
        self._bit_flip = bit_flip
        self._rng_of = rng_of
        self._sweep_at = 1024
        self._shared = lru_cache(SHARED_SETS)(lambda addresses: addresses)
        """An ESP announces the same sets to all its e-hops, and one copy serves them all."""
        self._flying: dict[int, tuple[Register, int]] = {}
        self.stored: dict[int, Register] = {}

    def emit(self, sender: int, order: Emit) -> None:
        now = self._ctx.now
        if len(self._flying) > self._sweep_at:
            # Registers that nobody catches are gone, as photons would be.
            self._flying = {key: each for key, each in self._flying.items() if each[1] >= now}
            self._sweep_at = 1024 + 2 * len(self._flying)
        for handle, addresses in order.registers:
            if issuer(handle) != sender or handle in self.stored or not addresses:
                raise RefusalError(handle, "foreign")
            hidden = oracle.draw(addresses, self._address_bits, 0.0, self._rng_of(sender))
            self._flying[handle] = ((order.to, hidden, self._shared(addresses)), order.until)

    def receive(self, node: int, order: Receive) -> tuple[int, ...]:
        for handle in order.read + order.keep:
            if handle not in self._flying or self._flying[handle][0][0] != node:
                raise RefusalError(handle, "missing")
        for handle in order.keep:
            _, hidden, addresses = self._flying.pop(handle)[0]
            if self._bit_flip:
                hidden = oracle.draw(
                    (hidden,), self._address_bits, self._bit_flip, self._rng_of(node)
                )
            self.stored[handle] = (node, hidden, addresses)
        return tuple([self._flying.pop(handle)[0][1] for handle in order.read])

    def query(self, node: int, order: Query) -> int:
        if not order.entries:
            raise RefusalError(order.key, "invalid", "the table is empty")
        entries = [[self._hidden(node, handle) for handle in entry] for entry in order.entries]
        label = oracle.search(entries, order.target, order.iterations, self._rng_of(node))
        self._score(order, label)
        return label

    def forget(self, node: int, handles: tuple[int, ...]) -> None:
        for handle in handles:
            if handle in self.stored and self.stored[handle][0] == node:
                del self.stored[handle]

    def wipe(self, node: int) -> None:
        self.forget(node, tuple(self.stored))

    def _score(self, order: Query, label: int) -> None:
        """Count a query whose target is present, beside what the theory predicts for it."""
        alphas = {
            matching: 1 / len(addresses)
            for matching, entry in enumerate(order.entries)
            for addresses in [self.stored[handle][2] for handle in entry]
            if order.target in addresses
        }
        if not alphas:
            return
        entries, counts, case = len(order.entries), self._ctx.counts, order.case
        chance = uneven_hit_rate(entries, tuple(sorted(alphas.values())), order.iterations)
        counts[f"present_queries_{case}"] += 1
        counts[f"present_hits_{case}"] += label in alphas
        counts[f"present_predicted_{case}"] += round(CHANCE_UNIT * chance)
        counts[f"present_variance_{case}"] += round(CHANCE_UNIT * chance * (1 - chance))
        counts[f"present_guessed_{case}"] += round(CHANCE_UNIT * len(alphas) / entries)

    def _hidden(self, node: int, handle: int) -> int:
        owner, hidden, _ = self.stored.get(handle, (None, 0, ()))
        if owner != node:
            raise RefusalError(handle, "missing" if owner is None else "foreign")
        return hidden

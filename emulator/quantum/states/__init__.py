"""Quantum state, kept per entangled group, behind one interface with two backends."""

import random

from emulator.quantum.states.base import States
from emulator.quantum.states.cirq_backend import CirqStates
from emulator.quantum.states.compiled_backend import CompiledStates
from emulator.quantum.states.errors import StateError

__all__ = ["StateError", "States", "make_states"]

_BACKENDS: dict[str, type[States]] = {"compiled": CompiledStates, "cirq": CirqStates}


def make_states(backend: str, rng: random.Random) -> States:
    """An empty store. One seed gives the same outcomes on either backend."""
    if backend not in _BACKENDS:
        raise StateError(f"there is no backend {backend!r}; choose {' or '.join(_BACKENDS)}")
    return _BACKENDS[backend](rng)

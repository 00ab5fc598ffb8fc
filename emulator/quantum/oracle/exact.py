"""Exact probabilities, summed over all hidden addresses. Needs numpy, and not Cirq."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np

from emulator import grover
from emulator.errors import InputError
from emulator.quantum import limits
from emulator.quantum.oracle.table import Register, Table


def mark_probabilities(table: Table, target: int) -> list[float]:
    """For each entry, the probability that an odd number of its registers hold the target."""
    return [_patterns(table, entry, [target]).get(1, 0.0) for entry in table.entries]


def label_probabilities(marks: Sequence[float], iterations: int) -> list[float]:
    """Of one query, when each entry is marked independently with its probability in `marks`."""
    return list(map(float, _mean_amplitudes(marks, iterations, power=2)))


def table_fidelity(marks: Sequence[float], iterations: int) -> float:
    """Of noiseless address registers after one query, with their state before it.

    Projecting the registers on their first state leaves the label in its mean over all draws.
    """
    return min(1.0, float(np.sum(_mean_amplitudes(marks, iterations, power=1) ** 2)))


def joint_probabilities(table: Table, queries: Sequence[tuple[int, int]]) -> np.ndarray:
    """Of the labels of (target, iterations) queries on the same registers: one axis a query."""
    if len(queries) > limits.MAX_QUERIES:
        raise InputError(f"a sequence has at most {limits.MAX_QUERIES} queries, not {len(queries)}")
    count = len(table.entries)
    targets = list(dict.fromkeys(target for target, _ in queries))
    patterns = [_patterns(table, entry, targets) for entry in table.entries]
    if math.prod(map(len, patterns)) * count ** len(queries) > limits.MAX_JOINT_TERMS:
        raise InputError(
            f"the joint distribution has more than {limits.MAX_JOINT_TERMS:,} terms; "
            "use fewer targets or a smaller table"
        )
    joint = np.zeros((count,) * len(queries))
    for masks in itertools.product(*patterns):
        weight = math.prod(p[mask] for p, mask in zip(patterns, masks, strict=True))
        factors = []
        for target, iterations in queries:
            marked = [mask >> targets.index(target) & 1 for mask in masks]
            high, low = grover.amplitudes(count, sum(marked), iterations)
            factors.append(np.where(marked, high**2, low**2))
        joint += weight * reduce(np.multiply.outer, factors)
    return joint


def _patterns(table: Table, entry: Sequence[Register], targets: Sequence[int]) -> dict[int, float]:
    """The distribution of the targets for which an entry is marked, as a bit mask."""
    patterns = {0: 1.0}
    for register in entry:
        flips = {1 << i: table.chance(register, target) for i, target in enumerate(targets)}
        flips[0] = 1 - math.fsum(flips.values())
        combined: dict[int, float] = defaultdict(float)
        for (mask, p), (flip, q) in itertools.product(patterns.items(), flips.items()):
            if q > 0:
                combined[mask ^ flip] += p * q
        patterns = combined
    return patterns


def _mean_amplitudes(marks: Sequence[float], iterations: int, power: int) -> np.ndarray:
    """The mean of each label's amplitude to this power.

    An amplitude depends only on whether its entry is marked, and on how many others are.
    """
    count = len(marks)
    candidates = [label for label, mark in enumerate(marks) if mark]
    chances = [marks[label] for label in candidates]
    by_count = [grover.amplitudes(count, m, iterations) for m in range(len(candidates) + 1)]
    high, low = np.array(by_count).T ** power
    means = np.full(count, _count_distribution(chances) @ low)
    if candidates:
        means[candidates] = _leave_one_out(chances, high, low)
    return means


def _count_distribution(chances: Sequence[float]) -> np.ndarray:
    """Of the number of marked entries among these."""
    if len(chances) < 2:
        return np.array([1 - chances[0], chances[0]] if chances else [1.0])
    half = len(chances) // 2
    result = np.convolve(_count_distribution(chances[:half]), _count_distribution(chances[half:]))
    # Subnormal numbers change nothing here, and are a hundred times slower.
    return np.where(result < 1e-100, 0.0, result)


def _leave_one_out(chances: Sequence[float], high: np.ndarray, low: np.ndarray) -> list[float]:
    """Each entry's mean value: high[m] if it is marked, else low[m], when m of these are marked.

    Averaging out one half at a time needs no division, so it is stable for any probabilities.
    """
    if len(chances) == 1:
        return [chances[0] * high[1] + (1 - chances[0]) * low[0]]
    half = len(chances) // 2
    means = []
    for own, other in itertools.permutations((chances[:half], chances[half:])):
        others = _count_distribution(other)
        means += _leave_one_out(own, np.correlate(high, others), np.correlate(low, others))
    return means

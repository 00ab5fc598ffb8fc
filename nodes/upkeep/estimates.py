"""What a node believes of a pair, from its hardware's specification and the clock alone.

The belief is a Bell-diagonal state, held as the correlations XX, -YY and ZZ, which are all 1 for a
perfect pair. A swap multiplies them, so each node of a chain can contribute a factor of its own.
"""

from math import exp

from emulator.hardware import NodeModel
from emulator.messages.hardware import Protocol
from emulator.messages.links import Estimate, Rates, Triple
from emulator.timing import NEVER, SECOND


def decay_rates(model: NodeModel) -> Rates:
    return (1 / (model.t1 * SECOND), 1 / (model.t2 * SECOND))


def werner(fidelity: float) -> Triple:
    w = (4 * fidelity - 1) / 3
    return (w, w, w)


def times(a: Triple, b: Triple) -> Triple:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


def decayed(c: Triple, rates: Rates, nanoseconds: int) -> Triple:
    if not rates[1]:
        return c
    coherence = exp(-rates[1] * nanoseconds)
    return (c[0] * coherence, c[1] * coherence, c[2] * exp(-rates[0] * nanoseconds))


def swap_factors(model: NodeModel) -> Triple:
    """A wrong X bit flips YY and ZZ, and a wrong Z bit flips XX and YY."""
    gate, bit = 1 - model.gate_error, 1 - 2 * model.readout_error
    return (gate * bit, gate * bit * bit, gate * bit)


def correlations(pair: Estimate, now: int) -> Triple:
    rates = (pair.near[0] + pair.far[0], pair.near[1] + pair.far[1])
    return decayed(pair.correlations, rates, now - pair.at)


def fidelity_of(c: Triple) -> float:
    return (1 + c[0] + c[1] + c[2]) / 4


def fidelity(pair: Estimate, now: int) -> float:
    return fidelity_of(correlations(pair, now))


def swapped(first: Estimate, second: Estimate, factors: Triple, now: int) -> Estimate:
    joined = times(times(correlations(first, now), correlations(second, now)), factors)
    return Estimate(joined, now, first.near, second.far)


def purified(keep: Triple, spend: Triple, protocol: Protocol, model: NodeModel) -> Triple:
    """After a round that succeeded, if the other party's gates are like ours."""
    if protocol == "bbpssw":
        x1, y1, z1 = werner(fidelity_of(keep))
        x2, y2, z2 = werner(fidelity_of(spend))
    else:
        (x1, z1, y1), (x2, z2, y2) = keep, spend
    gates, bits = (1 - model.gate_error) ** 2, (1 - 2 * model.readout_error) ** 2
    scale = gates / max(1e-12, 1 + gates * bits * z1 * z2)
    return (
        scale * (x1 * x2 + bits * y1 * y2),
        scale * (y1 * x2 + bits * x1 * y2),
        scale * (z1 + bits * z2),
    )


def stays_above(pair: Estimate, floor: float, now: int) -> int:
    """A time until which the fidelity surely stays above `floor`, by the tangent to its decay."""
    x, y, z = c = correlations(pair, now)
    slope = ((x + y) * (pair.near[1] + pair.far[1]) + z * (pair.near[0] + pair.far[0])) / 4
    return min(NEVER, now + int((fidelity_of(c) - floor) / slope)) if slope > 0 else NEVER

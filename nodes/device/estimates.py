"""What a node believes of a pair, from its hardware's specification and the clock alone.

The belief is a Bell-diagonal state, held as the correlations XX, -YY and ZZ, which are all 1 for a
perfect pair. A swap multiplies them, so each node of a chain can contribute a factor of its own.
These three also give the mean outcome of a swap or a purification of any other state.
"""

from math import exp, sqrt

from emulator.hardware import NodeModel
from emulator.messages.ebits import Estimate, PauliCorrelations, Rates
from emulator.messages.hardware import Protocol
from emulator.timing import NEVER, SECOND


def decay_rates(model: NodeModel) -> Rates:
    """The part of a memory's decay that is the same at every age."""
    return (1 / (model.relaxation_time * SECOND), 1 / (model.exponential_t2 * SECOND), 0.0)


def later(rates: Rates, nanoseconds: int) -> Rates:
    """Gaussian dephasing quickens with age."""
    return (rates[0], rates[1] + 2 * rates[2] * nanoseconds, rates[2]) if rates[2] else rates


def werner(fidelity: float) -> PauliCorrelations:
    w = (4 * fidelity - 1) / 3
    return (w, w, w)


def times(a: PauliCorrelations, b: PauliCorrelations) -> PauliCorrelations:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


def decayed(c: PauliCorrelations, rates: Rates, nanoseconds: int) -> PauliCorrelations:
    relaxation, dephasing, gaussian = rates
    if gaussian:
        dephasing += gaussian * nanoseconds
    elif not dephasing:
        return c
    coherence = exp(-dephasing * nanoseconds)
    return (c[0] * coherence, c[1] * coherence, c[2] * exp(-relaxation * nanoseconds))


def swap_factors(model: NodeModel) -> PauliCorrelations:
    """A wrong X bit flips YY and ZZ, and a wrong Z bit flips XX and YY."""
    gate, bit = 1 - model.gate_error, 1 - 2 * model.readout_error
    return (gate * bit, gate * bit * bit, gate * bit)


def correlations(pair: Estimate, now: int) -> PauliCorrelations:
    if now == pair.at:
        return pair.correlations
    near, far = pair.near, pair.far
    rates = (near[0] + far[0], near[1] + far[1], near[2] + far[2])
    return decayed(pair.correlations, rates, now - pair.at)


def fidelity_of(c: PauliCorrelations) -> float:
    return (1 + c[0] + c[1] + c[2]) / 4


def fidelity(pair: Estimate, now: int) -> float:
    return fidelity_of(correlations(pair, now))


def of_ends(
    c: PauliCorrelations, near: Rates, near_age: int, far: Rates, far_age: int, now: int
) -> Estimate:
    """Of a pair whose two qubits have decayed for these times since their rates were taken."""
    c = decayed(decayed(c, near, near_age), far, far_age)
    if near[2] or far[2]:
        near, far = later(near, near_age), later(far, far_age)
    return Estimate(c, now, near, far)


def turned(c: PauliCorrelations, turns: int) -> PauliCorrelations:
    """After both parties have permuted their three axes so many times."""
    return (c[-turns % 3], c[(1 - turns) % 3], c[(2 - turns) % 3])


def best_turns(keep: PauliCorrelations, spend: PauliCorrelations, model: NodeModel) -> int:
    """DEJMPS cannot see one of the three errors. These turns make that the one that costs least."""
    results = [purified(turned(keep, n), turned(spend, n), "dejmps", model) for n in range(3)]
    return max(range(3), key=lambda n: round(fidelity_of(results[n]), 12))


def purified(
    keep: PauliCorrelations, spend: PauliCorrelations, protocol: Protocol, model: NodeModel
) -> PauliCorrelations:
    """After a round that succeeded, if the other party's gates are like ours."""
    if protocol == "adaptive":
        turns = best_turns(keep, spend, model)
        keep, spend = turned(keep, turns), turned(spend, turns)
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


def recurrence(
    pair: PauliCorrelations, rounds: int, protocol: Protocol, model: NodeModel
) -> list[PauliCorrelations]:
    """The pair, and what each round makes of two like the last, with no decay."""
    pairs = [pair]
    for _ in range(rounds):
        pairs.append(purified(pairs[-1], pairs[-1], protocol, model))
    return pairs


def stays_above(pair: Estimate, floor: float, now: int) -> int:
    """A time until which the fidelity surely stays above `floor`, by the tangent to its decay."""
    x, y, z = c = correlations(pair, now)
    near, far = later(pair.near, now - pair.at), later(pair.far, now - pair.at)
    coherences, margin = max(0.0, x + y), fidelity_of(c) - floor
    slope = (coherences * (near[1] + far[1]) + max(0.0, z) * (near[0] + far[0])) / 4
    if bend := coherences * (near[2] + far[2]) / 4:
        # The mean slope until the root of margin - slope t - bend t^2.
        slope = (slope + sqrt(slope**2 + 4 * bend * max(0.0, margin))) / 2
    return min(NEVER, now + int(margin / slope)) if slope > 0 else NEVER

"""Entangling-cost metrics (Definition 2): what a fibre costs, and how costs compose and compare."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

# Costs stay inside this range, so that a perfect link is not free and no path's sum overflows.
_LEAST_COST = 1e-12
_LEAST_RATIO = 1e-300


@dataclass(frozen=True)
class Fibre:
    """What an EDC knows of one physical link. `rate` is in pairs per second."""

    km: float
    fidelity: float
    rate: float
    modes: int = 1
    success: float = 1.0
    """The chance that one mode gives a pair in one round."""
    round_time: float = 0.0
    """In seconds, with any set-up before it."""
    delay: float = 0.0
    """The seconds that a classical message takes along it."""


def in_a_row(parts: Sequence[Fibre]) -> Fibre:
    """Fibres that swaps join, taken as one. The swaps and the memories count as perfect."""
    werner = math.prod((4 * part.fidelity - 1) / 3 for part in parts)
    return Fibre(
        km=sum(part.km for part in parts),
        fidelity=(1 + 3 * werner) / 4,
        rate=min(part.rate for part in parts),
        modes=min(part.modes for part in parts),
        success=math.prod(part.success for part in parts),
        round_time=max(part.round_time for part in parts),
        delay=sum(part.delay for part in parts),
    )


class Metric(ABC):
    """Subclass this and write `cost`. Override the rest only if costs do not simply add up.

    The stretch bounds need a symmetric, isotone `compose` under which a longer path is never
    better than its own beginning (equations 11 to 16).
    """

    zero: float = 0.0
    """The cost of the empty path."""

    @abstractmethod
    def cost(self, fibre: Fibre) -> float:
        """The cost of one fibre."""

    def compose(self, a: float, b: float) -> float:
        """The cost of two paths joined by a swap."""
        return a + b

    def order(self, cost: float) -> float:
        """A sort key for costs: smaller is better."""
        return cost

    def stretch(self, route_cost: float, best_cost: float) -> float:
        """Equation 18. Costs that differ only by rounding are equal."""
        if math.isclose(route_cost, best_cost, rel_tol=1e-12):
            return 1.0
        return route_cost / best_cost if best_cost else math.inf


class Distance(Metric):
    """Kilometres of fibre."""

    def cost(self, fibre: Fibre) -> float:
        return fibre.km


class Hops(Metric):
    """The number of fibres."""

    def cost(self, fibre: Fibre) -> float:
        return 1.0


class Fidelity(Metric):
    """Swaps multiply Werner parameters, so their negative logarithms add."""

    def cost(self, fibre: Fibre) -> float:
        werner = (4 * fibre.fidelity - 1) / 3
        return max(-math.log(max(werner, _LEAST_RATIO)), _LEAST_COST)


class Rate(Metric):
    """The mean time to make one pair on each fibre in turn."""

    def cost(self, fibre: Fibre) -> float:
        return 1 / max(fibre.rate, _LEAST_RATIO)


class Bottleneck(Rate):
    """The paper's concave metric: the slowest fibre decides."""

    def compose(self, a: float, b: float) -> float:
        return max(a, b)


def adds_up(metric: Metric) -> bool:
    """Whether a path costs the sum of its fibres, and less is better."""
    kind = type(metric)
    return kind.compose is Metric.compose and kind.order is Metric.order and metric.zero == 0


METRICS: dict[str, type[Metric]] = {
    "distance": Distance,
    "hops": Hops,
    "fidelity": Fidelity,
    "rate": Rate,
    "bottleneck": Bottleneck,
}

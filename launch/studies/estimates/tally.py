"""What the queueing model has delivered and lost, and what storage has done to its pairs."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from emulator.hardware import NodeModel
from emulator.messages.ebits import PauliCorrelations
from emulator.timing import SECOND
from launch.studies.estimates.route import Route, product
from nodes.device import estimates


class Stay:
    """A qubit's time in a memory, in nanoseconds, and the attempts that were made beside it."""

    __slots__ = ("attempts", "born", "stored")
    born: float
    stored: float
    attempts: float


def decay_of(model: NodeModel) -> Callable[[float], tuple[float, float]]:
    """By a qubit's age in seconds, the shares that are left of its coherences and of ZZ."""
    t2, gaussian, relaxation = model.exponential_t2, model.gaussian_rate, model.relaxation_time
    return lambda age: (math.exp(-age / t2 - gaussian * age * age), math.exp(-age / relaxation))


class Tally:
    def __init__(self, route: Route) -> None:
        self._route = route
        self._models = route.models
        self._swaps = product([estimates.swap_factors(model) for model in route.models[1:-1]])
        self._relax = [model.dephasing != "depolarizing" for model in route.models]
        self._decays = [decay_of(model) for model in route.models]
        self._watched = route.slowest
        self._sums = [0.0] * 5
        self.time = 0.0
        """In nanoseconds."""
        self.link_pairs = self.delivered = 0
        self.losses: Counter[str] = Counter()
        """Of the slowest link's pairs, by the key that is to blame."""
        self.seconds_stored = [0.0] * len(route.nodes)
        self.coherence_lost = [0.0] * len(route.nodes)
        """These two are by place, summed over the delivered pairs."""

    @property
    def rate(self) -> float:
        return self.delivered * SECOND / self.time if self.delivered else 0.0

    @property
    def correlations(self) -> PauliCorrelations:
        """The mean, when the source's application gets its qubit."""
        x, y, z = (total / self.delivered for total in self._sums[:3])
        return x, y, z

    @property
    def as_measured(self) -> tuple[float, float]:
        """The mean XX and ZZ, once the destination has heard of its qubit too."""
        return self._sums[3] / self.delivered, self._sums[4] / self.delivered

    def count_loss(self, link: int, cause: str) -> None:
        self.losses[cause] += link == self._watched

    def deliver(self, stays: Sequence[Stay]) -> None:
        """`stays` has the two qubits of each link, from the source on."""
        x, y, z = self._swaps
        for place, link in enumerate(self._route.links):
            near, near_z = self._kept(place, stays[2 * place])
            far, far_z = self._kept(place + 1, stays[2 * place + 1])
            # Two qubits that have both relaxed to |0> agree in Z again.
            relaxed = (1 - near_z) * (1 - far_z) * (self._relax[place] and self._relax[place + 1])
            x *= link.correlations[0] * near * far
            y *= link.correlations[1] * near * far
            z *= link.correlations[2] * near_z * far_z + relaxed
        age, news = stays[-1].stored / SECOND, self._route.light[-1] / SECOND
        then, later = self._decays[-1](age), self._decays[-1](age + news)
        late_x, late_z = (b / a if a else 0.0 for a, b in zip(then, later, strict=True))
        for number, value in enumerate((x, y, z, x * late_x, z * late_z)):
            self._sums[number] += value
        self.delivered += 1

    def _kept(self, place: int, stay: Stay) -> tuple[float, float]:
        model, seconds = self._models[place], stay.stored / SECOND
        coherence, zz = self._decays[place](seconds)
        if stay.attempts > 0:
            coherence *= (1 - 2 * model.attempt_dephasing) ** stay.attempts
        self.seconds_stored[place] += seconds
        self.coherence_lost[place] += 1 - coherence
        return coherence, zz

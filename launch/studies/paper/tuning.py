"""A cutoff and a stock that suit a scheme, from its plan and the hardware.

A short cutoff keeps pairs fresh, but an overlay has to rebuild its whole stock once in each. So the
cutoff is as short as the fibres allow, and an overlay that they could not keep fresh keeps no stock
ahead of demand.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from controller.planning import Rules, plan_network
from emulator.addresses import ends_of
from emulator.timing import SECOND
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.scenario import Scenario

FRESH, STALE = 1 / 50, 1 / 5
"""The shortest and the longest cutoff, as parts of T2."""
DEEP = 1 / 500
"""A stock of several ebits has to fill in this part of T2, since most of them wait for long."""
PAIR_TIMES, QUEUED_PAIR_TIMES = 10, 100
"""Of the median fibre. A shorter cutoff would discard pairs that wait for their chain."""
UPKEEP = 0.5
"""The share of the busiest fibre's time that rebuilding the stock may take."""


@dataclass(frozen=True)
class Tuning:
    stock: int
    cutoff: float
    start: float
    """Of the traffic."""

    def apply(self, scenario: Scenario) -> Scenario:
        keys = ("routing.stock", "hardware.cutoff", "traffic.0.start")
        values = (self.stock, self.cutoff, self.start)
        return scenario.with_values(dict(zip(keys, values, strict=True)))


def median_link_rate(scenario: Scenario) -> float:
    return median(link.rate for link in ResolvedScenario(scenario).physical.fibres.values())


def tune(scenario: Scenario, largest_stock: int, busy: bool = False) -> Tuning:
    """Fibres that are `busy` never refill a stock, so a full one would be a head start."""
    resolved = ResolvedScenario(scenario)
    t2, fill = resolved.physical.nodes[0].t2, _time_to_fill(resolved)
    wait = (QUEUED_PAIR_TIMES if busy else PAIR_TIMES) / median_link_rate(scenario)
    if not fill or fill / UPKEEP > STALE * t2:
        stock = 0
    else:
        stock = max(1, min(largest_stock, int(DEEP * t2 / fill)))
    cutoff = max(FRESH * t2, min(max(wait, fill / UPKEEP), STALE * t2))
    start = resolved.warm_up + 1.5 * stock * fill
    if busy:
        start = 3 * resolved.timing.round_trip / SECOND
    return Tuning(stock, _rounded(cutoff), _rounded(start))


def _time_to_fill(resolved: ResolvedScenario) -> float:
    """The busiest fibre's time to make one ebit for each end of each overlay link."""
    routing = resolved.routing
    rules = Rules(routing.scheme, k=routing.k, seed=resolved.settings.seed)
    plan = plan_network(rules, resolved.graph)
    pairs = Counter(
        ends_of(*fibre)
        for esp, table in plan.esps.items()
        for hop in table.links
        for fibre in pairwise((esp, *(plan.path(esp, hop) or ())))
    )
    fibres = resolved.physical.fibres
    return max((count / fibres[ends].rate for ends, count in pairs.items()), default=0.0)


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.3g}")

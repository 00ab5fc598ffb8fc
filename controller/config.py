"""What an EDC is told at birth: its rules and its peers, but nothing of the topology."""

import msgspec

from controller.metrics import METRICS, Metric
from controller.planning import Rules, Scheme, Selection
from emulator.plugins import Plugin
from emulator.timing import Timing


class EdcConfig(msgspec.Struct, frozen=True, array_like=True):
    peers: tuple[int, ...]
    timing: Timing
    scheme: Scheme
    metric: str | Plugin
    k: int | None
    m: float
    anchors: Selection
    tracked: Selection
    seed: int
    stock: int
    max_stock: int
    target_fidelity: float
    max_entries: int | None
    min_fidelity: float
    quotas: dict[int, tuple[tuple[int, float], ...]]
    """By the ESP that must enforce them."""

    def rules(self) -> Rules:
        return Rules(
            scheme=self.scheme,
            metric=load_metric(self.metric),
            k=self.k,
            m=self.m,
            anchors=self.anchors,
            tracked=self.tracked,
            max_entries=self.max_entries,
            seed=self.seed,
        )


def load_metric(metric: str | Plugin) -> Metric:
    kind = METRICS[metric] if isinstance(metric, str) else metric.load()
    if not (isinstance(kind, type) and issubclass(kind, Metric)):
        raise TypeError("it is not a subclass of ebitnet.Metric")
    return kind()

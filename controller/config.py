"""What an EDC is told at birth: its rules and its peers, but nothing of the topology."""

import msgspec

from controller.anchor_policy import AnchorPolicy
from controller.checked_metric import load_metric
from controller.planning import Rules
from controller.planning.anchors import AskedPolicy, Proposer, listed
from controller.schemes.base import Scheme
from controller.schemes.built_in import SCHEMES
from controller.schemes.planner import SchemePlanner
from emulator.plugins import Plugin
from emulator.policy import make_policy, policy_class
from emulator.routing import ANCHOR_CHOICES, OverlayShape, Routing
from emulator.scripts.station import ProtocolConfig
from emulator.timing import Timing


class EdcConfig(msgspec.Struct, frozen=True, array_like=True):
    peers: tuple[int, ...]
    timing: Timing
    routing: Routing
    metric: str | Plugin
    seed: int
    max_entries: int | None
    min_fidelity: float
    quotas: dict[int, tuple[tuple[int, float], ...]]
    """By the ESP that must enforce them."""
    plugins: dict[str, Plugin] = {}
    names: tuple[str, ...] = ()
    """Of the ESPs, by address, for a scheme to call them by."""
    load_period: int = 0
    protocol: ProtocolConfig | None = None
    """Unless it is the chain."""
    repeater_names: dict[int, str] = {}

    @property
    def backbone_names(self) -> dict[int, str]:
        """Of the ESPs and the repeaters, by address."""
        return dict(enumerate(self.names)) | self.repeater_names

    def rules(self) -> Rules:
        shape = {key: getattr(self.routing, key) for key in OverlayShape.__struct_fields__}
        return Rules(
            **shape,
            metric=load_metric(self.metric),
            max_entries=self.max_entries,
            seed=self.seed,
            partitions=self.routing.partitions,
            proposer=self._proposer(),
        )

    def _proposer(self) -> Proposer | None:
        anchors = self.routing.anchors
        if not isinstance(anchors, str):
            numbers = {name: esp for esp, name in enumerate(self.names)}
            return listed([numbers[name] for name in anchors])
        if anchors in ANCHOR_CHOICES:
            return None
        kind = policy_class(anchors, AnchorPolicy, {}, self.plugins)  # type: ignore[type-abstract]
        return AskedPolicy(make_policy(kind, self.routing.options), self.names)

    def scheme_planner(self, rules: Rules) -> SchemePlanner | None:
        """None for the schemes that the planner's arrays stand for."""
        if not rules.asks_scheme:
            return None
        kind = policy_class(rules.scheme, Scheme, SCHEMES, self.plugins)  # type: ignore[type-abstract]
        scheme = make_policy(kind, self.routing.options)
        return SchemePlanner(scheme, rules, self.names, self.repeater_names)

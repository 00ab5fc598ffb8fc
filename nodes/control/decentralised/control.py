"""When an ESP with no EDC passes news on, revises its own advert, and installs its tables."""

from collections.abc import Callable

from msgspec.structs import replace

from emulator.actor import Context
from emulator.decentralised import Decentralised, in_whole_units
from emulator.messages.control import Advert, FibreReport, Install, Retraction
from emulator.messages.probes import FidelityReport
from emulator.messages.records import Settled, Unsettled
from nodes.config import NodeConfig
from nodes.control.decentralised.debounce import Debounce
from nodes.control.decentralised.neighbours import Neighbours
from nodes.control.decentralised.path_vector import PathVector
from nodes.control.decentralised.roles import ROLES, Bystander, Intent, Tables
from nodes.control.tables import InstalledTables

Pricing = Callable[[FibreReport], float]
"""The metric's cost of a fibre."""


class DecentralisedControl:
    """It stands in for `Uplink`. `working_fibres` lists the backbone's fibres that are of use."""

    edc = None

    def __init__(
        self,
        ctx: Context,
        node: NodeConfig,
        agreed: Decentralised,
        tables: InstalledTables,
        working_fibres: Callable[[], tuple[FibreReport, ...]],
        pricing: Pricing,
    ) -> None:
        self._ctx = ctx
        self._agreed = agreed
        self._tables = tables
        self._working_fibres = working_fibres
        peers = [peer for peer in node.fibres if not node.space.is_edge(peer)]
        self._pricing = pricing
        self._fibres: list[FibreReport] = []
        """As they were when they were last priced."""
        self._probed: dict[int, float] = {}
        """The fidelity of each fibre whose test pairs contradict the specified one."""
        self._role = ROLES[node.routing.scheme](ctx.address, node.space.esps, node.routing, agreed)
        k, keeps_all, self._step_time = agreed.k, self._role.keeps_all_paths, agreed.pacing.step
        self._own: Advert | None = Advert(0.0, (ctx.address,))
        if node.space.is_repeater(ctx.address):
            # It passes news on at once, so that a long fibre is as quick as one without repeaters.
            k, self._step_time, self._own = k + 1, node.timing.min_delay, None
            self._role = Bystander(ctx.address, node.space.esps, node.routing, agreed)
        self._paths = PathVector(ctx.address, k, keeps_all)
        self._neighbours = Neighbours(ctx, peers, node.timing.patience, self._paths, self._retract)
        self._neighbours.stirred.connect(self._step_soon)
        self._step_due = False
        self._retractions: list[Retraction] = []
        """Those that are still to be passed on."""
        self._intent = Intent()
        """As the neighbours have been told it."""
        self._latest_intent: Intent | None = None
        self._installed: Tables | None = None
        self._declare_when_calm = Debounce(ctx, agreed.pacing, self._declare)
        self._install_when_calm = Debounce(ctx, agreed.pacing, self._install)

    def start(self) -> None:
        if self._ctx.incarnation:
            self._neighbours.ask_all()
        self._unsettle()
        self._step_soon()

    def tick(self) -> None:
        self._neighbours.repeat_versions()
        self._price_fibres()

    def report_fidelity(self, report: FidelityReport) -> None:
        if report.measured.scale == 1:
            self._probed.pop(report.peer, None)
        else:
            self._probed[report.peer] = report.assumed
        self._price_fibres()

    def state(self) -> dict[str, int]:
        return {"heard_hops": self._paths.hops_heard}

    def _price_fibres(self) -> None:
        fibres = [
            replace(fibre, fidelity=self._probed.get(fibre.peer, fibre.fidelity))
            for fibre in self._working_fibres()
        ]
        if fibres != self._fibres:
            self._fibres, unit = fibres, self._agreed.cost_unit
            costs = {fibre.peer: in_whole_units(self._pricing(fibre), unit) for fibre in fibres}
            self._neighbours.set_costs(costs)
            # The results learn of a recovery even if no path used the fibre.
            self._unsettle()

    def _retract(self, news: Retraction) -> None:
        until = news.at + self._agreed.pacing.hold
        if self._ctx.now < until and self._paths.retract(news):
            self._retractions.append(news)
            self._ctx.at(until, self._lapse, news)
            self._step_soon()

    def _lapse(self, news: Retraction) -> None:
        self._paths.lapse(news)
        self._step_soon()

    def _step_soon(self) -> None:
        if not self._step_due:
            self._step_due = True
            self._ctx.at(self._ctx.now + self._step_time, self._step)

    def _step(self) -> None:
        self._step_due = False
        if self._ctx.stopping:
            return
        changes = self._paths.select()
        if changes or self._latest_intent is None:
            # A nomination from half an e-neighborhood would flood the network, only to be undone.
            intent = self._role.intent(self._paths)
            if intent != self._latest_intent:
                self._latest_intent = intent
                self._declare_when_calm()
        if self._own is not None and (own := self._revised(self._own)) != self._own:
            if self._own.elected and not own.elected:
                self._retract(Retraction(self._ctx.address, self._ctx.address, self._ctx.now))
            self._own = changes[self._ctx.address] = own
        if changes:
            self._unsettle()
        self._neighbours.tell(changes, self._own, tuple(self._retractions))
        self._retractions.clear()

    def _revised(self, own: Advert) -> Advert:
        intent, elected = self._intent, 0
        if self._role.is_elected(self._paths, intent):
            elected = own.elected or self._ctx.now
        return replace(own, elected=elected, blocks=intent.blocks, claim=intent.claim)

    def _declare(self) -> None:
        self._intent = self._role.intent(self._paths)
        self._step_soon()

    def _unsettle(self) -> None:
        if not self._install_when_calm.pending:
            self._ctx.record(Unsettled())
        self._install_when_calm()

    def _install(self) -> None:
        ctx, tables = self._ctx, self._role.tables(self._paths, self._role.intent(self._paths))
        changed = tables != self._installed
        if changed:
            self._installed = tables
            order = Install(0, 0, ctx.now, tables.profile, {**tables.entries}, {**tables.paths})
            self._tables.install(order)
        ctx.record(Settled(changed, tables.profile.anchor, self._agreed.k, tables.repairs))

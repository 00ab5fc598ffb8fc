"""The Entanglement-Defined Controller (section 2.4): it monitors, replans and sets policy."""

from functools import partial

import networkx as nx
from msgspec.structs import replace

from controller.config import EdcConfig
from controller.federation import Federation
from controller.installer import Installer, PlannedTable
from controller.monitor import Monitor
from controller.planning import DomainPlan, Summary, plan_domain
from controller.planning.view import View
from controller.protocol import ProtocolHost
from controller.schemes.known import KnownNetwork, outline
from controller.schemes.planner import SchemePlan
from emulator.actor import Context
from emulator.messages.base import Start
from emulator.messages.control import (
    AskRoute,
    Entry,
    LoadReport,
    Path,
    Profile,
    Rejoin,
    Report,
    RouteAnswer,
)
from emulator.messages.records import Notice, Planned


class Edc:
    def __init__(self, ctx: Context, config: EdcConfig) -> None:
        self._ctx = ctx
        self._config = config
        self._rules = config.rules()
        self._planner = planner = config.scheme_planner(self._rules)
        self._load_period = config.load_period if planner and planner.scheme.follows_load else 0
        self._loads: dict[int, LoadReport] = {}
        timing = config.timing
        self._monitor = Monitor(ctx, timing, self._plan_soon, self._on_report)
        self._federation = Federation(
            ctx, config.peers, timing, self._plan_soon, self._monitor.release
        )
        self._installer = Installer(ctx, timing.patience)
        self._protocol: ProtocolHost | None = None
        if config.protocol is not None:
            self._protocol = ProtocolHost(ctx, config.protocol, timing, self._survey)
        self._plan: DomainPlan | None = None
        self._plan_due = False
        self._listening_until = 0
        self._converged = True
        ctx.on(Start, self._on_start)
        ctx.on(Rejoin, self._on_rejoin)
        ctx.on(AskRoute, self._on_ask_route)
        ctx.on(LoadReport, self._loads.__setitem__)

    def _on_start(self, _sender: int, _start: Start) -> None:
        ctx, timing = self._ctx, self._config.timing
        if ctx.incarnation:
            # A plan made before everyone has reported would tear working tables down.
            self._listening_until = ctx.now + timing.heartbeat + timing.patience
        ctx.every(timing.heartbeat, self._tick)
        if self._protocol is not None:
            self._protocol.start()
        if period := self._load_period:
            # The ESPs report at the multiples of the period.
            first = (ctx.now // period + 1) * period + timing.round_trip
            ctx.at(first, ctx.every, period, self._follow_load)

    def _on_rejoin(self, esp: int, rejoin: Rejoin) -> None:
        """Adopted ESPs are called home only once we can plan for them."""
        if self._ctx.now >= self._listening_until:
            self._ctx.send(esp, rejoin)

    def _tick(self) -> None:
        self._monitor.tick()
        self._federation.tick()
        self._ctx.flush_counts()

    def _plan_soon(self) -> None:
        """One event shows in several reports, so wait a round trip for the rest of them."""
        if self._protocol is not None:
            self._protocol.on_change()
        if not self._plan_due:
            self._plan_due = True
            due = max(self._ctx.now + self._config.timing.round_trip, self._listening_until)
            self._ctx.at(due, self._replan)

    def _replan(self) -> None:
        self._plan_due = False
        if self._ctx.stopping:
            return
        self._ctx.record(self._install_plan())
        self._converged = False
        self._note_convergence()

    def _follow_load(self) -> None:
        """These plans are not recorded, or they would pass for the recovery from a fault."""
        planner = self._planner
        if planner is not None and planner.loads != self._loads:
            planner.loads = dict(self._loads)
            if self._plan is not None and not self._plan_due:
                self._install_plan()

    def _install_plan(self) -> Planned:
        reports, peers = self._monitor.reports, self._federation.summaries()
        graph = self._monitor.graph(self._rules.metric)
        planner = self._planner or partial(plan_domain, self._rules)
        self._plan = plan = planner(graph, sorted(reports), peers)
        summary = plan.summary
        if self._protocol is not None and self._config.peers:
            view = View(self._rules.metric, graph, sorted(reports), peers)
            summary = replace(summary, outline=tuple(outline(view, graph, summary)))
        self._federation.publish(summary, {node: reports[node].term for node in sorted(reports)})
        self._installer.keep_only(set(reports))
        for repeater in plan.repeaters:
            table = PlannedTable(Profile(), {}, _transit_paths(plan, repeater))
            self._installer.assign(repeater, table, reports[repeater])
        everyone, anchors = _roll_call([*reversed(peers), plan.summary])
        changed = sum(
            self._installer.assign(esp, self._table(plan, esp, everyone, anchors), reports[esp])
            for esp in plan.esps
        )
        own_anchors = tuple(esp for esp in plan.esps if esp in anchors)
        return Planned(changed, tuple(plan.esps), own_anchors, plan.k, plan.repairs, plan.dropped)

    def _survey(self) -> nx.Graph:
        """The graph that a scheme would be shown now, but with repeaters and without loads."""
        metric, peers = self._rules.metric, self._federation.summaries()
        fibres = self._monitor.graph(metric)
        view = View(metric, fibres, sorted(self._monitor.reports), peers)
        known = KnownNetwork.of(view, fibres, peers, {})
        return known.graph(self._config.backbone_names, self._rules, with_repeaters=True)

    def _table(
        self, plan: DomainPlan, esp: int, everyone: list[int], anchors: set[int]
    ) -> PlannedTable:
        config, own = self._config, plan.esps[esp]
        on_demand = config.routing.scheme == "shortest-path" or self._rules.asks_scheme
        # A protocol finds its own routes.
        on_demand &= self._protocol is None
        paths = _transit_paths(plan, esp)
        for peer in everyone if on_demand else own.links:
            if peer != esp and (path := plan.path(esp, peer)):
                paths[peer] = path
        profile = Profile(
            esps=len(everyone),
            anchor=own.anchor,
            home=own.home,
            relays=own.relays,
            anchor_peers=own.anchor_peers,
            announced=own.announced,
            members=own.members,
            on_demand=on_demand,
            target_fidelity=config.routing.target_fidelity or 0.0,
            min_fidelity=config.min_fidelity,
            quotas=config.quotas.get(esp, ()),
            load_period=self._load_period,
            member_partitions=own.member_partitions,
        )
        entries = {hop: Entry(config.routing.stock, hop in anchors) for hop in own.links}
        routes = {}
        if isinstance(plan, SchemePlan):
            routes = {peer: plan.ways(esp, peer) for peer in paths if peer >= 0}
        return PlannedTable(profile, entries, paths, routes)

    def _on_report(self, esp: int, report: Report) -> None:
        self._installer.on_report(esp, report)
        self._note_convergence()

    def _note_convergence(self) -> None:
        if not (self._converged or self._installer.behind):
            self._converged = True
            self._ctx.record(Notice("converged", ()))

    def _on_ask_route(self, esp: int, ask: AskRoute) -> None:
        plan = self._plan
        if plan is None or esp not in plan.esps:
            # Silence sends the ESP to its own e-hops, who may know better.
            return
        route = plan.route(esp, ask.target)
        if route is None:
            self._ctx.send(esp, RouteAnswer(ask.question, ""))
        else:
            path = plan.path(esp, ask.target) if route.case == "on-demand" else None
            self._ctx.send(esp, RouteAnswer(ask.question, route.case, route.via, path or ()))


def _transit_paths(plan: DomainPlan, node: int) -> dict[int, Path]:
    """By the loose hop that each stands for."""
    return {~peer: path for peer, path in plan.transit(node).items()}


def _roll_call(summaries: list[Summary]) -> tuple[list[int], set[int]]:
    """All ESPs that are known of, and the anchors among them. Later summaries prevail."""
    flags = {choice.esp: choice.anchor for summary in summaries for choice in summary.choices}
    everyone = sorted({esp for summary in summaries for esp in summary.esps})
    return everyone, {esp for esp, anchor in flags.items() if anchor}

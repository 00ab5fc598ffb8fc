"""One EDC's plan for its domain."""

from collections.abc import Collection, Mapping, Sequence

import networkx as nx
import numpy as np
from msgspec.structs import replace

from controller.planning.arrays import Indices
from controller.planning.balance import balance
from controller.planning.cover import Helpers, choose_anchors
from controller.planning.overlay import EspPlan, Overlay, Route
from controller.planning.rules import Rules, neighborhood_size
from controller.planning.summary import Choice, Summary
from controller.planning.tracking import choose_tracked, track_alone
from controller.planning.view import View
from emulator.errors import InputError


class DomainPlan:
    """The tables of a domain's ESPs, and the summary for its peers.

    `repairs` counts promoted anchors or added tracked nodes. `dropped` counts links lost to
    `max_entries`; one between two domains counts at its lower end, so that the counts add up.
    `wanted` gives each ESP's peers, under a scheme that has been asked for them.
    """

    def __init__(
        self, rules: Rules, view: View, wanted: Mapping[int, Sequence[int]] | None = None
    ) -> None:
        self.k = neighborhood_size(rules, len(view.numbering))
        neighborhoods: list[Indices] = [np.empty(0, dtype=np.int32)] * len(view.own)
        if wanted is not None:
            own = view.numbering.esps(view.own)
            neighborhoods = [view.numbering.indices(wanted.get(esp, ())) for esp in own]
        elif self.k:
            neighborhoods = view.search.nearest(view.own, self.k)
        choices, self.repairs = _choose(rules, view, neighborhoods)
        self._view = view
        self._overlay = Overlay(rules, view, choices, neighborhoods)
        self.esps: dict[int, EspPlan] = self._overlay.esps
        self.repeaters = view.own_repeaters
        self.dropped = self._overlay.dropped
        choices = self._overlay.choices
        if not rules.compact and wanted is None:
            # The links of a baseline follow from the topology and the cap alone.
            choices = [replace(c, neighborhood=()) for c in choices if c.kept is not None]
        borders = view.borders()
        on_border = tuple([each.esp for each in borders if each.esp in view.repeaters])
        self.summary = Summary(tuple(self.esps), borders, tuple(choices), repeaters=on_border)

    def route(self, source: int, destination: int) -> Route | None:
        """What `source` does with a request under classical lookup. None if there is no path."""
        return self._overlay.route(self._own(source), destination)

    def path(self, source: int, destination: int) -> tuple[int, ...] | None:
        """The hops after `source` on the cheapest fibre path. None if there is no path.

        A negative hop `~x` crosses a foreign domain to ESP x. The ESP before it expands it from
        its `transit` table. Asking for all paths of one source together is fastest.
        """
        return self._view.path(self._own(source), destination)

    def transit(self, esp: int) -> dict[int, tuple[int, ...]]:
        """The hops that replace `~x` at `esp`, by x. Only nodes on a border have any."""
        return self._view.transit(esp if esp in self._view.repeaters else self._own(esp))

    def _own(self, esp: int) -> int:
        if esp not in self.esps:
            raise InputError(f"ESP {esp} is not in this domain")
        return esp


def plan_domain(
    rules: Rules, fibres: nx.Graph, own: Collection[int], peers: Sequence[Summary]
) -> DomainPlan:
    """Plans for `own` from the fibres at those ESPs and from the peers' latest summaries.

    Call it again whenever a summary changes. An ESP in `own` overrides any summary, and of two
    peers that claim an ESP the earlier wins. A fibre between domains counts once both list it.
    """
    return DomainPlan(rules, View(rules.metric, fibres, own, peers))


def _choose(rules: Rules, view: View, neighborhoods: list[Indices]) -> tuple[list[Choice], int]:
    esps = view.numbering.esps
    own = esps(view.own)
    anchors = np.full(len(own), rules.scheme == "full-anchor")
    tracked: list[tuple[int, ...]] = [()] * len(own)
    homes: dict[int, int] = {}
    partitions: dict[int, int] = {}
    repairs = 0
    if rules.compact and own:
        helpers = Helpers(view, neighborhoods)
        if rules.scheme == "partial-anchor":
            anchors, repairs = choose_anchors(rules, view, helpers, neighborhoods)
            if rules.anchors == "balanced":
                anchors, homes, partitions = balance(anchors, helpers, rules.partitions)
        else:
            matrix, repairs = (
                track_alone(rules, view, neighborhoods)
                if rules.decentralised
                else choose_tracked(rules, view, helpers, neighborhoods)
            )
            tracked = [esps(row) for row in matrix]
    choices = [
        Choice(
            esp,
            bool(anchors[place]),
            esps(neighborhoods[place]),
            tracked[place],
            kept=None,
            home=own[homes[place]] if place in homes else None,
            partitions=partitions.get(place),
        )
        for place, esp in enumerate(own)
    ]
    return choices, repairs

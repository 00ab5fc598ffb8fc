"""Anchors that a user chooses, by a list or by a class."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import networkx as nx

from controller.anchor_policy import AnchorPolicy
from controller.planning.arrays import Indices
from controller.planning.view import View
from emulator.policy import ask_for_list, bad_answer

Proposer = Callable[[View, Sequence[Indices]], Sequence[int]]
"""Names anchors, given an EDC's view and the e-neighborhoods of its own ESPs."""


def listed(esps: Sequence[int]) -> Proposer:
    return lambda _view, _neighborhoods: esps


class AskedPolicy:
    """One EDC's instance of a user's class. `names` are those of all ESPs, by address."""

    def __init__(self, policy: AnchorPolicy, names: Sequence[str]) -> None:
        self._policy = policy
        self._names = names
        self._asked_about: object = None
        self._answer: list[int] = []

    def __call__(self, view: View, neighborhoods: Sequence[Indices]) -> Sequence[int]:
        # A class that draws at random would otherwise keep a federation replanning for ever.
        network = (view.numbering.ids, view.own.tolist(), sorted(view.edges()))
        if network != self._asked_about:
            self._asked_about, self._answer = network, self._ask(self._graph(view, neighborhoods))
        return self._answer

    def _graph(self, view: View, neighborhoods: Sequence[Indices]) -> nx.Graph:
        names, esps = self._names, view.numbering.esps
        own = dict(zip(esps(view.own), neighborhoods, strict=True))
        graph = nx.Graph()
        for esp in view.numbering.ids:
            near = tuple([names[other] for other in esps(own[esp])]) if esp in own else ()
            graph.add_node(names[esp], number=esp, own=esp in own, neighborhood=near)
        virtual = {frozenset((a, b)) for a, b, _, is_virtual in view.edges() if is_virtual}
        for cost, nodes in view.passages():
            is_virtual = not virtual.isdisjoint(map(frozenset, pairwise(nodes)))
            graph.add_edge(names[nodes[0]], names[nodes[-1]], cost=cost, virtual=is_virtual)
        return nx.freeze(graph)

    def _ask(self, graph: nx.Graph) -> list[int]:
        """An ESP that is down, or unknown to this EDC, may be named. It is passed over."""
        numbers = {name: esp for esp, name in enumerate(self._names)}
        answer = ask_for_list(self._policy.choose, 100 * len(numbers), graph)
        if not isinstance(answer, list):
            raise bad_answer(self._policy.choose, answer, "a list of the names of ESPs")
        for name in answer:
            if not (isinstance(name, str) and name in numbers):
                expected = f"the names of ESPs, and {name!r:.80} is none"
                raise bad_answer(self._policy.choose, answer, expected)
        return [numbers[name] for name in answer]

"""An ESP's decision on a packet with several destinations: along which edges it splits.

The first ESP plans the whole tree. It asks the destinations' ESPs for their links to each other,
and then looks up one ESP of each group that those links leave out of reach.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from emulator.messages.chains import Ending, Routed
from emulator.messages.trees import AskLinks, Edge, KnownLinks, Shape
from nodes.network.tree.branch import Fork
from nodes.network.tree.trees import Arrival, Trees
from nodes.routing.questions import Questions
from nodes.routing.router import Choice, Router
from nodes.routing.site import Site
from nodes.routing.steiner import Atlas


@dataclass(slots=True)
class Planning:
    packet: Arrival
    cases: dict[int, str]
    """For each other ESP that has a destination, the case of the lookup that led to it."""
    atlas: Atlas
    awaited: int = 0


class TreeRouter:
    def __init__(self, site: Site, router: Router, trees: Trees) -> None:
        self._ctx = site.ctx
        self._config = site.config
        self._tables = site.tables
        self._router = router
        self._trees = trees
        self._questions = Questions(site.ctx, site.timeouts.count)
        trees.arrived.connect(self._on_arrival)
        site.ctx.on(AskLinks, self._on_question)

    def _on_arrival(self, packet: Arrival) -> None:
        classical, space = packet.classical, self._config.space
        if classical.tree not in self._trees:
            return
        if classical.shape is not None:
            self._split(packet)
        elif not self._tables.version:
            self._router.await_tables(partial(self._on_arrival, packet))
        elif not self._router.quotas.admit(space.classical(packet.source), classical.info):
            self._trees.end(classical.tree, Ending.QUOTA)
        else:
            esps = sorted(
                {space.prefix(each) for each in packet.destinations} - {self._ctx.address}
            )
            self._survey(Planning(packet, dict.fromkeys(esps, "I"), Atlas(space.esps)))

    def _survey(self, plan: Planning) -> None:
        """Under a scheme that gives whole routes, the tree is made of those alone."""
        esps, request = tuple(plan.cases), plan.packet.classical.info.request
        asked = esps if len(esps) > 1 and not self._tables.routes else ()
        plan.awaited = len(asked) + 1
        for esp in asked:
            ask = partial(AskLinks, request=request, esps=esps)
            answered = partial(self._on_links, plan, esp)
            self._questions.ask(esp, ask, self._config.timing.patience, answered)
        self._on_links(plan, self._ctx.address, self._links(0, esps))

    def _on_question(self, sender: int, ask: AskLinks) -> None:
        self._ctx.send(sender, self._links(ask.question, ask.esps))

    def _links(self, question: int, esps: Sequence[int]) -> KnownLinks:
        tables, links = self._tables, KnownLinks(question, {}, {})
        for esp in esps:
            if esp not in tables.routes and tables.reaches(esp) and (path := tables.path_to(esp)):
                (links.overlay if esp in tables.entries else links.on_demand)[esp] = path
        return links

    def _on_links(self, plan: Planning, esp: int, links: KnownLinks | None) -> None:
        if links is not None:
            for end, path in links.overlay.items():
                plan.atlas.add_link(esp, end, len(path))
            for path in links.on_demand.values():
                plan.atlas.add_path(esp, path)
        self._count_down(plan, self._look_up)

    def _look_up(self, plan: Planning) -> None:
        classical, targets = plan.packet.classical, []
        reached = set(plan.atlas.ways_from([self._ctx.address]))
        for esp in plan.cases:
            if esp not in reached:
                reached.update(group := plan.atlas.ways_from([esp]).keys() - reached)
                targets.append((esp, group))
        plan.awaited = len(targets) + 1
        for target, group in targets:
            found = partial(self._on_route, plan, group)
            self._router.find(classical.info.request, target, classical.retry, found)
        self._count_down(plan, self._finish)

    def _on_route(self, plan: Planning, group: set[int], choices: Sequence[Choice]) -> None:
        if not choices:
            self._trees.end(plan.packet.classical.tree, Ending.NO_ROUTE)
            return
        (case, _, legs), start = choices[0], self._ctx.address
        plan.cases.update({esp: case for esp in plan.cases if esp in group})
        for leg in legs:
            if leg.path:
                plan.atlas.add_path(start, leg.path)
            else:
                # A lookup does not tell how many fibres a link has.
                plan.atlas.add_link(start, leg.stop, 1)
            start = leg.stop
        self._count_down(plan, self._finish)

    def _count_down(self, plan: Planning, then: Callable[[Planning], None]) -> None:
        plan.awaited -= 1
        if not plan.awaited and plan.packet.classical.tree in self._trees:
            then(plan)

    def _finish(self, plan: Planning) -> None:
        packet, classical, here = plan.packet, plan.packet.classical, self._ctx.address
        edges = plan.atlas.tree(here, plan.cases)
        parties = map(self._config.space.classical, (packet.source, *packet.destinations))
        vertices = tuple(sorted({here, *parties, *[edge.child for edge in edges]}))
        shape = Shape(vertices, max(classical.min_fidelity, self._tables.profile.min_fidelity))
        self._trees.tell_shape(classical.tree, shape)
        classical = replace(classical, shape=shape, edges=edges, routed=Routed("I"))
        self._split(packet._replace(classical=classical))

    def _split(self, packet: Arrival) -> None:
        space, here, classical = self._config.space, self._ctx.address, packet.classical
        forks = [self._fork(packet, edge) for edge in classical.edges if edge.parent == here]
        for address in packet.destinations:
            if space.prefix(address) == here and address != self._config.address:
                edge = Edge(here, space.classical(address), (), classical.routed)
                forks.append(Fork(edge, address, (address,)))
        self._trees.split(packet, forks)

    def _fork(self, packet: Arrival, first: Edge) -> Fork:
        space, esps, below = self._config.space, {first.child}, []
        for edge in packet.classical.edges:
            if edge.parent in esps:
                esps.add(edge.child)
                below.append(edge)
        address = space.address(first.child)
        destinations = tuple([each for each in packet.destinations if space.prefix(each) in esps])
        children = sum([edge.parent == first.child for edge in below])
        children += sum([space.prefix(each) == first.child for each in {*destinations} - {address}])
        return Fork(first, address, destinations, tuple(below), children)

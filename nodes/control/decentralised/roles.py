"""An ESP's part in the overlay, worked out from the paths that it has learnt."""

from functools import cache, partial
from typing import NamedTuple

from emulator.decentralised import Blocks, Decentralised, draw
from emulator.messages.control import Claim, Entry, Path, Profile
from emulator.routing import Routing
from nodes.control.decentralised.path_vector import PathVector


class Intent(NamedTuple):
    """What an ESP chooses for itself, and puts in its own advert."""

    claim: Claim | None = None
    blocks: tuple[int, ...] = ()


class Tables(NamedTuple):
    profile: Profile
    entries: dict[int, Entry]
    paths: dict[int, Path]
    repairs: int
    """What had to be added here for coverage: itself as an anchor, or tracked ESPs."""


class Role:
    """Under `shortest-path`, where an ESP chooses nothing and keeps no links."""

    keeps_all_paths = True

    def __init__(self, address: int, esps: int, routing: Routing, agreed: Decentralised) -> None:
        self._address = address
        self._esps = esps
        self._routing = routing
        self._agreed = agreed
        self._draw = cache(partial(draw, agreed.seed, routing.scheme))

    def intent(self, paths: PathVector) -> Intent:
        return Intent()

    def is_elected(self, paths: PathVector, intent: Intent) -> bool:
        return False

    def tables(self, paths: PathVector, intent: Intent) -> Tables:
        return Tables(self._profile(on_demand=True), {}, _paths_to(paths, set(paths.best)), 0)

    @property
    def _profile(self) -> partial[Profile]:
        return partial(
            Profile,
            esps=self._esps,
            target_fidelity=self._routing.target_fidelity or 0.0,
            min_fidelity=self._agreed.min_fidelity,
            quotas=self._agreed.quotas,
        )

    def _entries(self, links: set[int], anchors: set[int]) -> dict[int, Entry]:
        return {hop: Entry(self._routing.stock, hop in anchors) for hop in sorted(links)}


class Bystander(Role):
    """A repeater's, under any scheme. Paths come to it whole, so it needs no table."""

    def tables(self, paths: PathVector, intent: Intent) -> Tables:
        return Tables(Profile(), {}, {}, 0)


class FullMesh(Role):
    def tables(self, paths: PathVector, intent: Intent) -> Tables:
        links = set(paths.best)
        return Tables(self._profile(), self._entries(links, set()), _paths_to(paths, links), 0)


class PartialAnchor(Role):
    """An ESP with no volunteer near nominates the lowest draw among itself and its e-neighbors.

    So every e-neighborhood has an anchor, and the nearest of them is the home.
    """

    keeps_all_paths = False

    def intent(self, paths: PathVector) -> Intent:
        near = (self._address, *paths.neighborhood)
        covered = not set(near).isdisjoint(self._agreed.volunteers or ())
        nominee = None if covered else min(near, key=self._draw)
        home = self._address if self._is_wanted(paths, nominee) else _nearest_anchor(paths)
        return Intent(Claim(_farthest(paths), nominee, home))

    def is_elected(self, paths: PathVector, intent: Intent) -> bool:
        return self._is_wanted(paths, intent.claim.nominee if intent.claim else None)

    def tables(self, paths: PathVector, intent: Intent) -> Tables:
        address, volunteers, claims = self._address, self._agreed.volunteers, paths.claims()
        anchor = self.is_elected(paths, intent)
        anchors = {esp for esp, advert in paths.offered.items() if advert.elected}
        links = {*paths.neighborhood, *claims, *(anchors if anchor else ())}
        members = [esp for esp, claim in claims.items() if claim.home == address]
        profile = self._profile(
            anchor=anchor,
            home=address if anchor else _nearest_anchor(paths),
            relays=paths.neighborhood,
            anchor_peers=tuple(sorted(anchors)) if anchor else (),
            announced=tuple(sorted(paths.neighborhood)),
            members=tuple(sorted(members)) if anchor else (),
        )
        repair = anchor and volunteers is not None and address not in volunteers
        return Tables(profile, self._entries(links, anchors), _paths_to(paths, links), int(repair))

    def _is_wanted(self, paths: PathVector, own_nominee: int | None) -> bool:
        nominees = [claim.nominee for claim in paths.claims().values()]
        return self._address in (own_nominee, *nominees, *(self._agreed.volunteers or ()))


class FullAnchor(Role):
    """An ESP tracks the block that its draw picks, and every block that no e-neighbor's picks.

    A draw follows from an address, so it needs no copy of its e-neighbors' sets to know that.
    """

    @property
    def _blocks(self) -> Blocks:
        return Blocks(self._esps)

    def intent(self, paths: PathVector) -> Intent:
        own = self._draw(self._address)
        missed = self._blocks.missed([own, *map(self._draw, paths.neighborhood)])
        claim = Claim(_farthest(paths), nominee=None, home=None)
        return Intent(claim, (self._blocks.drawn(own), *sorted(missed)))

    def tables(self, paths: PathVector, intent: Intent) -> Tables:
        holding = self._blocks.holding
        tracked = {esp for esp in paths.best if holding(esp) in intent.blocks}
        announced = tracked.union(paths.neighborhood)
        own_block = holding(self._address)
        trackers = (esp for esp, advert in paths.best.items() if own_block in advert.blocks)
        links = announced.union(paths.claims(), trackers)
        profile = self._profile(
            anchor=True, relays=paths.neighborhood, announced=tuple(sorted(announced))
        )
        added = [
            e for e in tracked.difference(paths.neighborhood) if holding(e) != intent.blocks[0]
        ]
        return Tables(profile, self._entries(links, links), _paths_to(paths, links), len(added))


ROLES: dict[str, type[Role]] = {
    "partial-anchor": PartialAnchor,
    "full-anchor": FullAnchor,
    "full-mesh": FullMesh,
    "shortest-path": Role,
}


def _farthest(paths: PathVector) -> tuple[float, int]:
    """With no e-neighbor it is nearer than any ESP, since every fibre costs something."""
    near = paths.neighborhood
    return (paths.best[near[-1]].cost, near[-1]) if near else (0.0, 0)


def _nearest_anchor(paths: PathVector) -> int | None:
    return next((esp for esp in paths.neighborhood if paths.best[esp].elected), None)


def _paths_to(paths: PathVector, esps: set[int]) -> dict[int, Path]:
    return {esp: paths.path_to(esp) for esp in sorted(esps)}

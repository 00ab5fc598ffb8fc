"""Where a reservation goes next.

Where a leg of the route is an overlay link with stock, the reservation books ebits and jumps to the
leg's end. Otherwise it follows the fibres, each of which becomes a link of the chain.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from msgspec import Struct
from msgspec.structs import replace

from emulator.messages.chains import ClassicalHeader, Leg, Offered, Pace, Span
from emulator.messages.control import Path
from nodes.config import NodeConfig
from nodes.network.chain.plan import joined, pace_of
from nodes.network.ebits import Ebit


class OverlayLink(Protocol):
    """What a chain needs of the overlay link that a leg of its route stands for."""

    @property
    def target_fidelity(self) -> float: ...

    @property
    def path(self) -> Path: ...

    @property
    def pace(self) -> Pace: ...

    def book(self, pairs: int) -> list[Ebit]:
        """As many as there are. They stay in stock, and may go from it, until they are taken."""

    def unbook(self, ebits: list[Ebit]) -> None: ...

    def take(self, tag: int | None = None) -> Ebit | None:
        """One that was booked, or else any that is not."""


class Ways(NamedTuple):
    """What the node knows of the network beyond its own fibres."""

    path_to: Callable[[int], Path | None]
    is_usable: Callable[[int], bool]


class Hop(Struct, frozen=True):
    node: int
    classical: ClassicalHeader
    """As that node will get it."""
    stop: int | None
    """The end of the leg, if one begins here."""
    booked: list[Ebit]


def next_hop(
    classical: ClassicalHeader, overlay: OverlayLink | None, ways: Ways, config: NodeConfig
) -> Hop | None:
    """None if this node knows no working way on."""
    legs, path, spans, stop = classical.legs, classical.path, classical.spans, None
    place = len(classical.nodes) - 1
    if not path:
        stop, legs = legs[0].stop, legs[1:]
        path = classical.legs[0].path or ways.path_to(stop) or ()
    if stop is not None and overlay is not None and path:
        # Stock would only grow old while the reservation waits for memory.
        booked = [] if classical.pending else overlay.book(classical.demand.pairs)
        if booked or overlay.target_fidelity:
            stock = [Offered(e.tag, e.estimate.correlations, e.estimate.at) for e in booked]
            spans += (Span(place, -1, overlay.target_fidelity, tuple(stock)),)
        if booked:
            # Pairs beyond the stock need a reservation of their own, and a word to begin.
            own = replace(overlay.pace, delay=overlay.pace.delay + 2 * overlay.pace.light)
            onward = replace(classical, legs=legs, spans=spans, pace=joined(classical.pace, own))
            return Hop(stop, onward, stop, booked)
    if path and path[0] < 0:
        path = (ways.path_to(path[0]) or path[:1]) + path[1:]
    if not path or path[0] not in config.fibres or not ways.is_usable(path[0]):
        return None
    pace = joined(classical.pace, pace_of(config.fibres[path[0]]))
    return Hop(
        path[0], replace(classical, legs=legs, path=path[1:], spans=spans, pace=pace), stop, []
    )


def without_loop(classical: ClassicalHeader, place: int) -> tuple[Leg, ...]:
    """The whole route of a reservation that has come back to the node at that place."""
    legs: list[Leg] = []
    spans = {span.start: span.end for span in classical.spans if 0 <= span.end <= place}
    at = 0
    fibres: Path = ()
    while at < place:
        if at in spans:
            legs += [*_along(fibres), Leg(classical.nodes[spans[at]])]
            at, fibres = spans[at], ()
        else:
            at, fibres = at + 1, (*fibres, classical.nodes[at + 1])
    return (*legs, *_along(fibres + classical.path), *classical.legs)


def _along(path: Path) -> list[Leg]:
    return [Leg(max(path[-1], ~path[-1]), path)] if path else []

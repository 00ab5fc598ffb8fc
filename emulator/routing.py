"""The keys of a scenario's [routing] table, each declared once with its type, range and default.

The scenario's schema is derived from these structs, and EDCs and nodes get them as they are.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from emulator.messages.hardware import Protocol

Selection = Literal["greedy", "random"]

ANCHOR_CHOICES = ("greedy", "random", "elected", "balanced")
Anchors = str | tuple[str, ...]
"""One of ANCHOR_CHOICES, a user's `module:Class`, or the names of ESPs."""
CHAIN = "chain"
"""The paper's protocol, which alone uses the overlay."""

MAX_PATHS = 16
"""That one packet may be tried on at once."""
MAX_PAYLOAD = 1000
"""The most pairs that a request has under way on one link."""


def case_of(via: tuple[int, ...]) -> Literal["I", "II", "III"]:
    """For a route that a scheme gave: by its number of legs, like the paper's."""
    return "III" if len(via) > 1 else "II" if via else "I"


class OverlayShape(Struct, frozen=True):
    """What decides the overlay's links and routes. `k` left out follows from `m`."""

    scheme: str = "partial-anchor"
    k: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    m: Annotated[float, Meta(ge=0, le=1000)] = 2.0
    anchors: Anchors = "greedy"
    tracked: Selection = "greedy"
    paths: Annotated[int, Meta(ge=1, le=MAX_PATHS)] = 2


class Routing(OverlayShape, frozen=True):
    protocol: str = CHAIN
    slot: Annotated[float, Meta(gt=0, description="time")] | None = None
    metric: str = "distance"
    multipath: Literal["first", "all"] = "first"
    multipartite: Literal["tree", "star"] = "tree"

    lookup: str = "oracle"
    lookup_order: Literal["parallel", "sequential"] = "parallel"
    route_cache: bool = False
    partitions: Annotated[int, Meta(ge=1, le=10_000)] = 4
    iterations: Annotated[int, Meta(ge=0, le=10_000)] | None = None
    attempts: Annotated[int, Meta(ge=1, le=100)] = 3
    address_bit_flip: Annotated[float, Meta(ge=0, le=1)] = 0.0

    swapping: str = "asap"

    stock_policy: str = "demand"
    spend: Literal["newest", "oldest"] = "newest"
    stock: Annotated[int, Meta(ge=0, le=1000)] = 1
    max_stock: Annotated[int, Meta(ge=0, le=1000)] = 8
    new_links_at_once: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    payload: Annotated[int, Meta(ge=1, le=MAX_PAYLOAD)] | None = None

    target_fidelity: Annotated[float, Meta(ge=0.25, le=1)] | None = None
    purification: Protocol = "dejmps"
    purification_rounds: Annotated[int, Meta(ge=0, le=8)] = 4
    purify_segments: tuple[Annotated[int, Meta(ge=0, le=8)], ...] = ()

    options: dict[str, Any] = {}

    @property
    def makes_trees(self) -> bool:
        return self.multipartite == "tree" and self.protocol == CHAIN

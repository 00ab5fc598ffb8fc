"""A topology, after every import rule has been applied."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Site:
    """One ESP or repeater. `hardware` holds the node values that the file gave, by scenario key."""

    name: str
    position: tuple[float, float] | None = None
    hardware: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Span:
    """The fibre between the places at indices `a` < `b`, with the file's link values."""

    a: int
    b: int
    km: float
    hardware: dict[str, float] = field(default_factory=dict)
    cut_from: tuple[int, int] | None = None
    """The ends of the longer fibre that `max_span` has cut. Its spans are listed in order."""


@dataclass(frozen=True)
class Topology:
    """ESPs and repeaters with unique names, joined by at most one span of positive length per pair.

    Positions are (longitude, latitude) if `geographic`, else (x, y). Each of `notes` says in a
    few words what an import rule assumed.
    """

    name: str
    sites: tuple[Site, ...]
    """The ESPs."""
    spans: tuple[Span, ...]
    geographic: bool = False
    notes: tuple[str, ...] = ()
    delays: tuple[tuple[int, int, float], ...] = ()
    """Two places, the lower index first, and the seconds that a classical message takes."""
    repeaters: tuple[Site, ...] = ()

    @property
    def places(self) -> tuple[Site, ...]:
        """What spans and delays refer to by index: the ESPs, and then the repeaters."""
        return self.sites + self.repeaters

"""What an EDC tells its peers about its domain.

Each part depends only on the peers' earlier parts, so an exchange settles after three rounds:

1. `esps`, `repeaters`, `borders` and `outline` follow from the domain's own fibres.
2. Neighborhoods, anchors and tracked sets follow from everyone's part 1.
3. `kept` follows from everyone's part 2.

An ESP's home is the first anchor in its e-neighborhood, which anyone can see, unless it is sent.
"""

import msgspec


class Border(msgspec.Struct, frozen=True, array_like=True):
    """An ESP or a repeater with fibres that leave the domain, given as (far end, cost).

    `costs` holds the cost inside the domain to each ESP or border of `reaches`. For metrics that do
    not add up, and so tie often, `hops` holds the fewest fibres to each.
    """

    esp: int
    fibres: tuple[tuple[int, float], ...]
    reaches: tuple[int, ...]
    costs: tuple[float, ...]
    hops: tuple[int, ...]


class Choice(msgspec.Struct, frozen=True, array_like=True):
    """One ESP's part in the overlay. `kept` is None unless the cap makes it give up links."""

    esp: int
    anchor: bool
    neighborhood: tuple[int, ...]
    tracked: tuple[int, ...]
    kept: tuple[int, ...] | None
    home: int | None = None
    """Only under balanced anchors, like `partitions`."""
    partitions: int | None = None


class Outline(msgspec.Struct, frozen=True, array_like=True):
    """A fibre from the border ESP `a`, or its cheapest path inside the domain, taken as one."""

    a: int
    b: int
    km: float
    fidelity: float
    rate: float
    modes: int
    success: float
    round_time: float
    delay: float


class Summary(msgspec.Struct, frozen=True, array_like=True):
    """A domain without its interior fibres."""

    esps: tuple[int, ...] = ()
    borders: tuple[Border, ...] = ()
    choices: tuple[Choice, ...] = ()
    outline: tuple[Outline, ...] = ()
    """Only for a scheme that is shown a graph."""
    repeaters: tuple[int, ...] = ()
    """Only those on its border."""

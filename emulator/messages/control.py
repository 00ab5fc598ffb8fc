"""The control plane: fibre neighbours, ESPs and their EDC, and EDCs among themselves.

A term is the time at which an ESP chose its EDC, and a version is the time at which an EDC issued
a table. Both therefore keep growing through any crash, with nothing stored.
"""

from msgspec import field

from emulator.messages.base import Message, Value

Path = tuple[int, ...]
Way = tuple[tuple[int, Path], ...]
"""A route's legs: each one's last ESP, and its fibres unless the table is to decide."""


class Hello(Message, frozen=True):
    """A heartbeat over one fibre."""


class FibreReport(Value, frozen=True):
    peer: int
    km: float
    fidelity: float
    rate: float
    modes: int = 1
    success: float = 1.0
    """Of one mode in one round."""
    round_time: float = 0.0
    delay: float = 0.0


class Specification(Value, frozen=True):
    """What an ESP or a repeater states of itself."""

    memory: int
    swap_success: float
    swap_time: float
    position: tuple[float, ...] | None
    """Cartesian coordinates, if the topology has any."""
    repeater: bool = False


class Inventory(Value, frozen=True):
    """A node's hardware, and those of its fibres that work."""

    specification: Specification
    fibres: tuple[FibreReport, ...]


class Report(Message, frozen=True):
    """The heartbeat of an ESP or a repeater, with its stock and that stock's estimated fidelity."""

    term: int
    sent: int
    version: int
    stock: int
    fidelity: float | None
    inventory_time: int
    """When its inventory last changed."""
    inventory: Inventory | None
    """None once the EDC has said that it has this one."""


class LoadReport(Message, frozen=True):
    """Means since the last one, and the stock of each link now. Only requests count as load."""

    memory: float
    """The share that was held."""
    fibres: dict[int, float]
    """The pairs that were booked, by peer."""
    stock: dict[int, int]


class Heard(Message, frozen=True):
    term: int
    inventory_time: int
    """Of the inventory that the EDC holds."""


class AskInventory(Message, frozen=True):
    """The EDC lacks the one that a report has left out."""

    term: int


class Rejoin(Message, frozen=True):
    """From an adopted ESP to its own EDC, which sends it back if it is alive."""


class Leave(Message, frozen=True):
    term: int


class Profile(Value, frozen=True):
    """An ESP's part in the overlay, and the policy that it must enforce."""

    esps: int = 0
    anchor: bool = False
    home: int | None = None
    relays: tuple[int, ...] = ()
    anchor_peers: tuple[int, ...] = ()
    announced: tuple[int, ...] = ()
    members: tuple[int, ...] = ()
    on_demand: bool = False
    target_fidelity: float = 0.0
    min_fidelity: float = 0.0
    quotas: tuple[tuple[int, float], ...] = ()
    """Requests per second, by the classical address of the source."""
    load_period: int = 0
    """Between load reports, or 0 for none."""
    member_partitions: int | None = None
    """In place of `routing.partitions`, for announcing `members`."""


class Entry(Value, frozen=True):
    """What the EDC decides of a row of Figure 6."""

    stock: int
    anchor: bool


class Install(Message, frozen=True):
    """The differences from version `base`, or a whole table if that is 0. None removes a row."""

    term: int
    base: int
    version: int
    profile: Profile | None
    entries: dict[int, Entry | None]
    paths: dict[int, Path | None]
    routes: dict[int, tuple[Way, ...] | None] = field(default_factory=dict)


class AskRoute(Message, frozen=True):
    question: int
    request: int
    target: int


class RouteAnswer(Message, frozen=True):
    """`case` is empty if there is no route. A link that is in no table comes with its `path`."""

    question: int
    case: str
    via: tuple[int, ...] = ()
    path: Path = ()


class PeerHello(Message, frozen=True):
    """An EDC's heartbeat, with the version of the receiver's summary that it holds."""

    holds: int


class DomainSummary(Message, frozen=True):
    version: int
    terms: dict[int, int]
    summary: bytes


class Claim(Value, frozen=True):
    """What an ESP with no EDC tells the members of its e-neighborhood."""

    farthest: tuple[float, int]
    """The cost to the last of them, and its address. So an ESP can tell that it is one."""
    nominee: int | None
    home: int | None


class Advert(Value, frozen=True):
    """The sender's cheapest path to an ESP, and what that ESP says of itself."""

    cost: float
    trail: Path
    """The ESPs that the advert has passed, from its origin to the sender."""
    elected: int = 0
    """When the origin became an anchor of the partial-anchor scheme, or 0 if it is none."""
    blocks: tuple[int, ...] = ()
    """The blocks of addresses that the origin tracks."""
    claim: Claim | None = None


class Retraction(Value, frozen=True):
    """At that time the fibre from `a` to `b` failed or grew dearer. If a == b, a resigned."""

    a: int
    b: int
    at: int


class Adverts(Message, frozen=True):
    """To a fibre neighbour: the differences from version `base`, or all adverts if that is 0.

    None withdraws an advert. Each heartbeat repeats the version, which shows any loss.
    """

    base: int
    version: int
    fibre_cost: float | None
    """As the sender sees their fibre. None if it is of no use."""
    adverts: dict[int, Advert | None]
    retractions: tuple[Retraction, ...] = ()


class AskAdverts(Message, frozen=True):
    """The sender has missed a version, and needs all adverts."""

"""An EDC as the `control` part of a protocol sees it."""

from collections.abc import Callable

import networkx as nx

from emulator.actor import Context
from emulator.messages.control import Report
from emulator.scripts.station import ProtocolConfig, Station
from emulator.scripts.tasks import Tasks
from emulator.timing import SECOND, Timing


class ProtocolEdc(Station):
    """What `Protocol.control` is handed. docs/protocols.md describes it."""

    def __init__(self, ctx: Context, host: "ProtocolHost", timing: Timing) -> None:
        super().__init__(ctx, host.tasks, host.config, timing)
        self._host = host

    @property
    def graph(self) -> nx.Graph:
        """What a scheme sees, and the repeaters. It is a new object once the network changes."""
        return self._host.graph()

    def delay(self, esp: str) -> float:
        """How long a message from this ESP or repeater of the domain took, at its last report."""
        address = self._address_of(esp)
        if address not in self._host.delays:
            raise ValueError(f"{esp!r} is no ESP or repeater that has reported to {self.name}")
        return self._host.delays[address] / SECOND


class ProtocolHost:
    """Runs an EDC's instance of the protocol. `survey` draws the graph as the EDC now knows it."""

    def __init__(
        self, ctx: Context, config: ProtocolConfig, timing: Timing, survey: Callable[[], nx.Graph]
    ) -> None:
        self._ctx = ctx
        self._timing = timing
        self._survey = survey
        self._graph: nx.Graph | None = None
        self.config = config
        self.delays: dict[int, int] = {}
        self.tasks = Tasks(ctx, config.plugin.name)
        self._edc = ProtocolEdc(ctx, self, timing)
        ctx.on(Report, self._on_report)

    def start(self) -> None:
        self.tasks.begin(self.config.instance().control, self._edc)

    def graph(self) -> nx.Graph:
        if self._graph is None:
            self._graph = self._survey()
        return self._graph

    def on_change(self) -> None:
        self._graph = None
        self.tasks.wake()

    def _on_report(self, esp: int, report: Report) -> None:
        # A report that has waited out a pause of this EDC says nothing of the way here.
        self.delays[esp] = min(self._ctx.now - report.sent, self._timing.silence)

"""One chain at one node, from the arrival of its reservation to its end."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import replace

from emulator.actor import Timer, cancel
from emulator.addresses import issuer
from emulator.messages import chains as m
from emulator.messages.chains import Cancel, Ending
from emulator.messages.records import ShortOfMemory
from nodes.network.chain.arbiter import Arbiter, Petitioner
from nodes.network.chain.layout import Layout
from nodes.network.chain.plan import make_plan, too_small
from nodes.network.chain.running import ChainStream, OpenChain, RunningChain
from nodes.network.chain.visit import Visit
from nodes.network.layers import Layers
from nodes.network.mail import Mail
from nodes.policies.swapping import SwapOrder

RESERVING = (m.Commit, m.Awaited, m.Granted, m.Recall, m.Recalled)
"""The messages that lead up to a chain's first pair."""


class Chain:
    """`closed` is called when it is over here."""

    def __init__(
        self,
        layers: Layers,
        number: int,
        order: SwapOrder,
        open_chain: OpenChain,
        closed: Callable[["Chain"], None],
    ) -> None:
        self._layers = layers
        self._ctx = layers.ctx
        self._order = order
        self._open_chain = open_chain
        self._closed = closed
        self.number = number
        self.mail = Mail(layers.ctx, number)
        self.visits: dict[int, Visit] = {}
        self.stream: ChainStream | None = None
        """At the first node."""
        self.running: RunningChain | None = None
        self.is_over = False
        self._known: tuple[int, ...] = ()
        self._plan: m.Plan | None = None
        self._arbiter: Arbiter | None = None
        self._petitioner: Petitioner | None = None
        self._last_call: Timer | None = None

    def note_arrival(self, nodes: tuple[int, ...]) -> None:
        """The reservation has come by way of these nodes, of which this one is the last."""
        self._known = max(self._known, nodes, key=len)
        self.mail.neighbours += nodes[-2:-1]

    def fail(self, news: Cancel) -> None:
        self._ctx.soon(partial(self.end, replace(news, chain=self.number, onward=False)))

    def on_passed(self, visit: Visit) -> None:
        classical = visit.classical
        if visit.hop is not None:
            self.mail.neighbours.append(visit.hop.node)
            return
        config = self._layers.config
        layout = Layout(classical, self._order, config.routing)
        if (shortage := too_small(classical, layout)) is not None:
            self.fail(Cancel(self.number, Ending.MEMORY, False, *shortage))
            return
        self._plan, shortage = make_plan(classical, layout, config)
        if shortage is not None:
            self._ctx.record(ShortOfMemory(*shortage, refused=False))
        if classical.pending:
            self._arbiter = Arbiter(self.mail, classical.nodes, classical.pending)
        else:
            self._commit(self._plan)

    def on_granted(self, visit: Visit) -> None:
        if self._petitioner is not None:
            self._petitioner.report_grant(visit)

    def on_recall(self, visit: Visit) -> None:
        if self._petitioner is not None and self.running is None:
            self._petitioner.ask_for_grant(visit)

    def hear(self, sender: int, news: Any) -> None:
        """One of the messages that carry a serial number, in its turn."""
        if type(news) in RESERVING:
            self._hear_of_reservation(sender, news)
        elif self.running is None:
            # News of pairs comes before the order to make them only if a fault intervened.
            self.end(Cancel(self.number, Ending.FAULT))
        elif not isinstance(news, m.Yield):
            self.running.hear(news)
        elif self.stream is not None:
            self._ctx.soon(partial(self.stream.owner.on_yield, self.stream))

    def end(self, news: Cancel, sender: int | None = None) -> None:
        """With no `sender`, this node ends the chain, and tells all that it knows to have it."""
        if self.is_over:
            return
        ctx, first = self._ctx, issuer(self.number)
        hops = [visit.hop.node for visit in self.visits.values() if visit.hop and visit.passed_on]
        told = self._known if sender is None else ()
        if self.running is None or news.onward:
            for node in hops:
                ctx.send(node, replace(news, onward=True))
        elif self.stream is not None and sender is not None:
            told = self._known[-1:]
        for node in dict.fromkeys(told):
            if node != ctx.address:
                ctx.send(node, news)
        if sender == first or news.onward or not self._awaits_first_node():
            self.close(news)
        elif self._last_call is None:
            wait = self._layers.config.timing.patience
            self._last_call = ctx.at(ctx.now + wait, self.close, news)

    def close(self, news: Cancel) -> None:
        """End the chain at this node alone."""
        self.is_over = True
        cancel(self._last_call)
        self._closed(self)
        if self.running is not None:
            self.running.close(news.ending)
        for visit in self.visits.values():
            visit.close(news.ending)
        if (stream := self.stream) is not None:
            stream.stage = None
            self._ctx.soon(partial(stream.owner.on_end, stream, news))
        # These refer back to the chain. Dropping them lets Python free it without a collection.
        self.visits, self.running, self._petitioner = {}, None, None

    def _hear_of_reservation(self, sender: int, news: Any) -> None:
        if isinstance(news, m.Commit):
            self._run(news.plan)
        elif isinstance(news, m.Awaited):
            if self.running is None:
                self._petitioner = Petitioner(self._layers, self.mail, self.visits, sender, news)
        elif isinstance(news, m.Recalled):
            assert self._petitioner is not None
            self._petitioner.on_recalled(news)
        elif self._arbiter and self._plan and self._arbiter.hear(sender, news):
            self._commit(self._plan)

    def _awaits_first_node(self) -> bool:
        """That may have handed a pair over already, and the request would lose all its others."""
        last = self.visits.get(len(self._known) - 1) if self.running else None
        return last is not None and last.classical.info.request >= 0

    def _commit(self, plan: m.Plan) -> None:
        self._arbiter = None
        for node in dict.fromkeys(plan.nodes):
            if node != self._ctx.address:
                self.mail.send(node, m.Commit, plan)
        self._run(plan)

    def _run(self, plan: m.Plan) -> None:
        visits = self.visits.values()
        granted = sum([visit.claim.granted for visit in visits])
        if granted < plan.nodes.count(self._ctx.address):
            # This node has restarted since.
            self.end(Cancel(self.number, Ending.FAULT))
            return
        self._known = plan.nodes
        self.running = RunningChain(
            self._layers, plan, self.mail, self._order, self._open_chain, self.fail
        )
        self.running.start(visits, self.stream)

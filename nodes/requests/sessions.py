"""The requests that a node is party to, from Submit to the one record of their end."""

from collections.abc import Callable
from functools import partial

from emulator.actor import Timer, cancel
from emulator.messages.base import Stop
from emulator.messages.chains import Ending
from emulator.messages.hardware import Fate
from emulator.messages.records import Ended, ShortOfMemory
from emulator.messages.sessions import Close, Open, Pair, Say, Submit
from nodes.recent import Recent
from nodes.requests.destination import DestinationParty
from nodes.requests.fetcher import LASTING_TROUBLE
from nodes.requests.party import CROWDED, LOST, Network, Party
from nodes.requests.script import Script
from nodes.requests.source import SourceParty

Key = tuple[int, int]
"""A request and an attempt at it."""
CUT_SHORT = "cut-short"
"""The deadline of a partial request that has had some of its pairs, which is no failure."""


class Sessions:
    """`script` makes the coroutine of a party's application."""

    def __init__(self, network: Network, script: Callable[[Party], Script]) -> None:
        self._network = network
        self._script = script
        self._ctx = ctx = network.layers.ctx
        self._timing = network.layers.config.timing
        self._sources: dict[Key, tuple[SourceParty, Timer]] = {}
        self._destinations: dict[Key, tuple[DestinationParty, Timer]] = {}
        self._closed = Recent(ctx, self._timing.settle)
        ctx.on(Submit, lambda _sender, order: self._attempt(order, 0, False))
        ctx.on(Say, self._on_say)
        ctx.on(Close, self._on_close)
        ctx.on(Stop, self._on_stop)

    def _attempt(self, order: Submit, attempt: int, cautious: bool) -> None:
        ctx, job = self._ctx, order.job
        if ctx.stopping or ctx.now >= job.deadline:
            failure = "run-ended" if ctx.stopping else "deadline"
            ctx.record(Ended(job.request, attempt, failure, 0, {}))
            return
        party = SourceParty(self._network, order, attempt, cautious, self._on_ended)
        self._sources[job.request, attempt] = (party, ctx.at(job.deadline, self._time_out, party))
        party.run(self._script)

    def _time_out(self, party: SourceParty) -> None:
        trouble = party.trouble
        if party.job.partial and party.last_pair:
            party.finish(CUT_SHORT)
        elif trouble is not None and trouble.ending is Ending.CROWDED and trouble.slots:
            self._ctx.record(ShortOfMemory(trouble.node, trouble.slots, refused=True))
            party.finish(Ending.MEMORY.value)
        elif trouble is not None and trouble.ending in LASTING_TROUBLE:
            party.finish(trouble.ending.value)
        else:
            party.finish("deadline")

    def _on_ended(self, party: SourceParty, failure: str) -> None:
        ctx, job = self._ctx, party.job
        cancel(self._sources.pop((job.request, party.attempt))[1])
        if failure == LOST or (failure == CROWDED and not party.cautious):
            ctx.counts["requests_restarted"] += 1
            cautious = party.cautious or failure == CROWDED
            ctx.at(ctx.now, self._attempt, party.order, party.attempt + 1, cautious)
            return
        if not failure and ctx.now > job.deadline and not job.partial:
            # A node that was paused may hear the good news before its own timer.
            failure = "deadline"
        failure = {CROWDED: Ending.MEMORY.value, CUT_SHORT: ""}.get(failure, failure)
        end = Ended(job.request, party.attempt, failure, party.last_pair, party.reports)
        if not failure and ctx.now <= party.recorded_at + self._timing.min_delay:
            # The state service's record of its last pair must reach the results first.
            ctx.at(party.recorded_at + self._timing.min_delay + 1, ctx.record, end)
        else:
            ctx.record(end)

    def _on_say(self, sender: int, say: Say) -> None:
        key = (say.request, say.attempt)
        session = self._sources.get(key) or self._destinations.get(key)
        if session is not None:
            session[0].on_say(sender, say)
        elif say.items and isinstance(terms := say.items[0], Open) and key not in self._closed:
            if not self._ctx.stopping:
                party = DestinationParty(self._network, terms, say.attempt)
                timer = self._ctx.at(terms.job.deadline, partial(self._close, key))
                self._destinations[key] = (party, timer)
                party.on_say(sender, say)
                party.run(self._script)
        else:
            # The sender handed these out before it heard of the attempt's end.
            for item in say.items:
                if isinstance(item, Pair):
                    self._network.layers.ebits.drop_half(item.tag, Fate.CANCELLED)
            if say.again:
                self._ctx.send(sender, Close(*key))

    def _on_close(self, sender: int, close: Close) -> None:
        key = (close.request, close.attempt)
        session = self._sources.get(key) or self._destinations.get(key)
        if session is not None and sender != session[0].job.parties[0]:
            session[0].on_forgotten()
        else:
            self._close(key)

    def _close(self, key: Key) -> None:
        self._closed.add(key)
        if key in self._destinations:
            party, timer = self._destinations.pop(key)
            cancel(timer)
            party.close()

    def _on_stop(self, _sender: int, _stop: Stop) -> None:
        for party, _ in list(self._sources.values()):
            party.finish("run-ended")
        for key in list(self._destinations):
            self._close(key)

"""The one loop that gets finished ebits with a peer: open a stream, keep it asked for enough raw
ebits, and distil those. Requests, stock and the purified links of a chain all use it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from emulator.actor import Timer, cancel
from emulator.messages.chains import Cancel, Ending
from emulator.messages.hardware import Fate
from emulator.timing import NEVER
from nodes.events import Chore
from nodes.network.distiller import Distiller, Output
from nodes.network.ebits import Ebit
from nodes.network.layers import Layers
from nodes.network.stream import Stream, Terms


class Opening(Struct, frozen=True):
    """What a new stream is opened for."""

    pairs: int
    """Raw ones."""
    runs_ahead: bool
    option: int
    """Which of several routes it takes."""
    holds: bool
    """Whether ebits wait for purification meanwhile."""


class Wish(Struct, frozen=True):
    """What the owner wants, in finished ebits."""

    pairs: int
    target: float | None = 0.0
    """The least fidelity, or None for a fixed number of rounds."""
    urgent: bool = True
    """Whether it is waiting for one. No stream is opened until it is."""
    ready: int = 0
    """That it has and has not used."""
    slots: int = NEVER
    """The most qubits that it can hold here for distilling."""
    runs_ahead: bool = True
    """Whether the route may begin more pairs than the owner has slots for."""
    more_later: bool = False
    """Whether a stream that has made these should stay open a little, for further ones."""
    held_there: int = 0
    """The slots that the peer needs for other qubits meanwhile."""


@dataclass(slots=True)
class Progress:
    owed: int
    """Raw ebits that it has been asked for and has not delivered."""
    terms: Terms | None = None
    yielding: bool = False


class Maker:
    """`got` and `failed` are events. After `failed` it opens no stream until it is resumed.

    With no way to `open` streams, it uses the one that is started for it, and leaves that open.
    """

    def __init__(
        self,
        layers: Layers,
        rounds: int,
        open: Callable[["Maker", Opening], Stream] | None,
        got: Output,
        failed: Callable[[Cancel], None],
    ) -> None:
        self._layers = layers
        self._open = open
        self._got = got
        self._failed = failed
        self._splits = layers.config.routing.multipath == "all"
        self._review_soon = Chore(layers.ctx, self._review)
        self._distiller = Distiller(layers, rounds, self._on_finished, self._review_soon)
        self._wish = Wish(0)
        self._streams: dict[Stream, Progress] = {}
        self._untried: list[int] = []
        """The other routes, where the first ESP has several."""
        self._handing = 0
        """Finished ebits that are on their way to the owner."""
        self._idle_timer: Timer | None = None
        self._paused = self._closed = self._has_stalled = False
        self.terms: Terms | None = None
        """Of the last stream that started."""

    @property
    def is_streaming(self) -> bool:
        return bool(self._streams)

    def want(self, wish: Wish) -> None:
        """It replaces the last wish, which each finished ebit has lowered by one."""
        self._wish = wish
        self._review_soon()

    def resume(self) -> None:
        self._paused = False
        self._review_soon()

    def clear(self, ending: Ending) -> None:
        """Give up all that is under way."""
        for stream in list(self._streams):
            self._close(stream, ending)
        self._distiller.clear(ending.fate)
        cancel(self._idle_timer)

    def close(self, ending: Ending) -> None:
        self._closed = True
        self.clear(ending)

    def on_start(self, stream: Stream, terms: Terms) -> None:
        if stream in self._streams or self._open is None:
            self._streams[stream], self.terms = Progress(terms.pairs, terms), terms
            self._review_soon()

    def on_ebit(self, stream: Stream, ebit: Ebit) -> None:
        progress, wish = self._streams.get(stream), self._wish
        if self._closed or progress is None or progress.terms is None:
            self._layers.ebits.discard(ebit, Fate.CANCELLED)
            return
        progress.owed -= 1
        # An EDC's policy may ask for more than the request does.
        target = None if wish.target is None else max(wish.target, ebit.routed.min_fidelity)
        slots = min(wish.slots, max(1, progress.terms.slots - wish.held_there))
        self._distiller.add(ebit, target, slots)
        self._review_soon()

    def on_setback(self) -> None:
        self._review_soon()

    def on_yield(self, stream: Stream) -> None:
        if stream in self._streams:
            self._streams[stream].yielding = True
            self._review_soon()

    def on_fork(self, stream: Stream, routes: int) -> None:
        if stream in self._streams:
            self._untried = list(range(1, routes))
            self._review_soon()

    def on_end(self, stream: Stream, news: Cancel) -> None:
        if (progress := self._streams.pop(stream, None)) is not None:
            if progress.terms is not None:
                self._renew_waiting()
            if not (self._streams or self._untried):
                self._paused = True
                self._layers.ctx.soon(partial(self._report_failure, news))
            self._review_soon()

    def _report_failure(self, news: Cancel) -> None:
        if not self._closed:
            self._failed(news)

    def _review(self) -> None:
        if self._closed or self._layers.ctx.stopping:
            return
        wanted = self._wanted()
        for stream, progress in list(self._streams.items()):
            if stream not in self._streams:
                continue
            if progress.terms is not None:
                self._top_up(stream, progress, progress.terms.window, wanted)
            if self._open is not None and self._is_done(progress, wanted):
                self._close(stream, Ending.CANCELLED)
                self._renew_waiting()
        if not wanted:
            self._untried.clear()
        if self._open is not None:
            self._open_more(self._open, wanted)
            self._watch_for_idling()

    def _wanted(self) -> int:
        wish = self._wish
        wanted = max(0, wish.pairs - self._handing)
        if self._runs_ahead:
            return wanted
        room = (self.terms.width if self.terms else wanted) - wish.ready
        return min(wanted, max(room, wish.urgent) - self._handing) if wanted else 0

    @property
    def _runs_ahead(self) -> bool:
        return self._wish.runs_ahead and not self._has_stalled

    def _shortfall(self, wanted: int, owed: int) -> int:
        """For a stream that owes so many. Routes either race for the same pairs, or split them."""
        if not self._splits:
            return self._distiller.shortfall(wanted, owed)
        coming = sum([progress.owed for progress in self._streams.values()])
        missing = self._distiller.shortfall(wanted, coming)
        even_share = -(-(missing + coming) // max(1, len(self._streams) + len(self._untried)))
        return min(missing, even_share - owed)

    def _top_up(self, stream: Stream, progress: Progress, window: int, wanted: int) -> None:
        stream.urge(self._wish.urgent)
        more = min(self._shortfall(wanted, progress.owed), window - progress.owed)
        if more > 0 and not progress.yielding:
            progress.owed += more
            stream.extend(more)

    def _is_done(self, progress: Progress, wanted: int) -> bool:
        if progress.yielding and not progress.owed:
            return True
        return wanted <= 0 and not self._wish.more_later

    def _open_more(self, open: Callable[["Maker", Opening], Stream], wanted: int) -> None:
        while self._wish.urgent and not self._paused and (self._untried or not self._streams):
            if (pairs := self._shortfall(wanted, 0)) <= 0:
                return
            # Until it is known how many routes share the pairs, each begins with one.
            pairs = 1 if self._splits else pairs
            option = self._untried.pop(0) if self._untried else 0
            opening = Opening(pairs, self._runs_ahead, option, self._distiller.holds_ebits)
            self._streams[open(self, opening)] = Progress(pairs)

    def _idlers(self) -> list[Stream]:
        started = [(stream, each) for stream, each in self._streams.items() if each.terms]
        return [stream for stream, progress in started if not progress.owed or stream.is_stalled()]

    def _watch_for_idling(self) -> None:
        """A stream that stands still gives its route back, since others may be waiting for it."""
        ctx = self._layers.ctx
        cancel(self._idle_timer)
        if self.terms is not None and self._idlers():
            self._idle_timer = ctx.at(ctx.now + self.terms.grace, self._close_idlers)

    def _close_idlers(self) -> None:
        for stream in self._idlers():
            self._has_stalled |= self._streams[stream].owed > 0
            self._close(stream, Ending.CANCELLED)
            self._renew_waiting()
        self._review_soon()

    def _renew_waiting(self) -> None:
        """Routes that still wait for memory do not know of the qubits that another has brought."""
        if not any(progress.terms for progress in self._streams.values()):
            for stream in list(self._streams):
                self._close(stream, Ending.CANCELLED)

    def _close(self, stream: Stream, ending: Ending) -> None:
        del self._streams[stream]
        stream.close(ending)

    def _on_finished(self, ebit: Ebit, lacking: int) -> None:
        self._handing += 1
        self._layers.ebits.hand_up(ebit, partial(self._hand_over, lacking))

    def _hand_over(self, lacking: int, ebit: Ebit) -> None:
        self._handing -= 1
        if self._closed or self._wish.pairs <= 0:
            self._layers.ebits.discard(ebit, Fate.CANCELLED)
            return
        self._wish = replace(self._wish, pairs=self._wish.pairs - 1)
        self._review_soon()
        self._got(ebit, lacking)

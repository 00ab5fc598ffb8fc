"""One end of an overlay link, with its stock of ebits.

Each end builds its own stock and spends only that. So both can spend at once, with no agreement,
and never take the same ebit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from random import Random

from msgspec.structs import replace

from emulator.actor import Timer, cancel
from emulator.messages.chains import Cancel, ClassicalHeader, Demand, Ending, Leg, Pace
from emulator.messages.control import Path
from emulator.messages.hardware import Fate
from emulator.messages.sharing import STOCK, RequestInfo
from emulator.policy import ask, bad_answer
from emulator.timing import NEVER, SECOND
from nodes.device import estimates
from nodes.device.qubits import EBIT
from nodes.network.chain.chains import Chains
from nodes.network.ebits import Ebit
from nodes.network.layers import Layers
from nodes.network.maker import Maker, Opening, Wish
from nodes.network.stream import Stream
from nodes.policies.stocking import MAX_TARGET, LinkState, StockedEbit, StockPolicy

_INFO = RequestInfo(STOCK, -1, -1, 0, NEVER, 1)
"""Its priority is below any request's."""


@dataclass(slots=True)
class Stocked:
    ebit: Ebit
    since: int
    booked: bool = False
    """A reservation will spend it, if that is committed."""


class StockedLink:
    """It lasts as long as the tables keep the link on the same `path`.

    `build_over` is told of the peer after each ebit, and after each failure to build one.
    """

    def __init__(
        self,
        layers: Layers,
        chains: Chains,
        peer: int,
        path: Path,
        policy: StockPolicy,
        rng: Random,
        build_over: Callable[[int], None],
    ) -> None:
        self._layers = layers
        self._ctx = layers.ctx
        self._routing = layers.config.routing
        self._chains = chains
        self._peer = peer
        self._policy = policy
        self._rng = rng
        self._build_over = build_over
        self.path = path
        self.target = 0
        self.target_fidelity = 0.0
        self.stock: dict[int, Stocked] = {}
        rounds = self._routing.purification_rounds
        self._maker = Maker(layers, rounds, self._open, self._on_ebit, self._on_failed)
        self._last_asked = self._began = layers.ctx.now
        self._build_time = self._faults = 0
        self._resting: Timer | None = None

    @property
    def pace(self) -> Pace:
        return self._maker.terms.pace if self._maker.terms else Pace()

    def start(self, stock: int) -> None:
        self.target = stock
        self.review()

    def set_fidelity(self, target: float) -> None:
        self.target_fidelity = target
        self._refill()

    def review(self, asked: int = 0, missed: int = 0) -> None:
        target = ask(self._policy.target, self._state(asked, missed))
        if not (isinstance(target, int | Integral) and 0 <= int(target) <= MAX_TARGET):
            raise bad_answer(self._policy.target, target, f"an integer from 0 to {MAX_TARGET}")
        self.target = int(target)
        self._refill()

    def resume(self) -> None:
        """Try to build again, unless a fault has paused that."""
        if self._resting is None:
            self._maker.resume()

    def book(self, pairs: int) -> list[Ebit]:
        """A long request counts as asking for what the stock could hold."""
        count = min(pairs, self._routing.payload or max(1, self._routing.max_stock, self.target))
        ebits: list[Ebit] = []
        while len(ebits) < count and (chosen := self._choose(count)) is not None:
            chosen.booked = True
            ebits.append(chosen.ebit)
        self._ctx.counts["stock_asked"] += count
        self._ctx.counts["stock_found"] += len(ebits)
        self.review(count, count - len(ebits))
        self._last_asked = self._ctx.now
        return ebits

    def unbook(self, ebits: list[Ebit]) -> None:
        for ebit in ebits:
            if ebit.tag in self.stock:
                self.stock[ebit.tag].booked = False
                self._refill()

    def take(self, tag: int | None = None) -> Ebit | None:
        chosen = self._choose(1) if tag is None else self.stock.get(tag)
        return None if chosen is None else self._unstock(chosen.ebit)

    def fidelities(self) -> list[float]:
        now = self._ctx.now
        return [estimates.fidelity(each.ebit.estimate, now) for each in self.stock.values()]

    def close(self) -> None:
        cancel(self._resting)
        self._maker.close(Ending.CANCELLED)
        for each in list(self.stock.values()):
            self._discard(each.ebit, Fate.CANCELLED)

    def _ready(self) -> list[Stocked]:
        return [each for each in self.stock.values() if not each.booked]

    def _state(self, asked: int, missed: int) -> LinkState:
        now, routing = self._ctx.now, self._routing
        return LinkState(
            now / SECOND,
            self.target,
            len(self._ready()),
            asked,
            missed,
            (now - self._last_asked) / SECOND,
            self._build_time / SECOND,
            routing.stock,
            routing.max_stock,
            routing.spend,
        )

    def _choose(self, asked: int) -> Stocked | None:
        ready, now = self._ready(), self._ctx.now
        if len(ready) < 2:
            return ready[0] if ready else None
        views = [
            StockedEbit((now - each.since) / SECOND, estimates.fidelity(each.ebit.estimate, now))
            for each in ready
        ]
        chosen = ask(self._policy.spend, self._state(asked, 0), tuple(views))
        for view, each in zip(views, ready, strict=True):
            if view is chosen:
                return each
        raise bad_answer(self._policy.spend, chosen, "one of the ebits that it was given")

    def _refill(self) -> None:
        missing = max(0, self.target - len(self._ready())) if self.path else 0
        self._maker.want(Wish(missing, self.target_fidelity))

    def _open(self, maker: Maker, opening: Opening) -> Stream:
        self._began = now = self._ctx.now
        info, legs = replace(_INFO, issued=now), (Leg(self._peer, self.path),)
        demand = Demand(opening.pairs, opening.runs_ahead)
        return self._chains.open(ClassicalHeader(self._ctx.handle(), info, demand, legs), maker)

    def _on_ebit(self, ebit: Ebit, lacking: int) -> None:
        ctx, expires = self._ctx, ebit.expires
        ctx.counts["ebits_below_target" if lacking else "ebits_built"] += 1
        self._faults, self._build_time, self._began = 0, ctx.now - self._began, ctx.now
        if self.target_fidelity and not lacking:
            floor = self.target_fidelity
            expires = min(expires, estimates.stays_above(ebit.estimate, floor, ctx.now))
        self.stock[ebit.tag] = Stocked(ebit, ctx.now)
        self._layers.memory.keep(ebit.qubit, EBIT, partial(self._discard, ebit), expires)
        self._refill()
        self._build_over(self._peer)

    def _on_failed(self, news: Cancel) -> None:
        """After FULL or MEMORY it waits for word of room, or for the stock's clock."""
        ctx, timing = self._ctx, self._layers.config.timing
        self._build_over(self._peer)
        if news.ending is not Ending.FULL and not ctx.stopping:
            ctx.counts["builds_failed"] += 1
        if news.ending is Ending.EVICTED:
            self._maker.resume()
        elif news.ending not in (Ending.FULL, Ending.MEMORY):
            # A fault pauses the stocking, for longer each time. So does another domain whose first
            # tables are still on their way, so the pause must not follow `timeout_margin`.
            pause = min(2 * timing.round_trip << min(self._faults, 20), 2 * timing.silence)
            self._faults += 1
            self._resting = ctx.at(ctx.now + round(pause * self._rng.uniform(0.5, 1)), self._wake)

    def _wake(self) -> None:
        self._resting = None
        self._maker.resume()

    def _unstock(self, ebit: Ebit) -> Ebit:
        del self.stock[ebit.tag]
        self._refill()
        return ebit

    def _discard(self, ebit: Ebit, fate: Fate) -> None:
        self._ctx.counts["ebits_expired"] += fate is Fate.EXPIRED
        self._layers.ebits.discard(self._unstock(ebit), fate)

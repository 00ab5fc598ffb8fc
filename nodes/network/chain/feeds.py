"""What keeps one link of a chain supplied with pairs: a fibre, or ebits that are made for it."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from msgspec.structs import replace

from emulator.messages.chains import Cancel, Ending
from emulator.messages.hardware import Fate, LinkName
from nodes.device.qubits import Share
from nodes.events import Chore
from nodes.link.links import LinkPair, LinkUser
from nodes.network.chain.onward import OverlayLink
from nodes.network.ebits import Ebit
from nodes.network.layers import Layers
from nodes.network.maker import Maker, Opening, Wish
from nodes.network.stream import Stream
from nodes.sharing.claims import Claim, Decision, Need, Purpose


class Feed(Protocol):
    def want(self, pairs: int, urgent: bool) -> None:
        """The link may have so many more. If none is `urgent`, ebits in waiting hold them back."""

    def close(self, ending: Ending) -> None: ...


class FibreFeed:
    """It attempts as many pairs as it has slots for, and claims more up to its width.

    `fail` is an event that ends the chain. `served` is told of each pair.
    """

    def __init__(
        self,
        layers: Layers,
        peer: int,
        name: LinkName,
        share: Share,
        fail: Callable[[Ending], None],
        served: Callable[[], None] | None = None,
    ) -> None:
        self._allocator = layers.allocator
        self._share = share
        self._fail = fail
        self._served = served
        self._link = layers.links.open(peer, name, share.info, share, self)
        self._fill_soon = Chore(layers.ctx, self._fill)
        self._user: LinkUser | None = None
        self._early: list[Callable[[LinkUser], None]] = []
        """What happened before the commit came."""
        self._wanted = self._width = self._patience = 0
        self._urgent, self._is_closed = True, False
        self._held_at: tuple[int, ...] = ()
        self._claim: Claim | None = None

    def stand_ready(self) -> None:
        """This makes nothing until the next node begins, which hears the commit before this one."""
        self._link.attempt()

    def start(self, user: LinkUser, width: int, nodes: tuple[int, ...], patience: int) -> None:
        self._user, self._width, self._patience = user, width, patience
        self._held_at = tuple(dict.fromkeys((*nodes, *self._share.info.held_at)))
        self._share.on_change = self._fill_soon
        for event in self._early:
            event(user)

    def want(self, pairs: int, urgent: bool) -> None:
        self._wanted, self._urgent = pairs, urgent
        if pairs > 0 or self._claim is not None:
            self._fill_soon()

    def close(self, ending: Ending) -> None:
        if self._is_closed:
            return
        self._is_closed, self._wanted, self._user, self._share.on_change = True, 0, None, None
        self._fill_soon.drop()
        self._end_claim()
        self._link.close(ending.fate)
        del self._link

    def on_pair(self, pair: LinkPair) -> None:
        if self._served is not None:
            self._served()
        if self._user is None:
            self._early.append(lambda user: user.on_pair(pair))
        else:
            self._user.on_pair(pair)

    def on_lost(self, pair: LinkPair | None, fate: Fate) -> None:
        if fate is Fate.FAULT or self._user is None:
            # Before the commit, only a fault's delay gives a pair time to expire.
            self._fail(Ending.FAULT)
        if self._user is not None:
            self._user.on_lost(pair, fate)

    def _fill(self) -> None:
        share = self._share
        while len(self._link.attempts) < self._wanted:
            has_room = len(share.qubits) < self._width
            if has_room and self._allocator.may_fill(share):
                self._link.attempt()
            elif not self._urgent or share.is_working:
                self._claim_slot(Purpose.EXTRA_SLOT if has_room else None)
                return
            elif self._allocator.may_fill(share):
                self._link.attempt()
            else:
                self._claim_slot(Purpose.NEEDED_SLOT)
                return
        self._end_claim()

    def _claim_slot(self, purpose: Purpose | None) -> None:
        if self._claim is not None and self._claim.queued and self._claim.purpose is purpose:
            return
        self._end_claim()
        if purpose is not None:
            info = replace(self._share.info, held_at=self._held_at)
            tell = partial(self._on_decision, purpose)
            needs = (Need(self._share),)
            self._claim = Claim(info, purpose, needs, tell, family=1, patience=self._patience)
            self._allocator.submit(self._claim)

    def _end_claim(self) -> None:
        if self._claim is not None:
            self._allocator.end(self._claim)
            self._claim = None

    def _on_decision(self, purpose: Purpose, decision: Decision) -> None:
        if decision is Decision.GRANTED:
            self._fill()
        elif decision is Decision.FULL and purpose is Purpose.NEEDED_SLOT:
            self._fail(Ending.FULL)


class EbitFeed:
    """At the first end of a link that is no fibre.

    Its ebits come from a part of the same chain, or from an overlay link's stock. When that stock
    runs out, `open` begins another chain for them. `put` gets each, and `fail` ends the chain.
    """

    def __init__(
        self,
        layers: Layers,
        rounds: int,
        target: float | None,
        put: Callable[[Ebit], None],
        fail: Callable[[Cancel], None],
        overlay: OverlayLink | None = None,
        open: Callable[[Maker, Opening], Stream] | None = None,
    ) -> None:
        self._counts = layers.ctx.counts
        self._put = put
        self._fail = fail
        self._overlay = overlay
        self._wish = Wish(0, target, more_later=True)
        self._closed = False
        self._fetch_soon = Chore(layers.ctx, self._fetch)
        self.maker = Maker(layers, rounds, open, self._on_ebit, self._on_failed)

    def want(self, pairs: int, urgent: bool) -> None:
        self._wish = replace(self._wish, pairs=pairs, urgent=urgent)
        self._fetch_soon()

    def close(self, ending: Ending) -> None:
        self._closed = True
        self.maker.close(ending)

    def _fetch(self) -> None:
        while not self._closed and self._wish.pairs > 0 and not self.maker.is_streaming:
            if self._overlay is None or (ebit := self._overlay.take()) is None:
                break
            self._put(ebit)
        self.maker.want(self._wish)

    def _on_ebit(self, ebit: Ebit, lacking: int) -> None:
        if self._wish.target is not None:
            self._counts["ebits_below_target" if lacking else "ebits_built"] += 1
        self._put(ebit)

    def _on_failed(self, news: Cancel) -> None:
        if news.ending is Ending.EVICTED:
            self.maker.resume()
        else:
            self._fail(news)

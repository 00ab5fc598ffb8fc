"""A party's way to end-to-end ebits: it sends packets, and sends again for those that fail."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from emulator.actor import Timer, cancel
from emulator.messages.chains import ClassicalHeader, Ending, RequestInfo
from emulator.messages.hardware import Fate
from emulator.messages.sessions import Job, Open
from emulator.timing import NEVER, SECOND
from nodes.chains.visit import WAITING, Chain, Owner
from nodes.parts import NodeParts
from nodes.upkeep import estimates
from nodes.upkeep.distiller import Distiller
from nodes.upkeep.ebits import Ebit

FIDELITY_STRIKES = 3
"""A request fails after this many pairs in a row that purification could not lift far enough."""
LASTING_TROUBLE = (Ending.NO_ROUTE, Ending.DESTINATION_DOWN)
REFUSALS = (Ending.QUOTA, Ending.OVERLOAD, Ending.DEADLOCK)


def request_info(parts: NodeParts, job: Job) -> RequestInfo:
    info = RequestInfo(job.request, job.flow, job.priority, job.issued, job.deadline, job.pairs)
    if not job.roles:
        return info
    # Several roles may wait for memory at once, so they must agree on their seniority.
    rank = parts.memory.order.rank(info, 1)
    return replace(info, rank=job.issued / SECOND if rank is None else rank)


@dataclass(slots=True, eq=False)
class Peer:
    """The fetching of pairs with one other party, which has one packet under way at a time."""

    node: int
    address: int
    unasked: int
    distiller: Distiller = field(init=False)
    ready: deque[tuple[Ebit, Timer | None]] = field(default_factory=deque)
    wanted: int = 0
    chains: dict[Chain, None] = field(default_factory=dict)
    """Several, if the packet is tried on several routes at once."""
    missing: int = 0
    """Of the ebits that the packet was sent for."""
    pause: Timer | None = None
    keeps_memory: bool = False


class PairFetcher:
    """Serves one party to one attempt at a request.

    `arrived` is called when the ready pairs have changed, and `refused` with why the attempt ends.
    `held` is the most qubits that the application holds here for one pair. `others_run` says
    whether the other parties have started, and so may hold memory.
    """

    def __init__(
        self,
        parts: NodeParts,
        terms: Open,
        held: int,
        others_run: Callable[[], bool],
        arrived: Callable[[], None],
        refused: Callable[[str], None],
    ) -> None:
        self._parts = parts
        self._ctx = parts.ctx
        self._held = held
        self._others_run = others_run
        self._arrived = arrived
        self._refused = refused
        self._job = job = terms.job
        # Only the source of an application without roles is known to want the request's `pairs`.
        planned = not job.roles and parts.ctx.address == job.parties[0]
        self.info = request_info(parts, job)
        self.peers: dict[int, Peer] = {}
        for node, address in zip(job.parties, terms.addresses, strict=True):
            if node == parts.ctx.address:
                continue
            peer = self.peers[node] = Peer(node, address, job.pairs if planned else 0)
            finished = partial(self._on_finished, peer)
            peer.distiller = Distiller(parts, self.info, finished, partial(self._send_soon, peer))
            peer.distiller.target = terms.min_fidelity
        self._at_once = len(self.peers) if planned else 1
        self._batch = max(1, parts.config.payload // self._at_once)
        self.trouble: Ending | None = None
        """Why the last packet failed, unless a pair has come since."""
        self._setbacks = 0
        self._strikes = 0
        self._closed = False

    def mark_begun(self) -> None:
        """The request holds qubits, which it would lose if it gave way."""
        if not self.info.begun:
            self.info = replace(self.info, begun=True)

    def expect(self, node: int, count: int) -> None:
        """At least this many more pairs with the node will be taken."""
        peer = self.peers[node]
        peer.unasked = max(peer.unasked, count - len(peer.ready) - peer.wanted)

    def want(self, nodes: tuple[int, ...]) -> bool:
        """Whether a pair with each is ready. If not, a packet fetches as many as it can."""
        for node in nodes:
            peer = self.peers[node]
            # A pair may have fallen below its target while it waited for the application.
            while peer.ready and peer.distiller.target:
                ebit = peer.ready[0][0]
                if estimates.fidelity(ebit.estimate, self._ctx.now) >= peer.distiller.target:
                    break
                self._drop_ready(peer, ebit, Fate.EXPIRED)
            if not peer.ready and not peer.wanted:
                peer.wanted = max(1, min(self._batch, peer.unasked))
                peer.unasked -= peer.wanted
                # Not from within the application, which could catch a policy's error.
                self._send_soon(peer)
        return all(self.peers[node].ready for node in nodes)

    def take(self, node: int) -> Ebit:
        ebit, timer = self.peers[node].ready.popleft()
        cancel(timer)
        return ebit

    def close(self) -> None:
        self._closed = True
        for peer in self.peers.values():
            cancel(peer.pause)
            self._cancel_chains(peer)
            peer.distiller.clear(Fate.CANCELLED)
            while peer.ready:
                self._parts.halves.discard(self.take(peer.node), Fate.CANCELLED)
        self._parts.memory.stop_keeping(self.info.request)

    def _send_soon(self, peer: Peer) -> None:
        if peer.wanted:
            self._ctx.soon(partial(self._send, peer))

    def _send(self, peer: Peer) -> None:
        if not (peer.chains or peer.pause or self._closed):
            peer.missing = min(self._batch, peer.distiller.shortfall(peer.wanted, 0))
            if peer.missing > 0:
                self._open(peer, 0)

    def _open(self, peer: Peer, option: int) -> None:
        lanes, info = peer.missing, self.info
        # What the request will hold at its ends is set aside now, so that it never waits for that.
        spare = max(1, peer.distiller.depth) if peer.distiller.target else 0
        peer.keeps_memory |= bool(spare)
        held = max(self._held - 1 + lanes, self._at_once * lanes) + spare
        holds = info.begun or self._others_run()
        classical = ClassicalHeader(
            self._ctx.handle(),
            replace(info, pairs=max(lanes, peer.wanted + peer.unasked)),
            lanes,
            held_at=self._job.parties if holds else (),
            keep=lanes + spare if spare else 0,
            retry=self.trouble is not None and self.trouble.fate is Fate.FAULT,
            option=option,
            safe_for=self._parts.safe_for,
        )
        owner = Owner(
            partial(self._on_built, peer),
            partial(self._on_ended, peer),
            None if option else partial(self._fork, peer),
            held if held > lanes else 0,
            self._renew_waiting,
        )
        peer.chains[self._parts.chains.open(classical, owner, peer.address)] = None

    def _fork(self, peer: Peer, routes: int) -> None:
        for option in range(1, routes):
            if peer.missing:
                self._open(peer, option)

    def _cancel_chains(self, peer: Peer) -> None:
        for chain in peer.chains:
            self._parts.chains.cancel(chain.number, Ending.CANCELLED)

    def _on_built(self, peer: Peer, ebit: Ebit) -> None:
        self.trouble, self._setbacks = None, 0
        self.mark_begun()
        peer.missing -= 1
        peer.distiller.target = max(peer.distiller.target, ebit.routed.min_fidelity)
        peer.distiller.add(ebit)
        if not peer.missing:
            self._cancel_chains(peer)
        if len(self.peers) > 1 or peer.missing:
            self._renew_waiting()

    def _renew_waiting(self) -> None:
        """A request with qubits is senior, so send again what has been waiting since before."""
        for peer in self.peers.values() if self.info.begun else ():
            for chain in peer.chains:
                if not chain.visits or chain.nodes or chain.visits[0].classical.info.begun:
                    continue
                if chain.arbiter is not None or chain.visits[0].state is WAITING:
                    self._parts.chains.cancel(chain.number, Ending.CANCELLED)

    def _on_ended(self, peer: Peer, chain: Chain, ending: Ending) -> None:
        del peer.chains[chain]
        ctx, timing = self._ctx, self._parts.timing
        if peer.chains or self._closed or ctx.stopping:
            return
        if chain.rank != self.info.rank:
            self.info = replace(self.info, rank=chain.rank)
        if not peer.missing or ending is Ending.CANCELLED:
            self._send(peer)
        elif ending in REFUSALS:
            self._refused(ending.value)
        else:
            ctx.counts["packets_resent"] += 1
            self.trouble, pause = ending, 0
            if ending in LASTING_TROUBLE:
                pause = min(timing.round_trip << min(self._setbacks, 20), timing.pace)
                self._setbacks += 1
            peer.pause = ctx.at(ctx.now + pause, self._resume, peer)

    def _resume(self, peer: Peer) -> None:
        peer.pause = None
        self._send(peer)

    def _on_finished(self, peer: Peer, ebit: Ebit, reached: bool) -> None:
        if not reached:
            self._parts.halves.discard(ebit, Fate.PURIFICATION)
            self._strikes += 1
            if self._strikes == FIDELITY_STRIKES:
                self._ctx.soon(partial(self._refused, "low-fidelity"))
            return
        self._strikes = 0
        peer.wanted = max(0, peer.wanted - 1)
        drop = partial(self._drop_ready, peer, ebit)
        timer = self._ctx.at(ebit.expires, drop, Fate.EXPIRED) if ebit.expires < NEVER else None
        peer.ready.append((ebit, timer))
        self._parts.memory.assign(ebit.qubit, self.info, drop)
        self._arrived()

    def _drop_ready(self, peer: Peer, ebit: Ebit, fate: Fate) -> None:
        entry = next(entry for entry in peer.ready if entry[0] is ebit)
        peer.ready.remove(entry)
        cancel(entry[1])
        self._parts.halves.discard(ebit, fate)
        peer.unasked += 1
        self._arrived()

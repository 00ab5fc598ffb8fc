"""One party to one attempt at a request: what its application calls, and the qubits it holds."""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from emulator.messages.base import Message
from emulator.messages.chains import Cancel, Ending
from emulator.messages.hardware import (
    Check,
    Correct,
    Deliver,
    DeliverGhz,
    Fate,
    Handover,
    Outcome,
    Refused,
)
from emulator.messages.records import AppFailed, ShortOfMemory
from emulator.messages.sessions import Correction, Data, Done, Moments, Open, Pair, Returned, Say
from nodes.device import estimates
from nodes.device.qubits import APPLICATION, Qubit, Share
from nodes.events import Chore
from nodes.network.chain.chains import Chains
from nodes.network.hosted.demands import Demands
from nodes.network.layers import Layers
from nodes.network.tree.trees import Trees
from nodes.requests.channel import Channel
from nodes.requests.fetcher import PairFetcher, request_info
from nodes.requests.inbox import Inbox
from nodes.requests.returns import as_json
from nodes.requests.script import PAUSE, Script, ScriptRunner
from nodes.requests.tree_fetcher import TreeFetcher
from nodes.sharing.claims import Claim, Decision, Need, Purpose
from nodes.timeouts import Timeouts

LOST = "ebit-lost"
"""After this failure the source starts the request over."""
CROWDED = "crowded"
"""Pairs that came early leave an application no slot. The source starts over once, with caution."""


class Network(NamedTuple):
    """What the ends of a request are handed."""

    layers: Layers
    chains: Chains
    trees: Trees
    timeouts: Timeouts
    demands: Demands | None = None
    """Under any `routing.protocol` but the chain."""


class Party(ABC):
    """`held` is the most qubits that the application holds here for one pair."""

    def __init__(
        self, network: Network, terms: Open, attempt: int, held: int = 1, cautious: bool = False
    ) -> None:
        self._network = network
        self._memory, self._allocator = network.layers.memory, network.layers.allocator
        self.ctx = ctx = network.layers.ctx
        self.config = network.layers.config
        self.port = network.layers.port
        self.terms = terms
        self.job = job = terms.job
        self.attempt = attempt
        self.cautious = cautious
        self.peers = tuple([node for node in job.parties if node != ctx.address])
        self.qubits: dict[int, Qubit] = {}
        self.reports: dict[str, Moments] = {}
        self.inbox = Inbox()
        self.channels: dict[int, Channel] = {}
        self.recorded_at = -1
        """When the state service was last asked to record something of this attempt."""
        self.last_pair = 0
        self._for_qubits = Need(Share(request_info(job)), 0, held - 1, lasting=True)
        self._grace = 4 * self.config.operation_time
        self._arrived: defaultdict[int, deque[int]] = defaultdict(deque)
        self._corrections: deque[Correction] = deque()
        """For this party's qubits of the GHZ states that the application has yet to take."""
        self._tree_fetcher: TreeFetcher | None = None
        self._unchecked = 0
        self._halted = False
        self._runner = ScriptRunner(self._on_returned, self._on_crashed)
        self.wake = self._runner.wake
        self._claim: Claim | None = None

    @abstractmethod
    def finish(self, failure: str) -> None:
        """The application here has ended: well if `failure` is empty."""

    @abstractmethod
    def on_forgotten(self) -> None:
        """Another party knows nothing of this attempt, or of what was said in it."""

    @abstractmethod
    def _on_done(self, peer: int, done: Done) -> None: ...

    @abstractmethod
    def _conclude(self) -> None:
        """Pass the end on, if the application has returned and nothing else is awaited."""

    @cached_property
    def fetcher(self) -> PairFetcher:
        layers, chains = self._network.layers, self._network.demands or self._network.chains
        events = (Chore(self.ctx, self.wake), self.finish)
        return PairFetcher(layers, chains, self.terms, self._for_qubits, *events, self.cautious)

    @property
    def trouble(self) -> Cancel | None:
        """How the last chain or tree failed, unless entanglement has come since."""
        return (self._tree_fetcher and self._tree_fetcher.trouble) or self.fetcher.trouble

    def channel(self, peer: int) -> Channel:
        channel = self.channels.get(peer)
        if channel is None:
            job, to_source = self.job, peer == self.job.parties[0]
            # A role may wait long for others, and should not keep its qubits for a dead source.
            probing = bool(job.roles) or not to_source
            channel = Channel(
                self.ctx,
                self.config.timing,
                self._network.timeouts,
                peer,
                (job.request, self.attempt),
                probing,
            )
            self.channels[peer] = channel
            if not to_source:
                # It leaves with the first item, so a request that gets no pair troubles nobody.
                channel.unconfirmed.append(self.terms)
        return channel

    def rouse(self, peer: int) -> None:
        """See to it that the peer's role runs, even if nothing has been said to it."""
        channel = self.channel(peer)
        if channel.unconfirmed and not channel.sent:
            channel.flush_soon()

    async def ask_for_pairs(self, peers: tuple[int, ...]) -> list[int]:
        """The next pair with each of these peers."""
        await self._check_room(len(peers))
        while (ebits := self.fetcher.take(peers, self._taken())) is None:
            await PAUSE
        now = self.ctx.now
        for peer, ebit in zip(peers, ebits, strict=True):
            claim = Handover(
                self.job.request,
                self.attempt,
                peer,
                ebit.remote,
                estimates.fidelity(ebit.estimate, now),
                ebit.routed.case,
                ebit.routed.via,
            )
            self.port.send(Deliver(ebit.tag, ebit.frame, claim))
            self.channel(peer).put(Pair(ebit.tag, ebit.remote))
            self._own(ebit.qubit, ebit.grace)
        self.last_pair = self.recorded_at = now
        return [ebit.tag for ebit in ebits]

    async def accept_pair(self, peer: int) -> int:
        """The next of the pairs that the peer asks for."""
        self.rouse(peer)
        await self._check_room(1)
        while not self._arrived[peer]:
            await PAUSE
        return self._arrived[peer].popleft()

    async def ask_for_ghz(self) -> int:
        """At the source, its qubit of the next state that a tree makes among all the parties."""
        await self._check_room(1)
        if self._tree_fetcher is None:
            layers, trees, wake = (
                self._network.layers,
                self._network.trees,
                Chore(self.ctx, self.wake),
            )
            self._tree_fetcher = TreeFetcher(
                layers, trees, self.terms, wake, self.finish, self.cautious
            )
        while (state := self._tree_fetcher.take()) is None:
            await PAUSE
        members = sorted(state.members, key=lambda member: self.peers.index(member.node))
        claims = []
        for member in members:
            facts = (state.estimate, member.routed.case, member.routed.via)
            claims.append(
                Handover(self.job.request, self.attempt, member.node, member.qubit, *facts)
            )
            self.channel(member.node).put(
                Correction(member.flip, self._tree_fetcher.tree, member.qubit, state.grace)
            )
        flips = tuple([member.flip for member in members])
        self.port.send(DeliverGhz(state.qubit.handle, 2 * state.phase, tuple(claims), flips))
        self._own(state.qubit, state.grace)
        self.last_pair = self.recorded_at = self.ctx.now
        return state.qubit.handle

    async def accept_ghz(self) -> int:
        """At a destination, its qubit of the next GHZ state, corrected."""
        source = self.job.parties[0]
        self.rouse(source)
        await self._check_room(1)
        while not self._corrections:
            await PAUSE
        correction = self._corrections.popleft()
        qubit = correction.qubit or await self.accept_pair(source)
        if correction.pauli:
            self.port.send(Correct(qubit, correction.pauli))
        return qubit

    def run(self, make_script: Callable[["Party"], Script]) -> None:
        if not self._halted:
            self._runner.begin(partial(make_script, self))

    def halt(self, ending: Ending = Ending.CANCELLED) -> None:
        """Stop the application where it is, and release its qubits."""
        self._halted = True
        if (failure := self._runner.stop()) is not None:
            self.ctx.record(AppFailed(self.job.request, failure))
        self._end_claim()
        self._memory.release(Fate.CANCELLED, *self.qubits.values())
        self.qubits.clear()
        if "fetcher" in vars(self):
            self.fetcher.close(ending)
        if self._tree_fetcher is not None:
            self._tree_fetcher.close(ending)
        self._allocator.stop_keeping(self.job.request)

    def on_say(self, peer: int, say: Say) -> None:
        channel = self.channel(peer)
        if channel.is_from_another_life(say):
            self.on_forgotten()
            return
        for item in (items := channel.receive(say)):
            if isinstance(item, Data):
                self.inbox.put(peer, item.body)
            elif isinstance(item, Pair):
                self._on_pair(peer, item)
            elif isinstance(item, Correction):
                self._on_correction(item)
            elif isinstance(item, Done):
                self._on_done(peer, item)
        # A mere sign of life comes with the heartbeat, and must not make it look at its pairs.
        if items:
            self.wake()

    async def new_slot(self) -> int:
        """The handle of a free slot, which the caller must fill before it waits again."""
        await self._check_room(1)
        share = self._for_qubits.share
        if not self._allocator.may_fill(share):
            info = replace(share.info, held_at=self.job.parties)
            claim = Claim(info, Purpose.NEW_QUBIT, (Need(share),), self._on_decision)
            claim.patience, self._claim = self._grace, claim
            self._allocator.submit(claim)
            while not claim.granted:
                await PAUSE
        self._own(qubit := self._memory.new_qubit(share, APPLICATION), self._grace)
        self._end_claim()
        return qubit.handle

    def release(self, qubit: int) -> None:
        self._memory.release(Fate.CANCELLED, self.qubits.pop(qubit))

    async def operate(self, key: int, order: Message, consumes: tuple[int, ...]) -> Any:
        answers: list[Any] = []

        def answered(answer: object) -> None:
            if isinstance(answer, Refused) and answer.reason != "invalid":
                self.finish(LOST)
            else:
                answers.append(answer)
                self.wake()

        self.port.call(key, order, answered)
        for qubit in consumes:
            self._memory.consume(self.qubits.pop(qubit))
        while not answers:
            await PAUSE
        if isinstance(answers[0], Refused):
            raise ValueError(answers[0].detail)
        return answers[0]

    def _taken(self) -> int:
        """How many qubits the application holds, of which it alone can let go."""
        untaken = sum([bool(each.tree) for each in self._corrections])
        return len(self.qubits) - sum(map(len, self._arrived.values())) - untaken

    async def _check_room(self, more: int) -> None:
        """An application that asks for more than the memory could hold goes no further."""
        if (slots := self._taken() + more) > self._memory.capacity:
            self.ctx.record(ShortOfMemory(self.ctx.address, slots, refused=True))
            self.ctx.soon(partial(self.finish, Ending.MEMORY.value))
            while True:
                await PAUSE

    def _own(self, qubit: Qubit, grace: int) -> None:
        self.qubits[qubit.handle], self._grace = qubit, grace
        self._memory.keep(
            qubit, APPLICATION, self._on_evicted, protected_until=self.ctx.now + grace
        )

    def _on_decision(self, decision: Decision) -> None:
        if decision is Decision.GRANTED:
            self.wake()
        elif decision is Decision.CROWDED:
            self.finish(CROWDED)

    def _end_claim(self) -> None:
        if self._claim is not None:
            self._allocator.end(self._claim)
            self._claim = None

    def _on_pair(self, peer: int, pair: Pair) -> None:
        ebits = self._network.layers.ebits
        if pair.tag not in ebits.halves:
            self.fetcher.recover(pair.tag, pair.qubit)
        if self._halted:
            ebits.drop_half(pair.tag, Fate.CANCELLED)
        elif (half := ebits.take_half(pair.tag)) is None:
            self.finish(LOST)
        else:
            self._arrived[peer].append(pair.qubit)
            self._receive(half.qubit, half.grace)

    def _on_correction(self, correction: Correction) -> None:
        """The qubit of a party that has halted stays with its tree, and goes when that ends."""
        if self._halted:
            return
        self._corrections.append(correction)
        if correction.tree:
            if (
                qubit := self._network.trees.take_member(correction.tree, correction.qubit)
            ) is None:
                self.finish(LOST)
            else:
                self._receive(qubit, correction.grace)

    def _receive(self, qubit: Qubit, grace: int) -> None:
        self._own(qubit, grace)
        # The memory may have failed since the packet came, and the application may never ask.
        self._unchecked += 1
        key = self.ctx.handle()
        self.port.call(key, Check(key, qubit.handle), self._on_checked)

    def _on_checked(self, answer: Outcome | Refused) -> None:
        self._unchecked -= 1
        if isinstance(answer, Refused):
            self.finish(LOST)
        else:
            self._conclude()

    def _on_evicted(self, _fate: Fate) -> None:
        self.finish(LOST)

    def _on_returned(self, value: object) -> None:
        if value is not None:
            self.ctx.record(Returned(self.job.request, self.attempt, as_json(value)))
        self._allocator.stop_keeping(self.job.request)
        self.finish("")

    def _on_crashed(self, traceback: str) -> None:
        self.ctx.record(AppFailed(self.job.request, traceback))
        self.finish("app-error")


def merge_reports(total: dict[str, Moments], more: dict[str, Moments]) -> None:
    for name, (count, values, squares) in more.items():
        old = total.get(name, (0, 0.0, 0.0))
        total[name] = (old[0] + count, old[1] + values, old[2] + squares)

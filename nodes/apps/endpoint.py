"""A node as an application sees it."""

import math
import struct
from collections.abc import Coroutine, Iterable, Sequence
from numbers import Integral
from random import Random
from typing import Any

import msgpack

from emulator.actor import cancel
from emulator.addresses import issuer
from emulator.messages import hardware as hw
from emulator.messages.gates import MAX_GATES, Gates, Peek
from emulator.messages.records import AppWarned
from emulator.messages.sessions import Correction, Data
from emulator.scripts.values import pack, unpack
from emulator.timing import NEVER, SECOND, nanoseconds
from nodes.apps.circuits import serialize
from nodes.apps.gates import gate_step
from nodes.requests.party import Party, merge_reports
from nodes.requests.script import PAUSE

MAX_MESSAGE_BYTES = 1 << 20
MAX_SCORED_QUBITS = 20
MAX_GHZ_PARTIES = 16
"""Each party more doubles the cost of every operation on the state."""
MAX_WARNING = 1_000
"""Characters."""

Who = int | str | None
"""A party, by its number or its role. It can be left out where there is no doubt."""

_ANGLES = {"Z": 0.0, "X": math.pi / 2}


class Endpoint:
    """Qubits are plain numbers. Parties are numbered too, from the source or the first role."""

    def __init__(self, party: Party) -> None:
        self._party = party
        self._looked: dict[tuple[int, ...], int] = {}
        """When the messages of these peers were last found wanting."""
        self._warned: set[str] = set()

    @property
    def request(self) -> int:
        """The request's id in the results."""
        return self._party.job.request

    @property
    def pairs(self) -> int:
        """The request's `pairs`."""
        return self._party.job.pairs

    @property
    def parties(self) -> int:
        """How many parties there are, the source included."""
        return len(self._party.job.parties)

    @property
    def party(self) -> int:
        """Which of them this is."""
        return self._party.job.parties.index(self._party.ctx.address)

    @property
    def roles(self) -> tuple[str, ...]:
        """Each party's role."""
        return self._party.job.roles or ("source", *["destination"] * (self.parties - 1))

    @property
    def role(self) -> str:
        """This party's."""
        return self.roles[self.party]

    @property
    def memory(self) -> int:
        """How many qubits the node can hold, for all its requests together."""
        return self._party.config.model.memory

    @property
    def options(self) -> dict[str, Any]:
        """The request's `options` table."""
        return dict(msgpack.unpackb(self._party.job.options, strict_map_key=False))

    @property
    def random(self) -> Random:
        """The node's seeded generator. Draw from no other, or runs will not repeat."""
        return self._party.ctx.rng

    @property
    def time(self) -> float:
        """Virtual time in seconds."""
        return self._party.ctx.now / SECOND

    async def pair(self, party: Who = None, *, ask: bool | None = None) -> int:
        """This node's qubit of the next pair, in the state |00> + |11>.

        One end asks the network for it, and the other receives it. Unless `ask` says otherwise,
        the party with the lower number asks.
        """
        peer = self._peer(party)
        if self._asks(peer) if ask is None else ask:
            return (await self._party.ask_for_pairs((peer,)))[0]
        return await self._party.accept_pair(peer)

    async def batch(self, count: int, party: Who = None, *, ask: bool | None = None) -> list[int]:
        """This node's qubits of the next `count` pairs, which are asked for together."""
        if _count(count) > self.memory:
            raise ValueError(f"a batch of {count} does not fit a memory of {self.memory} qubits")
        if self._asks(self._peer(party)) if ask is None else ask:
            self.expect(count, party)
        return [await self.pair(party, ask=ask) for _ in range(count)]

    def expect(self, count: int, party: Who = None) -> None:
        """Say that this node will ask for that many pairs, so that they can stream."""
        self._party.fetcher.expect(self._peer(party), _count(count))

    async def pair_with_each(self) -> list[int]:
        """At the source, a pair with each other party, all asked for at once."""
        if self.party:
            return [await self.pair(0)]
        return await self._party.ask_for_pairs(self._party.peers)

    async def ghz(self) -> int:
        """This node's qubit of the next state |0...0> + |1...1> among all the parties.

        Every party calls it, and party 0 asks the network. `routing.multipartite` says how.
        """
        party = self._party
        if not 2 <= self.parties <= MAX_GHZ_PARTIES:
            raise ValueError(f"ghz() takes 2 to {MAX_GHZ_PARTIES} parties, not {self.parties}")
        if self.party:
            return await party.accept_ghz()
        if party.config.routing.makes_trees:
            return await party.ask_for_ghz()
        mine, *spare = await self.pair_with_each()
        party.channel(party.peers[0]).put(Correction(0))
        for peer, qubit in zip(party.peers[1:], spare, strict=True):
            party.channel(peer).put(Correction(await self.fuse(mine, qubit)))
        return mine

    async def qubit(self, theta: float = 0.0, phi: float = 0.0) -> int:
        """A new qubit at these angles on the Bloch sphere."""
        theta, phi = _finite(theta), _finite(phi)
        qubit = await self._party.new_slot()
        self._party.port.send(hw.Prepare(qubit, theta, phi))
        if preparation := self._party.config.model.preparation_time:
            await self.sleep(preparation / SECOND)
        return qubit

    async def measure(self, qubit: int, basis: str | float = "Z") -> int:
        """Measure and give up a qubit: in "Z", in "X", or at an angle from Z towards X."""
        self._check(qubit)
        if isinstance(basis, str) and basis not in _ANGLES:
            raise ValueError(f'the basis must be "Z", "X" or an angle, not {basis!r}')
        angle = _ANGLES[basis] if isinstance(basis, str) else _finite(basis)
        return int((await self._party.operate(qubit, hw.Measure(qubit, angle), (qubit,))).value)

    async def bell_measure(self, first: int, second: int) -> int | None:
        """Measure and give up two qubits. The result suits `correct`, or is None if it failed."""
        self._check(first, second)
        answer = await self._party.operate(first, hw.Swap(first, second), (first, second))
        return None if answer.value == hw.FAILED_SWAP else int(answer.value)

    async def fuse(self, keep: int, spend: int) -> int:
        """Apply CNOT from `keep` to `spend`, and measure and give up `spend`."""
        self._check(keep, spend)
        return int((await self._party.operate(keep, hw.Fuse(keep, spend), (spend,))).value)

    def correct(self, qubit: int, pauli: int) -> None:
        """Apply X if `pauli` is 1, Z if it is 2, and both if it is 3."""
        self._check(qubit)
        if pauli not in range(4):
            raise ValueError(f"a Pauli correction is 0, 1, 2 or 3, not {pauli!r}")
        if pauli:
            self._party.port.send(hw.Correct(qubit, int(pauli)))

    async def gate(self, name: str, *operands: float) -> int | None:
        """Apply a gate to its qubits, which any angle follows. Only "measure" returns a bit."""
        return next(iter(await self.gates((name, *operands))), None)

    async def gates(self, *steps: Sequence[Any]) -> list[int]:
        """Apply gates such as ("cnot", a, b) in one order. Returns the bits of any "measure"."""
        if len(steps) > MAX_GATES:
            raise ValueError(f"{len(steps):,} gates at once are over the limit of {MAX_GATES:,}")
        if not steps:
            return []
        key = self._party.ctx.handle()
        order = Gates(key, tuple([gate_step(step, self._check) for step in steps]))
        return list((await self._party.operate(key, order, ())).bits[""])

    async def apply(self, circuit: Any, *qubits: int) -> dict[str, tuple[int, ...]]:
        """Run a cirq.Circuit, its qubits in sorted order standing for `qubits`.

        Returns the bits of its measurements, by key. Measured qubits stay this node's.
        """
        self._check(*qubits)
        text, moments = serialize(circuit, len(qubits))
        order = hw.Run(tuple(map(int, qubits)), text, moments)
        return dict((await self._party.operate(qubits[0], order, ())).bits)

    def release(self, qubit: int) -> None:
        """Give up a qubit. Those left when the request ends are released anyway."""
        self._check(qubit)
        self._party.release(qubit)

    def send(self, value: Any, party: Who = None) -> None:
        """Send numbers, text, bytes, lists, sets or dicts. They arrive once and in order."""
        body = pack(value)
        if len(body) > MAX_MESSAGE_BYTES:
            raise ValueError(f"a message of {len(body)} bytes is over the limit of 1 MiB")
        self._party.channel(self._peer(party)).put(Data(body))

    async def receive(self, party: Who = None, *, timeout: float | None = None) -> Any:
        """The next value that the party sent, or TimeoutError after that many virtual seconds."""
        return (await self._receive((self._peer(party),), timeout))[1]

    async def receive_any(self, *, timeout: float | None = None) -> tuple[int, Any]:
        """The earliest value from any party, after that party's number."""
        return await self._receive(self._party.peers, timeout)

    async def sleep(self, seconds: float) -> None:
        """Let virtual time pass, while the qubits decay."""
        party = self._party
        wait = max(party.config.timing.min_delay, round(_finite(seconds) * SECOND))
        until = min(party.ctx.now + wait, party.job.deadline + 1)
        party.ctx.at(until, party.wake)
        while party.ctx.now < until:
            await PAUSE

    def report(self, name: str, value: float) -> None:
        """Add a value to the results, which give the mean of each name."""
        value = _finite(value)
        merge_reports(self._party.reports, {_figure(name): (1, value, value * value)})

    def warn(self, text: str) -> None:
        """Add a warning to the run's own, once however often it is given."""
        text = str(text)[:MAX_WARNING].encode(errors="replace").decode()
        if text not in self._warned:
            self._warned.add(text)
            self._party.ctx.record(AppWarned(text))

    def score(self, name: str, qubits: Sequence[int], state: Iterable[complex]) -> None:
        """Report the true fidelity of these qubits with a state vector, without learning it.

        The qubits may be other parties', who must have finished with them but still hold them.
        """
        amplitudes = [complex(amplitude) for amplitude in state]
        if not 0 < len(set(qubits)) == len(qubits) <= MAX_SCORED_QUBITS:
            raise ValueError(f"a score takes 1 to {MAX_SCORED_QUBITS} different qubits")
        norm = sum(abs(amplitude) ** 2 for amplitude in amplitudes)
        if len(amplitudes) != 1 << len(qubits) or not abs(norm - 1) < 1e-5:
            raise ValueError(f"the state must be a unit vector of length {1 << len(qubits)}")
        party = self._party
        vector = tuple([(n, a.real, a.imag) for n, a in enumerate(amplitudes) if a])
        handles = tuple(map(int, qubits))
        others = set(party.job.parties) - {party.ctx.address}
        self._check(*[qubit for qubit in handles if issuer(qubit) not in others or qubit >> 63])
        party.port.send(hw.Score(party.job.request, party.attempt, _figure(name), handles, vector))
        party.recorded_at = party.ctx.now

    async def true_state(self, *qubits: int, joined: bool = False) -> list[list[complex]]:
        """For debugging: the density matrix of these qubits. The run is marked as having looked.

        If `joined`, all the qubits that share a state with them follow, other parties' too.
        """
        self._check(*qubits)
        key = self._party.ctx.handle()
        answer = await self._party.operate(
            key, Peek(key, tuple(map(int, qubits)), bool(joined)), ()
        )
        entries = [complex(*parts) for parts in struct.iter_unpack("<dd", answer.entries)]
        size = math.isqrt(len(entries))
        return [entries[start : start + size] for start in range(0, len(entries), size)]

    async def _receive(self, peers: tuple[int, ...], timeout: float | None) -> tuple[int, Any]:
        party, ctx = self._party, self._party.ctx
        for peer in peers:
            party.rouse(peer)
        until, timer = NEVER, None
        if timeout is not None:
            if not timeout >= 0:
                raise ValueError(f"a timeout must be 0 or more seconds, not {timeout!r}")
            # Looking twice in one instant takes time, or a loop of looks would never end.
            again = self._looked.get(peers) == ctx.now
            until = ctx.now + max(again, nanoseconds(min(timeout, NEVER / SECOND)))
        try:
            while (found := party.inbox.take(peers)) is None:
                if ctx.now >= until:
                    self._looked[peers] = ctx.now
                    raise TimeoutError(f"nothing came within {timeout} s")
                if timer is None and until <= party.job.deadline:
                    timer = ctx.at(until, party.wake)
                await PAUSE
        finally:
            cancel(timer)
        return party.job.parties.index(found[0]), unpack(found[1])

    def _asks(self, peer: int) -> bool:
        return self.party < self._party.job.parties.index(peer)

    def _peer(self, party: Who) -> int:
        job, peers = self._party.job, self._party.peers
        if party is None and (len(peers) == 1 or (self.party and not job.roles)):
            return peers[0]
        number = job.roles.index(party) if isinstance(party, str) and party in job.roles else party
        for other, peer in enumerate(job.parties):
            if other == number and peer in peers:
                return peer
        if not peers:
            raise ValueError("this application has no other party")
        names = job.roles or range(len(job.parties))
        choices = ", ".join(repr(names[job.parties.index(peer)]) for peer in peers)
        raise ValueError(f"the party must be one of {choices}, not {party!r}")

    def _check(self, *qubits: object) -> None:
        for qubit in qubits:
            if isinstance(qubit, Coroutine):
                qubit.close()
                raise TypeError("expected a qubit, not a call that lacks its `await`")
            if not isinstance(qubit, int | Integral):
                raise TypeError(f"expected a qubit from pair() or qubit(), not {qubit!r}")
            if qubit not in self._party.qubits:
                raise ValueError(f"qubit {qubit!r} is spent, or is not this party's")
        if len(set(qubits)) < len(qubits):
            raise ValueError("the same qubit was given twice")


def _count(count: int) -> int:
    if not isinstance(count, Integral) or int(count) < 0:
        raise ValueError(f"a number of pairs must be a whole number, not {count!r}")
    return int(count)


def _figure(name: str) -> str:
    if name == "requests":
        raise ValueError("the results use the name 'requests' for their own count; choose another")
    return str(name)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"expected a finite number, not {value!r}")
    return float(value)

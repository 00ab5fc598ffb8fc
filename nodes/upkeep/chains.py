"""One ebit over a fibre path, from elementary links and swaps.

The owner sends Build down the path. Each node takes its memory, arms its fibres and passes Build
on, so all links are tried at once. A repeater swaps as soon as it has both of its links, and sends
the outcome to the owner. The owner has an ebit once it has heard from every node.

Nothing is sent twice. If a message is lost, each node gives up at the same deadline.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from emulator.actor import Context, Timer, cancel
from emulator.addresses import issuer
from emulator.messages import hardware as hw
from emulator.messages.control import Path
from emulator.messages.links import Build, Discard, Estimate, Held, Swapped, Triple
from emulator.messages.records import Notice
from emulator.timing import NEVER
from nodes.config import NodeConfig
from nodes.device.memory import BACKGROUND, Claim, Memory
from nodes.device.port import Port
from nodes.recent import Recent
from nodes.upkeep import estimates
from nodes.upkeep.ebits import Ebit, Halves


@dataclass(slots=True, eq=False)
class Stage:
    """This node's part in one chain. The owner's has index 0 and no upstream."""

    tag: int
    rank: int
    index: int
    started: int
    upstream: int
    path: Path
    done: Callable[[Ebit | None], None] | None = None
    timer: Timer | None = None
    claim: Claim | None = None
    qubits: list[int] = field(default_factory=list)
    births: list[int] = field(default_factory=list)
    outcomes: dict[int, Swapped] = field(default_factory=dict)
    held: Held | None = None


class Chains:
    """`path_to` reads the classical table, to expand loose hops."""

    def __init__(
        self,
        ctx: Context,
        config: NodeConfig,
        port: Port,
        memory: Memory,
        halves: Halves,
        path_to: Callable[[int], Path | None],
    ) -> None:
        self._ctx = ctx
        self._port = port
        self._memory = memory
        self._halves = halves
        self._path_to = path_to
        self._timing = config.timing
        self._cutoff = config.model.cutoff
        self._rates = estimates.decay_rates(config.model)
        self._swap_factors = estimates.swap_factors(config.model)
        self._links = {p: estimates.werner(f.link_fidelity) for p, f in config.fibres.items()}
        self._own: dict[int, Stage] = {}
        # Where costs tie, a path that crosses domains may pass a node twice.
        self._others: dict[int, list[Stage]] = {}
        self._seen = Recent(ctx, config.timing.build)
        self._noticed_until = 0
        self.awake_since = NEVER
        """An earlier incarnation may have taken part in any chain that is older than this."""
        ctx.on(Build, self._on_build)
        ctx.on(Swapped, self._on_report)
        ctx.on(Held, self._on_report)
        ctx.on(Discard, self._on_discard)

    def build(self, path: Path, rank: int, done: Callable[[Ebit | None], None]) -> None:
        """`done` is called once, and never before this returns."""
        stage = Stage(0, rank, 0, self._ctx.now, -1, path, done)
        self._begin(stage, 1)

    def _on_build(self, sender: int, order: Build) -> None:
        late = self._ctx.now >= order.started + self._timing.build
        if late or order.started < self.awake_since or sender not in self._links:
            return
        if self._seen.add((order.tag, order.index)):
            stage = Stage(order.tag, order.rank, order.index, order.started, sender, order.path)
            self._others.setdefault(order.tag, []).append(stage)
            self._begin(stage, 2 if order.path else 1)

    def _begin(self, stage: Stage, count: int) -> None:
        path = stage.path
        if path and path[0] < 0:
            path = stage.path = (self._path_to(path[0]) or path[:1]) + path[1:]
        if path and path[0] not in self._links:
            self._abandon(stage)
            return
        stage.timer = self._ctx.at(stage.started + self._timing.build, self._time_out, stage)
        evict = partial(self._abandon, stage)
        qubits = self._memory.take(count, stage.rank, evict)
        if qubits is not None:
            self._arm(stage, qubits)
        elif stage.rank >= BACKGROUND:
            self._abandon(stage)
        else:
            stage.claim = self._memory.wait(count, stage.rank, evict, partial(self._arm, stage))

    def _arm(self, stage: Stage, qubits: list[int]) -> None:
        stage.qubits, stage.claim = qubits, None
        index, path = stage.index, stage.path
        if index == 0:
            stage.tag = qubits[0]
            self._own[stage.tag] = stage
        arms = [hw.Arm(stage.upstream, index - 1, qubits[0])] if index else []
        if path:
            arms.append(hw.Arm(path[0], index, qubits[-1]))
            order = Build(stage.tag, stage.rank, index + 1, path[1:], stage.started)
            self._ctx.send(path[0], order)
        self._port.send(hw.Generate(stage.tag, stage.rank, tuple(arms)))
        heralded = partial(self._on_herald, stage)
        for qubit in qubits:
            self._port.waiting[qubit] = heralded

    def _on_herald(self, stage: Stage, herald: hw.Heralded) -> None:
        stage.births.append(herald.born)
        if stage.index and len(stage.births) == len(stage.qubits):
            self._close(stage)
            if stage.path:
                self._swap(stage)
            else:
                self._hold(stage)
            return
        if herald.born + self._cutoff < stage.started + self._timing.build:
            cancel(stage.timer)
            stage.timer = self._ctx.at(herald.born + self._cutoff, self._abandon, stage)
        if stage.index == 0:
            self._complete(stage)

    def _swap(self, stage: Stage) -> None:
        first, second = stage.qubits
        stored = 2 * self._ctx.now - stage.births[0] - stage.births[1]
        factors = estimates.times(self._links[stage.upstream], self._swap_factors)
        factors = estimates.decayed(factors, self._rates, stored)
        self._port.call(first, hw.Swap(first, second), partial(self._on_swapped, stage, factors))
        self._memory.vacate(first)
        self._memory.vacate(second)

    def _on_swapped(self, stage: Stage, factors: Triple, answer: hw.Outcome | hw.Refused) -> None:
        if isinstance(answer, hw.Refused) or answer.value == hw.FAILED_SWAP:
            self._ctx.send(issuer(stage.tag), Discard(stage.tag))
        else:
            report = Swapped(stage.tag, stage.index, answer.value, factors)
            self._ctx.send(issuer(stage.tag), report)

    def _hold(self, stage: Stage) -> None:
        qubit, born, timing = stage.qubits[0], stage.births[0], self._timing
        expires = min(NEVER, born + self._cutoff)
        # An ebit that its owner spends at the last moment must still find its other half.
        kept_until = expires + timing.patience
        self._halves.hold(
            stage.tag, qubit, stage.rank, stage.started + timing.build, kept_until, False
        )
        factors = self._links[stage.upstream]
        report = Held(stage.tag, stage.index, qubit, factors, born, self._rates, expires)
        self._ctx.send(issuer(stage.tag), report)

    def _on_report(self, _sender: int, report: Swapped | Held) -> None:
        stage = self._own.get(report.tag)
        if stage is not None:
            if isinstance(report, Held):
                stage.held = report
            else:
                stage.outcomes[report.index] = report
            self._complete(stage)

    def _complete(self, stage: Stage) -> None:
        held = stage.held
        if held is None or not stage.births or len(stage.outcomes) < held.index - 1:
            return
        now, born = self._ctx.now, stage.births[0]
        expires = min(held.expires, born + self._cutoff)
        if expires <= now:
            self._abandon(stage)
            return
        frame, factors = 0, held.factors
        for report in stage.outcomes.values():
            frame ^= report.outcome
            factors = estimates.times(factors, report.factors)
        factors = estimates.decayed(factors, self._rates, now - born)
        factors = estimates.decayed(factors, held.rates, now - held.born)
        estimate = Estimate(factors, now, self._rates, held.rates)
        self._close(stage)
        assert stage.done is not None
        stage.done(Ebit(stage.tag, issuer(held.qubit), held.qubit, frame, estimate, expires))

    def _on_discard(self, _sender: int, notice: Discard) -> None:
        for stage in list(self._others.get(notice.tag, ())):
            self._abandon(stage, tell=False)

    def _time_out(self, stage: Stage) -> None:
        if stage.index == 0 and self._ctx.now >= self._noticed_until:
            self._noticed_until = self._ctx.now + self._timing.heartbeat
            self._ctx.record(Notice("timeout", (self._ctx.address,)))
        self._abandon(stage, tell=stage.index == 0)

    def _abandon(self, stage: Stage, _evicted: int = 0, tell: bool = True) -> None:
        self._close(stage)
        self._memory.release(*stage.qubits)
        if stage.done is not None:
            self._ctx.counts["builds_failed"] += 1
            self._ctx.soon(partial(stage.done, None))
        if tell and stage.tag:
            for node in (issuer(stage.tag),) if stage.index else stage.path:
                self._ctx.send(node if node >= 0 else ~node, Discard(stage.tag))

    def _close(self, stage: Stage) -> None:
        cancel(stage.timer)
        if stage.claim is not None:
            self._memory.withdraw(stage.claim)
        if stage.index == 0:
            self._own.pop(stage.tag, None)
        elif len(self._others[stage.tag]) == 1:
            del self._others[stage.tag]
        else:
            self._others[stage.tag].remove(stage)

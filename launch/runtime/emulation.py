"""One run, from its first process to its summary. Every way to launch ebitnet goes through here."""

import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from random import Random
from typing import Any

from emulator.bus.core import Bus
from emulator.errors import InputError, InputWarning
from emulator.garbage import relaxed_collection
from emulator.messages.base import Audit, Inspect, Metering, Stop
from emulator.timing import NEVER, SECOND, nanoseconds
from emulator.version import VERSION
from launch.deploy.processes.deployment import Deployer
from launch.inputs.scenario.faults import FaultSection
from launch.inputs.scenario.requests import RequestPattern
from launch.inputs.scenario.specs import actor_specs
from launch.inputs.scenario.traffic import RequestValues
from launch.inputs.scenario.validation import validate
from launch.output.results.folder import FORMAT, RunFolder
from launch.output.results.trace import begin_trace
from launch.runtime.checked_scenario import CheckedScenario
from launch.runtime.faults.conditions import Conditions
from launch.runtime.faults.injector import Injector
from launch.runtime.faults.targets import Targets
from launch.runtime.input_log import Input, Kind, append_input
from launch.runtime.pacing import Pacer
from launch.runtime.recording.fault_impact import assess
from launch.runtime.recording.flows import write_flows
from launch.runtime.recording.ledger import OPERATOR, Ledger
from launch.runtime.recording.overlay import OverlayLog
from launch.runtime.recording.recorder import Recorder
from launch.runtime.recording.stretch import StretchMeter
from launch.runtime.recording.summary import cautions, measurements, slot_cautions
from launch.runtime.step_limit import step_limit
from launch.runtime.traffic import Flow, start_flows


class Emulation:
    """Call `start`, then `advance` and `command` at will, then `stop`, and always `close`."""

    def __init__(
        self,
        checked: CheckedScenario,
        out: Path,
        deployer: Deployer,
        trace: bool = False,
        pacer: Pacer | None = None,
    ) -> None:
        self.resolved = resolved = checked.resolved
        self.pacer = pacer
        self.warnings = list(checked.warnings)
        self._checked = checked
        self._began = time.monotonic()
        self._startup: float | None = None
        self._stopped_at: int | None = None
        self._doomed: deque[Input] = deque()
        self._rng = Random(f"{resolved.settings.seed}/operator")
        self.folder, moved = RunFolder.create(out, resolved)
        if moved is not None:
            warnings.warn(f"the earlier run in {out} is now in {moved}", InputWarning, stacklevel=2)
        with ExitStack() as stack:
            log = stack.enter_context(self.folder.events.open("w", buffering=1, encoding="utf-8"))
            self.deployment = deployer(resolved, self.folder.logs, stack)
            stack.callback(self.deployment.fleet.close)
            self._network = resolved.network()
            self.bus = bus = Bus(
                actor_specs(resolved),
                self.deployment.fleet,
                self._network,
                resolved.timing.min_delay,
                on_record=lambda *record: self._recorder.on_record(*record),
                on_death=self._on_death,
                trace=stack.enter_context(begin_trace(self.folder.trace)) if trace else None,
            )
            self.world = Conditions(resolved, bus, self._network, self._on_crash)
            self._meter = StretchMeter(resolved, self.world.working_graph)
            self.ledger = Ledger(
                resolved, bus, self.folder, self._meter, self._on_idle, checked.patterns
            )
            self.overlay = OverlayLog(resolved)
            self.injector = Injector(
                resolved, bus, self.world, self.overlay.anchors, self._on_fault
            )
            self._recorder = Recorder(
                resolved.roster, log, self.ledger, self.overlay, self.injector
            )
            self._stack = stack.pop_all()
        self._flows: list[Flow] = []
        self._traffic_ended = False

    def start(self, meanwhile: Callable[[], object] = bool) -> None:
        settings, bus, checked = self.resolved.settings, self.bus, self._checked
        bus.start(meanwhile)
        self._stack.enter_context(relaxed_collection())
        self._startup = time.monotonic() - self._began
        self._flows = start_flows(bus, settings, checked.patterns, self.ledger.issue)
        for number, (fault, targets) in enumerate(
            zip(settings.faults, checked.targets, strict=True)
        ):
            rng = Random(f"{settings.seed}/faults/{number}")
            self.injector.schedule(fault, targets, rng, "scenario")
        for seconds in (self.resolved.warm_up, settings.duration or 0):
            # No window reaches past an action, so a run can stop at exactly these times.
            bus.at(nanoseconds(seconds), bool)
        self._sweep()

    @property
    def counts(self) -> Counter[str]:
        """What the actors have counted, up to the last heartbeat of each."""
        return self._recorder.counts.copy()

    def traffic_is_over(self) -> bool:
        return not self.ledger.busy and not any(flow.left for flow in self._flows)

    def advance(self, until: int = NEVER, done: Callable[[], bool] = bool) -> None:
        """Run up to that virtual time, or until `done` says so."""
        limit = self.resolved.settings.run.step_limit
        with step_limit(limit, lambda: self.bus.steps), self.deployment.at_work():
            self._advance(until, done)

    def _advance(self, until: int, done: Callable[[], bool]) -> None:
        bus, pacer = self.bus, self.pacer
        if pacer is None and not self._doomed:
            bus.run(until, done)
            return
        while not done():
            due = bus.next_time
            if pacer is not None and not pacer.wait_for(min(due, until)):
                continue
            if due >= until:
                bus.idle_until(until)
                return
            if self._doomed and self._doomed[0].step == bus.steps + 1:
                bus.step(self._take_doomed())
            else:
                bus.step()

    def command(self, kind: Kind, values: dict[str, Any]) -> Any:
        """Act on a word from outside, and record it for replay. A bad one changes nothing."""
        resolved, bus = self.resolved, self.bus
        answer: Any = None
        if kind == "request":
            pattern = RequestPattern(
                resolved, validate(RequestValues, values, "request"), "request"
            )
            values = pattern.values.model_dump(mode="json", exclude_none=True)
            answer = self.ledger.issue(pattern, pattern.draw(self._rng), OPERATOR)
        elif kind == "fault":
            fault = validate(FaultSection, values, "fault")
            values = fault.model_dump(mode="json", exclude_none=True)
            self.injector.schedule(fault, Targets(resolved, fault, "target"), self._rng, "operator")
        elif kind == "repair":
            name = values.get("target")
            actor = None if name is None else resolved.roster.find(str(name), "target")
            answer = [self.injector.describe(strike) for strike in self.injector.repair(actor)]
        elif kind == "inspect":
            bus.broadcast(Inspect())
        append_input(self.folder.inputs, Input(bus.steps, bus.now, kind, values))
        return answer

    def follow(self, inputs: Sequence[Input], interrupted: Callable[[], bool]) -> None:
        """Repeat a recorded run, up to its stop."""
        self._doomed = deque(entry for entry in inputs if entry.kind == "death")
        for entry in inputs:
            if entry.kind != "death":
                self.advance(entry.time + 1, lambda: self.bus.steps >= entry.step or interrupted())  # noqa: B023
                if interrupted():
                    return
                self.bus.idle_until(entry.time)
                if entry.kind != "stop":
                    self.command(entry.kind, entry.values)

    def stop(self) -> None:
        """Let what is in progress run out, and then count the qubits that nobody gave up."""
        bus, timing = self.bus, self.resolved.timing
        self.command("stop", {})
        self._stopped_at, self.pacer = bus.now, None
        self.ledger.stopped = True
        self.world.resume_all()
        for message in (Inspect(), Stop()):
            bus.broadcast(message)
        bus.cancel_actions()
        self.advance(bus.now + 2 * timing.settle + timing.silence)
        bus.broadcast(Audit())
        self.advance(bus.now + 2 * timing.min_delay)

    def close(self, status: str, error: str | None = None) -> dict[str, Any]:
        """End every process, and write the summary. `status` says how the run came to its end."""
        resolved, bus, folder = self.resolved, self.bus, self.folder
        ended = bus.now if self._stopped_at is None else self._stopped_at
        with self._stack:
            self.ledger.close(ended, "run-ended")
            self._recorder.log(ended, f"the run has {status}" if error is None else error)
        settings, roster = resolved.settings, resolved.roster
        summary: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "status": status,
            "error": error,
            "digest": bus.digest,
            "seed": settings.seed,
            "mode": settings.run.mode,
            "backend": settings.run.backend,
            "topology": resolved.topology.name,
            "protocol": settings.routing.protocol,
            "scheme": settings.routing.protocol if resolved.protocol else settings.routing.scheme,
            "processes": len(roster.names) if settings.run.mode == "processes" else 1,
            "esps": len(roster.esps),
            "edge_nodes": len(roster.edges),
            "repeaters": len(roster.repeaters),
            "edcs": len(roster.edcs),
            "duration": ended / SECOND,
            "events": bus.events,
            **measurements(
                resolved,
                self.ledger,
                self.overlay,
                self._recorder,
                self._network.counts,
                self.injector.strikes,
            ),
            **assess(
                self.injector.strikes,
                self.overlay.replannings,
                self.ledger.totals.flows,
                folder.requests,
                roster.names,
                resolved.timing,
            ),
            **self.deployment.facts(),
            "wall": {"startup": self._startup, "total": time.monotonic() - self._began},
        }
        if roster.service in bus.down and error is None:
            summary["qubits_leaked"] = 0
        skipped = dict.fromkeys(self.injector.skipped)
        slots = slot_cautions(summary, settings.routing.slot)
        for text in [*skipped, *self._recorder.app_warnings, *cautions(summary), *slots]:
            self.warn(text)
        summary["warnings"] = self.warnings
        tables = map(self.overlay.describe_table, sorted(self.overlay.tables))
        folder.write(folder.tables, {table["name"]: table for table in tables}, indent=None)
        folder.write(folder.playback, self._recorder.playback.document(), indent=None)
        self.ledger.load.write(folder.fibres, folder.memories)
        write_flows(folder.flows, summary["flows"])
        folder.write(folder.summary, summary)
        return summary

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        warnings.warn(text, InputWarning, stacklevel=2)

    def _take_doomed(self) -> list[int]:
        step, doomed = self._doomed[0].step, []
        while self._doomed and self._doomed[0].step == step:
            name = str(self._doomed.popleft().values.get("actor"))
            if name not in self.resolved.roster.addresses:
                raise InputError(f"the recorded death of {name!r} is of no actor in this scenario")
            doomed.append(self.resolved.roster.addresses[name])
        return doomed

    def _sweep(self) -> None:
        self.ledger.sweep()
        self.bus.at(self.bus.now + self.resolved.timing.heartbeat, self._sweep)

    def _on_idle(self) -> None:
        """An operator's requests may go on at any time, so only a scenario's traffic ends."""
        if self._flows and not self._traffic_ended and self.traffic_is_over():
            self._traffic_ended = True
            self.ledger.load.on_idle(self.bus.now)
            self.bus.broadcast(Metering(False))

    def _on_death(self, actor: int) -> None:
        name = self.resolved.roster.names[actor]
        self.command("death", {"actor": name})
        self.injector.died(actor)

    def _on_crash(self, actor: int) -> None:
        self.ledger.on_crash(actor)
        self.overlay.on_crash(actor)
        if self.resolved.decentralised is not None:
            # No EDC is there to say that a dead anchor is none any more.
            self._recorder.playback.on_election(self.bus.now, actor, anchor=False)

    def _on_fault(self, text: str) -> None:
        self._meter.reset()
        self.overlay.on_fault()
        self._recorder.log(self.bus.now, text)

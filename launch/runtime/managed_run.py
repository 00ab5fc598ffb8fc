"""An emulation's life as a context: however it ends, its processes go and its results are kept."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from emulator.bus.fleet import InlineFleet
from emulator.errors import EbitnetError, InputError, RunError
from launch.deploy.actors import make_actor
from launch.deploy.processes.blas import one_blas_thread
from launch.deploy.processes.deployment import Deployer, Deployment, deploy_here
from launch.deploy.processes.file_limit import reserve_files
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.scenario import Scenario
from launch.output.results.folder import new_run_path
from launch.output.results.result import Result
from launch.runtime.checked_scenario import CheckedScenario
from launch.runtime.emulation import Emulation
from launch.runtime.full_disk import naming_full_disk
from launch.runtime.pacing import Pacer

PathLike = str | os.PathLike[str]

NEW_FOLDER = Path("runs/<new>")
"""As `out`: a new folder under runs/, made only once the scenario has passed its checks."""


class Interrupted(KeyboardInterrupt):
    """The run was stopped from outside. The message says where its partial results are."""


class _DeferredFailure:
    """A deployer whose failure waits for the emulation to exist, which can then write a summary."""

    def __init__(self, deployer: Deployer) -> None:
        self._deployer = deployer
        self._failure: BaseException | None = None

    def __call__(self, resolved: ResolvedScenario, logs: Path, stack: ExitStack) -> Deployment:
        try:
            return self._deployer(resolved, logs, stack)
        except (EbitnetError, OSError, KeyboardInterrupt) as error:
            self._failure = error
            return Deployment(InlineFleet(make_actor))

    def raise_if_failed(self) -> None:
        if self._failure is not None:
            raise self._failure


@dataclass
class ManagedRun:
    """With no `out`, the folder is temporary, lives as long as `result`, and has no report."""

    scenario: Scenario
    out: PathLike | None = None
    hosts: PathLike | None = None
    trace: bool = False
    speed: float | None = None
    result: Result | None = None
    interrupted: bool = False
    """Set this to have an orderly stop marked as an interruption."""

    @contextmanager
    def running(self) -> Iterator[Emulation]:
        pacer = None if self.speed is None else Pacer(self.speed)
        checked = CheckedScenario(self.scenario)
        deployer = _DeferredFailure(self._deployer(checked))
        with self._folder(checked) as path, naming_full_disk(path.absolute()), ExitStack() as stack:
            emulation = Emulation(checked, path, deployer, self.trace, pacer)
            where = "" if self.out is None else f"; partial results are in {path}"
            try:
                deployer.raise_if_failed()
                emulation.start(self._load_report)
                if checked.resolved.settings.run.mode == "inline":
                    # Only now has the state service loaded the libraries.
                    stack.enter_context(one_blas_thread())
                yield emulation
                if pacer is not None and pacer.behind >= 0.1:
                    emulation.warn(
                        f"the run fell {pacer.behind:.1f} s behind speed {pacer.speed:g}"
                    )
                emulation.stop()
            except KeyboardInterrupt:
                self._close(emulation, "interrupted", "the run was interrupted")
                raise Interrupted(f"interrupted{where}") from None
            except BaseException as error:
                text = str(error) if isinstance(error, EbitnetError) else repr(error)
                self._close(emulation, "failed", text)
                if isinstance(error, RunError) and where:
                    error.add_note(where.removeprefix("; "))
                raise
            self._close(emulation, "interrupted" if self.interrupted else "finished", None)
            if self.interrupted:
                raise Interrupted(f"interrupted{where}")

    def _deployer(self, checked: CheckedScenario) -> Deployer:
        if self.hosts is None:
            if checked.resolved.settings.run.mode == "processes":
                count = len(checked.resolved.roster.names)
                reserve_files(count, f"a run of {count} processes", "use --mode inline")
            return deploy_here
        if checked.resolved.settings.run.mode == "inline":
            raise InputError("a run across hosts needs processes, and cannot use --mode inline")
        from launch.deploy.lan import deploy_across

        return deploy_across(Path(self.hosts), checked.resolved)

    @contextmanager
    def _folder(self, checked: CheckedScenario) -> Iterator[Path]:
        if self.out is not None:
            label = checked.resolved.parts.place
            yield new_run_path(label) if self.out is NEW_FOLDER else Path(self.out)
            return
        path = tempfile.mkdtemp(prefix="ebitnet-run-")
        try:
            yield Path(path)
        finally:
            weakref.finalize(self.result or self, shutil.rmtree, path, ignore_errors=True)

    def _load_report(self) -> None:
        """Its libraries take a while to import, and so do the state service's."""
        if self.out is not None:
            import_module("launch.output.report")

    def _close(self, emulation: Emulation, status: str, error: str | None) -> None:
        emulation.close(status, error)
        self.result = Result(emulation.folder.path)
        if self.out is not None:
            from launch.output.report import write_report

            write_report([emulation.folder.path], emulation.folder.report)

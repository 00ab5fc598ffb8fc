"""This machine as a host of actors."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import msgpack
import msgspec

from emulator.bus.sockets import Ticket
from launch.deploy.processes.blas import child_environment
from launch.deploy.processes.python import python_command
from launch.inputs.names import file_name

CLOSE_SECONDS = 10


def log_name(address: int, name: str) -> str:
    """The address keeps names apart that differ only in case or in unsafe characters."""
    return f"{address}-{file_name(name)}.log"


class LocalHost:
    """Its processes end when it is closed, or when this process dies. `scratch` goes with them.

    One that stays stopped for `watchdog` seconds is killed.
    """

    def __init__(
        self,
        ticket: Ticket,
        logs: Path,
        watchdog: float,
        scratch: Path | None = None,
        name: str = "this host",
    ) -> None:
        self.name = name
        self.key = ticket.public_key
        self._logs = logs.resolve()
        self._running: dict[int, int] = {}
        self._exits = msgpack.Unpacker()
        self._zygote = _start_zygote()
        assert self._zygote.stdin and self._zygote.stdout
        self._orders, self._news = self._zygote.stdin, self._zygote.stdout
        os.set_blocking(self._news.fileno(), False)
        self._order("set-up", msgspec.to_builtins(ticket), str(scratch or ""), watchdog)

    @property
    def pid(self) -> int:
        """The process of which all actors here are children."""
        return self._zygote.pid

    def spawn(self, address: int, incarnation: int, name: str) -> None:
        self._running[address] = incarnation
        self._order("spawn", address, incarnation, name, str(self._logs / log_name(address, name)))

    def kill(self, address: int) -> None:
        self._running.pop(address, None)
        self._order("kill", address)

    def is_running(self, address: int) -> bool:
        news = self._news.read(1 << 16)
        if news == b"":
            return False
        self._exits.feed(news or b"")
        for ended, incarnation in self._exits:
            if self._running.get(ended) == incarnation:
                del self._running[ended]
        return address in self._running

    def close(self) -> None:
        if self._zygote.returncode is not None:
            return
        self._orders.close()
        self._news.close()
        with suppress(subprocess.TimeoutExpired):
            self._zygote.wait(CLOSE_SECONDS)
        if self._zygote.returncode != 0:
            # It could not clean up. Its children are in the group that it founded, and macOS
            # refuses to signal a group that holds only zombies.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._zygote.pid, signal.SIGKILL)
            self._zygote.wait()

    def _order(self, *order: object) -> None:
        with suppress(BrokenPipeError):
            self._orders.write(msgpack.packb(order))


def _start_zygote() -> subprocess.Popen[bytes]:
    # A session of its own keeps the terminal's Ctrl-C away from the actors.
    return subprocess.Popen(
        python_command("launch.deploy.processes.zygote"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env=child_environment(),
        start_new_session=True,
    )

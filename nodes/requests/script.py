"""An application's coroutine, which is a state machine like any other here.

It runs until it waits for something, and is woken when that may have come. No event loop and no
I/O is involved.
"""

import traceback
from collections.abc import Callable, Coroutine, Generator
from typing import Any

Script = Coroutine[Any, Any, object]

_OUR_FRAMES = ("nodes.", "importlib")
"""A traceback begins at the user's own code."""


class Suspension:
    def __await__(self) -> Generator["Suspension", None, None]:
        yield self


PAUSE = Suspension()


class ScriptRunner:
    """`returned` gets what the coroutine returns, and `crashed` the traceback of what it raises."""

    def __init__(self, returned: Callable[[object], None], crashed: Callable[[str], None]) -> None:
        self._returned = returned
        self._crashed = crashed
        self._script: Script | None = None

    def begin(self, make_script: Callable[[], Script]) -> None:
        try:
            self._script = make_script()
        except (Exception, SystemExit) as error:
            self._crashed(_traceback_of(error))
        self.wake()

    def wake(self) -> None:
        script = self._script
        if script is None:
            return
        try:
            while script.send(None) is not PAUSE:
                script.throw(RuntimeError("an application can await only the calls of its node"))
        except StopIteration as end:
            self._script = None
            self._returned(end.value)
        except (Exception, SystemExit) as error:
            self._script = None
            self._crashed(_traceback_of(error))

    def stop(self) -> str | None:
        """Stop it where it is. Returns the traceback of any error in its `finally` blocks."""
        script, self._script = self._script, None
        try:
            if script is not None:
                script.close()
        except Exception as error:
            return _traceback_of(error)
        return None


def _traceback_of(error: BaseException) -> str:
    frames = first = error.__traceback__.tb_next if error.__traceback__ else None
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(_OUR_FRAMES):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames or first))

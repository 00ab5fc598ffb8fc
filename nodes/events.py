"""How a lower layer tells a higher one: through the actor's queue, never from inside a call."""

from collections.abc import Callable
from functools import partial
from typing import Generic, ParamSpec

from emulator.actor import Context

P = ParamSpec("P")


class Signal(Generic[P]):
    """An event that any number of listeners may hear."""

    def __init__(self, ctx: Context) -> None:
        self._ctx = ctx
        self._listeners: list[Callable[P, object]] = []

    def connect(self, listener: Callable[P, object]) -> None:
        self._listeners.append(listener)

    def emit(self, *arguments: P.args, **named: P.kwargs) -> None:
        for listener in self._listeners:
            self._ctx.soon(partial(listener, *arguments, **named))


class Chore:
    """Calling it has the action run soon, and only once however often it is called before that."""

    __slots__ = ("_action", "_ctx", "_due")

    def __init__(self, ctx: Context, action: Callable[[], None]) -> None:
        self._ctx = ctx
        self._action = action
        self._due = False

    def __call__(self) -> None:
        if not self._due:
            self._due = True
            self._ctx.soon(self._run)

    def drop(self) -> None:
        """It does nothing from now on, and no longer keeps its owner alive."""
        self._action = _nothing

    def _run(self) -> None:
        self._due = False
        self._action()


def _nothing() -> None:
    pass

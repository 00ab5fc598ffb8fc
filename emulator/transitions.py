"""Named states whose transitions are listed in one place, and checked at every move."""

from collections.abc import Callable, Collection, Mapping
from enum import Enum
from typing import Protocol, TypeVar

S = TypeVar("S", bound=Enum)


class Stateful(Protocol[S]):
    state: S


def transitions(table: Mapping[S, Collection[S]]) -> Callable[[Stateful[S], S], None]:
    """The function that moves a machine to a state. A move that `table` lacks is our own bug."""
    # Members hash slowly and compare quickly.
    allowed = {state._name_: tuple(table.get(state, ())) for state in type(next(iter(table)))}

    def move(machine: Stateful[S], state: S) -> None:
        if state not in allowed[machine.state._name_]:
            raise AssertionError(
                f"{type(machine).__name__}: no way from {machine.state} to {state}"
            )
        machine.state = state

    return move

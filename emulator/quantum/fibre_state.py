"""One fibre: its queue of tasks, the clock of its rounds, and the meter of its use."""

import math
from bisect import insort
from collections.abc import Iterator
from functools import cached_property
from random import Random
from typing import NamedTuple

from emulator.actor import Context, Timer
from emulator.hardware import STALL_FACTOR, LinkModel
from emulator.messages.hardware import (
    Generate,
    LinkName,
    Place,
)


class Task(NamedTuple):
    """One pair that both ends of a fibre have asked for."""

    place: Place
    ready: int
    """Since when they have."""
    qubits: tuple[int, int]
    """That of the end with the lower address comes first."""
    places: tuple[Place | None, Place | None]
    until: int
    own_mode: bool

    def is_due(self, born: int, round_time: int) -> bool:
        """Whether it may have a pair whose photons left at that time."""
        return self.ready <= born <= self.until - round_time


LAST: Place = (3, 0.0, -1, 0)
"""The place of a task for which its queue's keeper named none."""


class FibreState:
    def __init__(self, ctx: Context, ends: tuple[int, int], name: str, model: LinkModel) -> None:
        self._ctx = ctx
        self._name = name
        self.ends = ends
        self.model = model
        self.round_time = model.round_time
        self.slack = min(self.round_time // 10, self.round_time - math.ceil(model.herald_time))
        """How late a retry may be and still keep the beat of the rounds before it."""
        if model.setup_time:
            self.slack = -1
        self.actual = model
        """With the faults that it has now."""
        self.success = model.round_success
        self.up = True
        self.shared = False
        """Whether it takes turns with other fibres for a communication qubit."""
        self.has_turn = True
        self.dephases = False
        """Whether its attempts disturb the memory at either end."""
        self.stall_rounds = math.ceil(STALL_FACTOR / self.success)
        self.dry_rounds = 0
        self.queue: list[Task] = []
        self.unmatched: dict[LinkName, dict[int, tuple[Generate, int]]] = {}
        """By their qubits, the orders that the other end has yet to match, and since when."""
        self.made = 0
        self.requests: dict[int, int] = {}
        """How many of the tasks are each request's."""
        self.trying_since = self.due = 0
        self.idle_since = 0
        self.timer: Timer | None = None
        self.busy = self.by_requests = self.queued = self.rounds = self.pairs = 0
        self.earlier_rounds = 0
        """Before those that `rounds` counts."""
        self._metered = 0

    @cached_property
    def rng(self) -> Random:
        return self._ctx.generator(self._name)

    def add(self, task: Task) -> None:
        self.meter()
        insort(self.queue, task)
        if (request := task.place[2]) >= 0:
            self.requests[request] = self.requests.get(request, 0) + 1

    def remove(self, place: int) -> None:
        self.meter()
        if (request := self.queue.pop(place).place[2]) >= 0:
            self.requests[request] -= 1
            if not self.requests[request]:
                del self.requests[request]

    def first_place_at(self, node: int) -> Place:
        """Of the first task, in that end's own queue."""
        return self.queue[0].places[node == max(self.ends)] or LAST

    def meter(self) -> None:
        time, self._metered = self._ctx.now - self._metered, self._ctx.now
        if self.queue and self.up:
            if self.has_turn:
                self.busy += time
                if self.requests:
                    self.by_requests += time
            if len(self.requests) > 1:
                self.queued += time

    def time_for(self, rounds: int) -> int:
        """With the set-up before each run of them."""
        if setup := self.model.setup_time:
            return rounds * self.round_time + setup * -(-rounds // self.model.setup_rounds)
        return rounds * self.round_time

    def rounds_until(self, time: int) -> int:
        """Those that have ended since it last began to try."""
        if self.timer is None:
            return 0
        elapsed, setup = time - self.trying_since, self.model.setup_time
        if not setup:
            return elapsed // self.round_time
        runs, rest = divmod(elapsed, setup + self.model.setup_rounds * self.round_time)
        return runs * self.model.setup_rounds + max(0, rest - setup) // self.round_time

    def next_round(self) -> int:
        """When the first round begins of those that it has not yet begun, while it is trying."""
        now = self._ctx.now
        ended = self.rounds_until(now)
        last_end = self.trying_since + self.time_for(ended)
        return now if last_end == now else self.trying_since + self.time_for(ended + 1)

    def good_modes(self) -> Iterator[int]:
        """In a round that succeeded, the modes that did, counted from 0."""
        chance = self.actual.mode_success
        if chance >= 1:
            yield from range(self.model.modes)
        elif chance > 0:
            failure = math.log1p(-chance)
            mode = math.log1p(-self.rng.random() * self.success) // failure
            yield int(mode)
            while (mode := mode + 1 + math.log1p(-self.rng.random()) // failure) < self.model.modes:
                yield int(mode)

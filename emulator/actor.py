"""The actor interface.

An actor is a state machine without I/O. Its parts register handlers on a Context, which is all
that they know of the world. `Context.step` takes the time and one bundle of messages, and
returns what the handlers sent.

An actor may set many timers, and cancels most of them. So it keeps them itself, and asks the bus
only for an alarm at the earliest. A timer takes at least the minimum delay, and then runs at its
very time, before any message of that time. So no timer depends on which others exist.
"""

import random
from collections import defaultdict, deque
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Any, TypeVar

import msgspec

from emulator.addresses import HANDLE_STEP, LAUNCHER, first_handle
from emulator.errors import BadMessageError, PolicyError
from emulator.messages.base import Alarm, Audit, Message, Stop
from emulator.messages.codec import decode_bundle, encode
from emulator.messages.purposes import COUNTERS, count_sent
from emulator.messages.records import Counts, PolicyFailed
from emulator.timing import NEVER

M = TypeVar("M", bound=Message)

Output = tuple[int, int, bytes]
"""A destination, a delay in nanoseconds beyond the network's own, and a bundle of messages."""

OVER_FIBRE = -1
"""In place of a delay: the message takes the direct fibre, or is lost if that is cut."""
OVER_LINE = -2
"""In place of a delay: the message takes the two nodes' own classical line, if they have one."""

Timer = list[Any]
"""[time, number, action, arguments], as a list so that the heap compares it natively."""

Tally = defaultdict[str, int]

_ALARM = encode([Alarm()])


class ActorSpec(msgspec.Struct, frozen=True, array_like=True):
    """All that an actor is told at birth."""

    address: int
    name: str
    kind: str
    seed: int
    config: bytes
    incarnation: int = 0
    min_delay: int = 0


def cancel(timer: Timer | None) -> None:
    if timer is not None:
        timer[2] = timer[3] = None


class Context:
    def __init__(self, spec: ActorSpec) -> None:
        self.address = spec.address
        self.incarnation = spec.incarnation
        self._seed = f"{spec.seed}/{spec.name}/{spec.incarnation}"
        self.rng = random.Random(self._seed)
        self._min_delay = spec.min_delay
        self.now = 0
        self.stopping = False
        self.counts: Tally = defaultdict(int)
        self._handle = first_handle(spec.address, spec.incarnation)
        self._handlers: dict[type[Message], Callable[[int, Any], None]] = {}
        self._outbox: defaultdict[tuple[int, int], list[Message]] = defaultdict(list)
        self._timers: list[Timer] = []
        self._timer_count = 0
        self._compact_at = 32
        self._near: list[Timer] = []
        """The timers for which an alarm has been asked, whether or not they are still wanted."""
        self._alarms: set[int] = set()
        self._soon: deque[Callable[[], object]] = deque()
        self.on(Stop, self._on_stop)
        self.on(Audit, lambda _sender, _audit: self.flush_counts())

    def on(self, kind: type[M], handler: Callable[[int, M], None]) -> None:
        """Handle a kind of message. Several handlers run in the order they were added."""
        earlier = self._handlers.get(kind)
        if earlier is None:
            self._handlers[kind] = handler
            return

        def both(sender: int, message: M) -> None:
            earlier(sender, message)
            handler(sender, message)

        self._handlers[kind] = both

    def generator(self, name: object) -> random.Random:
        """A stream of its own, which no draw from another disturbs."""
        return random.Random(f"{self._seed}/{name}")

    def send(self, to: int, message: Message, delay: int = 0) -> None:
        self._outbox[to, delay].append(message)

    def record(self, message: Message) -> None:
        self._outbox[LAUNCHER, 0].append(message)

    def flush_counts(self) -> None:
        if self.counts:
            self.record(Counts(dict(self.counts)))
            self.counts.clear()

    def handle(self) -> int:
        """A number that no actor has used or will use, larger than this actor's earlier ones."""
        self._handle += HANDLE_STEP
        return self._handle

    def handles(self, count: int) -> list[int]:
        first = self._handle + HANDLE_STEP
        self._handle += count * HANDLE_STEP
        return list(range(first, self._handle + 1, HANDLE_STEP))

    def at(self, time: int, action: Callable[..., None], *arguments: object) -> Timer:
        self._timer_count += 1
        earliest = self.now + self._min_delay
        timer = [time if time > earliest else earliest, self._timer_count, action, arguments]
        timers = self._timers
        heappush(timers, timer)
        if len(timers) > self._compact_at:
            timers[:] = [live for live in timers if live[2] is not None]
            heapify(timers)
            self._compact_at = 32 + 2 * len(timers)
        return timer

    def every(self, period: int, action: Callable[[], None]) -> None:
        """Act now, and then once a period until the run stops."""
        if not self.stopping:
            action()
            self.at(self.now + period, self.every, period, action)

    def soon(self, action: Callable[[], object]) -> None:
        """Act once this message is handled, when no handler is halfway through a change."""
        self._soon.append(action)

    @property
    def next_alarm(self) -> int:
        """Until then the actor does nothing of its own accord."""
        return self._near[0][0] if self._near else NEVER

    def step(self, now: int, sender: int, payload: bytes) -> list[Output]:
        self.now = now
        timers, near, soon = self._timers, self._near, self._soon
        try:
            if near and near[0][0] <= now:
                self._run_timers()
            for message in () if payload == _ALARM else decode_bundle(payload):
                handler = self._handlers.get(type(message))
                if handler is not None:
                    handler(sender, message)
                    while soon:
                        soon.popleft()()
        except BadMessageError:
            self.counts["bad_messages"] += 1
        except PolicyError as error:
            self.record(PolicyFailed(str(error)))
            # A change was left half made, so nothing more may happen before the run ends.
            for pending in (self._handlers, timers, near, soon):
                pending.clear()
        outputs = []
        if outbox := self._outbox:
            for (to, delay), bundle in outbox.items():
                outputs.append((to, delay, encoded := encode(bundle)))
                if to != LAUNCHER and type(bundle[0]) in COUNTERS:
                    count_sent(self.counts, bundle, encoded)
            outbox.clear()
        # By the time of the next alarm it would be too late to ask for one just after it.
        while timers and (not near or timers[0][0] < near[0][0] + self._min_delay):
            timer = heappop(timers)
            if timer[2] is not None:
                heappush(near, timer)
                if timer[0] not in self._alarms:
                    self._alarms.add(timer[0])
                    outputs.append((self.address, max(0, timer[0] - now), _ALARM))
        return outputs

    def _run_timers(self) -> None:
        near, soon = self._near, self._soon
        while near and near[0][0] <= self.now:
            time, _, action, arguments = heappop(near)
            self._alarms.discard(time)
            if action is not None:
                action(*arguments)
                while soon:
                    soon.popleft()()

    def _on_stop(self, _sender: int, _stop: Stop) -> None:
        self.stopping = True

"""The bus: one queue of events in virtual time.

Every message takes at least `min_delay`, so nothing sent within a window of that length can arrive
within it. The bus hands each window to the fleet whole, and routes the answers in the order of the
events that caused them. How the fleet got those answers, and how fast, leaves no trace.

Whatever is not an actor (traffic, faults, an operator) acts between windows, through `at`.
"""

import hashlib
from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush
from itertools import count
from typing import BinaryIO

from msgspec.structs import replace

from emulator.actor import ActorSpec, Output
from emulator.addresses import LAUNCHER
from emulator.bus.fleet import Event, Fleet
from emulator.bus.network import Network
from emulator.messages.base import Message, Start
from emulator.messages.codec import encode
from emulator.timing import NEVER

HASHED_TOGETHER = 128


class Bus:
    """The last of `specs` is the state service, which is local to everyone."""

    def __init__(
        self,
        specs: Sequence[ActorSpec],
        fleet: Fleet,
        network: Network,
        min_delay: int,
        on_record: Callable[[int, int, bytes], None],
        on_death: Callable[[int], None],
        trace: BinaryIO | None = None,
    ) -> None:
        self.now = 0
        """No event before this time is left."""
        self.steps = 0
        self.events = 0
        self.down: set[int] = set()
        self._specs = [replace(spec, min_delay=min_delay) for spec in specs]
        self._state = len(specs) - 1
        self._fleet = fleet
        self._network = network
        self._min_delay = min_delay
        self._on_record = on_record
        self._on_death = on_death
        self._trace = trace
        self._hash = hashlib.sha256()
        self._unhashed: list[Event] = []
        """Delivered events, which are cheaper to hash many at a time."""
        self._queue: list[Event] = []
        self._actions: list[tuple[int, int, Callable[[], object]]] = []
        self._number = count(1).__next__
        self._action_number = count().__next__
        self._outbox: dict[int, list[Message]] = {}
        self._stepping = False
        self._held: dict[int, list[Event]] = {}

    @property
    def digest(self) -> str:
        self._hash_delivered()
        return self._hash.hexdigest()

    @property
    def next_time(self) -> int:
        event = self._queue[0][0] if self._queue else NEVER
        action = self._actions[0][0] if self._actions else NEVER
        return event if event < action else action

    def start(self, meanwhile: Callable[[], object] = bool) -> None:
        self._fleet.start(self._specs, meanwhile)
        self.broadcast(Start())

    def at(self, time: int, action: Callable[[], object]) -> None:
        """Act before any event of that time is delivered."""
        heappush(self._actions, (max(time, self.now), self._action_number(), action))

    def idle_until(self, time: int) -> None:
        """Move the clock on, but past no event."""
        self.now = max(self.now, min(time, self.next_time))

    def cancel_actions(self) -> None:
        self._actions.clear()

    def send(self, to: int, message: Message) -> None:
        """What is sent to one actor within a step leaves as one bundle, at the step's end."""
        self._outbox.setdefault(to, []).append(message)
        if not self._stepping:
            self._post()

    def broadcast(self, message: Message) -> None:
        for spec in self._specs:
            self.send(spec.address, message)

    def crash(self, address: int) -> None:
        self._fleet.kill(address)
        self._fleet.lost.discard(address)
        self.down.add(address)
        if address in self._held:
            self._held[address].clear()
        self._queue[:] = [e for e in self._queue if not e[1] == e[3] == address]
        heapify(self._queue)

    def restart(self, address: int) -> None:
        spec = self._specs[address]
        self._specs[address] = spec = replace(spec, incarnation=spec.incarnation + 1)
        self._fleet.start([spec])
        self.down.remove(address)
        # Start must come before whatever is already on its way.
        heappush(self._queue, (self.now, LAUNCHER, 0, address, encode([Start()])))

    def pause(self, address: int) -> None:
        """Hold back the actor's messages and timers."""
        self._held.setdefault(address, [])

    def resume(self, address: int) -> None:
        for _, sender, sequence, receiver, payload in self._held.pop(address, ()):
            heappush(self._queue, (self.now, sender, sequence, receiver, payload))

    def step(self, doomed: Sequence[int] = ()) -> None:
        """Run the next actions or window. A replay names the actors that died in that window."""
        steps = self.steps
        self.run(NEVER + 1, lambda: self.steps > steps, doomed)

    def run(self, until: int, done: Callable[[], bool], doomed: Sequence[int] = ()) -> None:
        """Take every step that begins before that time, unless `done` says to stop."""
        queue, actions, fleet = self._queue, self._actions, self._fleet
        while not done():
            first = queue[0][0] if queue else NEVER
            limit = actions[0][0] if actions else NEVER
            if first >= until and limit >= until:
                self.idle_until(until)
                return
            self.steps += 1
            self._stepping = True
            if limit <= first:
                self.now = limit
                while actions and actions[0][0] == limit:
                    heappop(actions)[2]()
            else:
                end = first + self._min_delay
                self.now = end = end if end < limit else limit
                window = [heappop(queue)]
                while queue and queue[0][0] < end:
                    window.append(heappop(queue))
                if doomed or self.down or self._held:
                    window = self._under_faults(window, doomed)
                results = fleet.deliver(window)
                if fleet.lost:
                    self._route_with_losses(window, results)
                else:
                    self._route(window, results)
            self._stepping = False
            if self._outbox:
                self._post()

    def _under_faults(self, window: list[Event], doomed: Sequence[int]) -> list[Event]:
        for address in doomed:
            self._fleet.kill(address)
            self._fleet.lost.add(address)
        return [event for event in window if self._is_listening(event)]

    def _route_with_losses(self, window: list[Event], results: Sequence[list[Output]]) -> None:
        lost = self._fleet.lost
        self._route([event for event in window if event[3] not in lost], results)
        for address in sorted(lost):
            self._on_death(address)
        lost.clear()

    def _post(self) -> None:
        for to, bundle in self._outbox.items():
            arrival = self.now + self._min_delay
            heappush(self._queue, (arrival, LAUNCHER, self._number(), to, encode(bundle)))
        self._outbox.clear()

    def _is_listening(self, event: Event) -> bool:
        if event[3] in self.down:
            return False
        if event[3] in self._held:
            self._held[event[3]].append(event)
            return False
        return True

    def _hash_delivered(self) -> None:
        self._hash.update(_entries(self._unhashed))
        self._unhashed.clear()

    def _route(self, window: list[Event], results: Sequence[list[Output]]) -> None:
        """Enter what was delivered into the digest, and queue what it caused."""
        self._unhashed += window
        if len(self._unhashed) > HASHED_TOGETHER:
            self._hash_delivered()
        if self._trace is not None:
            self._trace.write(_entries(window))
        self.events += len(window)
        queue, network, state, number = self._queue, self._network, self._state, self._number
        min_delay = self._min_delay
        for place, (time, _, _, sender, _) in enumerate(window):
            for receiver, delay, payload in results[place]:
                arrival = time + min_delay
                if receiver == LAUNCHER:
                    self._on_record(time, sender, payload)
                    continue
                if receiver == sender:
                    if delay > min_delay:
                        arrival = time + delay
                elif receiver == state or sender == state:
                    if delay > 0:
                        arrival += delay
                else:
                    latency = network.travel_time(sender, receiver, delay)
                    if latency is None:
                        continue
                    if network.disturbances or network.partitions:
                        for late in network.disturb(sender, receiver, latency):
                            heappush(queue, (arrival + late, sender, number(), receiver, payload))
                        continue
                    arrival += latency
                heappush(queue, (arrival, sender, number(), receiver, payload))


def _entries(events: Sequence[Event]) -> bytes:
    return b"".join(map(encode, events))

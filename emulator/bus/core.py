"""The bus: one queue of events in virtual time.

Every message takes at least `min_delay`, so nothing sent within a window of that length can arrive
within it. The bus hands each window to the fleet whole, and routes the answers in the order of the
events that caused them. How the fleet got those answers, and how fast, leaves no trace.

Whatever is not an actor (traffic, faults, an operator) acts between windows, through `at`.
"""

import hashlib
from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush
from typing import BinaryIO

from msgspec.structs import replace

from emulator.actor import OVER_FIBRE, ActorSpec, Output
from emulator.addresses import LAUNCHER
from emulator.bus.fleet import Event, Fleet
from emulator.bus.network import Network
from emulator.messages.base import Message, Start
from emulator.messages.codec import encode
from emulator.timing import NEVER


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
        self._specs = list(specs)
        self._state = len(specs) - 1
        self._fleet = fleet
        self._network = network
        self._min_delay = min_delay
        self._on_record = on_record
        self._on_death = on_death
        self._trace = trace
        self._hash = hashlib.sha256()
        self._queue: list[Event] = []
        self._actions: list[tuple[int, int, Callable[[], None]]] = []
        self._sequence = 0
        self._action_count = 0
        self._held: dict[int, list[Event]] = {}

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    @property
    def next_time(self) -> int:
        event = self._queue[0][0] if self._queue else NEVER
        return min(event, self._actions[0][0]) if self._actions else event

    def start(self) -> None:
        self._fleet.start(self._specs)
        self.broadcast(Start())

    def at(self, time: int, action: Callable[[], None]) -> None:
        """Act before any event of that time is delivered."""
        self._action_count += 1
        heappush(self._actions, (max(time, self.now), self._action_count, action))

    def idle_until(self, time: int) -> None:
        """Move the clock on, but past no event."""
        self.now = max(self.now, min(time, self.next_time))

    def cancel_actions(self) -> None:
        self._actions.clear()

    def send(self, to: int, message: Message) -> None:
        self._sequence += 1
        event = (self.now + self._min_delay, LAUNCHER, self._sequence, to, encode(message))
        heappush(self._queue, event)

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
        heappush(self._queue, (self.now, LAUNCHER, 0, address, encode(Start())))

    def pause(self, address: int) -> None:
        """Hold back the actor's messages and timers."""
        self._held.setdefault(address, [])

    def resume(self, address: int) -> None:
        for _, sender, sequence, receiver, payload in self._held.pop(address, ()):
            heappush(self._queue, (self.now, sender, sequence, receiver, payload))

    def step(self, doomed: Sequence[int] = ()) -> None:
        """Run the next action or window. A replay names the actors that died in that window."""
        queue, actions = self._queue, self._actions
        self.steps += 1
        limit = actions[0][0] if actions else NEVER
        if not queue or limit <= queue[0][0]:
            self.now, _, action = heappop(actions)
            action()
            return
        self.now = end = min(queue[0][0] + self._min_delay, limit)
        window = []
        while queue and queue[0][0] < end:
            window.append(heappop(queue))
        if self.down or self._held:
            window = [event for event in window if self._is_listening(event)]
        for address in doomed:
            self._fleet.kill(address)
            self._fleet.lost.add(address)
        for event, outputs in zip(window, self._fleet.deliver(window), strict=True):
            if outputs is None:
                continue
            entry = encode(event)
            self._hash.update(entry)
            if self._trace is not None:
                self._trace.write(entry)
            self.events += 1
            if outputs:
                self._route(event[0], event[3], outputs)
        if self._fleet.lost:
            for address in sorted(self._fleet.lost):
                self._on_death(address)
            self._fleet.lost.clear()

    def _is_listening(self, event: Event) -> bool:
        if event[3] in self.down:
            return False
        if event[3] in self._held:
            self._held[event[3]].append(event)
            return False
        return True

    def _route(self, time: int, sender: int, outputs: list[Output]) -> None:
        queue, network, state = self._queue, self._network, self._state
        soonest = time + self._min_delay
        for receiver, delay, payload in outputs:
            if receiver == LAUNCHER:
                self._on_record(time, sender, payload)
                continue
            if receiver == sender:
                arrival = max(soonest, time + delay)
            elif receiver == state or sender == state:
                arrival = soonest + max(0, delay)
            elif not 0 <= receiver < state:
                network.counts["bad_messages"] += 1
                continue
            else:
                if delay != OVER_FIBRE:
                    latency = delay + network.latency(sender, receiver)
                elif (direct := network.fibre_latency(sender, receiver)) is not None:
                    latency = direct
                else:
                    continue
                if network.disturbances or network.partitions:
                    for late in network.disturb(sender, receiver, latency):
                        self._sequence += 1
                        heappush(queue, (soonest + late, sender, self._sequence, receiver, payload))
                    continue
                arrival = soonest + latency
            self._sequence += 1
            heappush(queue, (arrival, sender, self._sequence, receiver, payload))

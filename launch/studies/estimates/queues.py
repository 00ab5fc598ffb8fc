"""A queueing model of one route, sampled with a fixed seed.

With ample memory, pairs wait in buffers whose lengths wander like a bounded random walk, and those
waits decide the fidelity. No closed form covers that together with unequal links, failed swaps and
cutoffs. So this draws the times at which links succeed, and follows the slots and the classical
delays of a chain that swaps as soon as it can. It has no actors, messages or quantum states.

Times are in nanoseconds.
"""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count, pairwise
from operator import itemgetter
from random import Random
from typing import Any, NamedTuple

from emulator.addresses import ends_of
from emulator.hardware import LinkModel
from emulator.timing import NEVER
from launch.inputs.scenario.physical import Ends
from launch.studies.estimates.route import Route
from launch.studies.estimates.tally import Stay, Tally
from nodes.apps.correlations import BLOCK

MOST_REQUESTS = 20_000
"""A load need have no more, since hardly a sample gets that far."""
_RANK = itemgetter(0, 1)


class Load(NamedTuple):
    """Requests come `interval` apart or, if that is 0, in a closed loop."""

    pairs: int = NEVER
    requests: int = 1
    in_flight: int = 1
    interval: float = 0.0
    poisson: bool = False
    measures: bool = False
    """Whether the source measures its pairs, one after the other."""


@dataclass(slots=True, eq=False)
class _Fibre:
    model: LinkModel
    ends: Ends
    orders: list[tuple[int, int, float, "_Link"]] = field(default_factory=list)
    """For one pair each: the request's number, the pair's, when it was ordered, and for whom."""
    trying_since: float | None = None
    due: float = 0.0
    free_since: float = 0.0
    rounds: float = 0.0


@dataclass(slots=True, eq=False)
class _Request:
    number: int
    limit: int
    """How many pairs it has asked each link for."""
    links: list["_Link"] = field(default_factory=list)
    collected: int = 0
    busy_until: float = 0.0
    """Its application."""


@dataclass(slots=True, eq=False)
class _Link:
    """One request's use of a fibre. Side 0 is towards the source."""

    request: _Request
    place: int
    fibre: _Fibre
    widths: tuple[int, int]
    limit: int = 0
    begun: int = 0
    """The pairs that are ordered, standing or collected."""
    slots: list[int] = field(default_factory=lambda: [0, 0])
    held: tuple[deque["_Half"], deque["_Half"]] = field(default_factory=lambda: (deque(), deque()))


class _Half(Stay):
    """One qubit of a link's pair. `far` and `reported` hold only at the ends of a segment."""

    __slots__ = ("expires", "far", "gone", "link", "partner", "reported", "side", "swapped_with")
    partner: "_Half"
    far: "_Half"

    def __init__(self, link: _Link, side: int, born: float, expires: float) -> None:
        self.link, self.side, self.born, self.expires = link, side, born, expires
        self.swapped_with: _Half | None = None
        self.gone = False
        self.reported = 0.0
        """When the source has heard of all the swaps in the segment."""


class Queues:
    """Serves the load again and again, on a route that is idle at first each time."""

    def __init__(self, route: Route, load: Load) -> None:
        self._route, self._load, self._plan = route, load, route.plan()
        self._nodes, self._models, self._light = route.nodes, route.models, route.light
        self._delay = route.resolved.timing.min_delay
        self._by_age = route.resolved.settings.hardware.cutoff_rule == "age"
        self._last = len(route.links)
        self._reserved = route.least_slots
        self._model_of = dict(zip(route.nodes, route.models, strict=True))
        self._take_turns = any(
            self._model_of[node].communication_qubits < links
            for node, links in self._reserved.items()
        )
        self._ebits = {(a, b - 1) for a, b in route.stocked if b - a > 1} - {(0, self._last - 1)}
        """The first and last link of each overlay link, which is finished before it is swapped."""
        self._gated = {(a, 0) for a, _ in self._ebits if a}
        self._gated |= {(b, 1) for _, b in self._ebits if b + 1 < self._last}
        self._rng = Random(0)
        self._order = count()
        self._now = 0.0
        self._issued = self._started = self._ended = 0
        self.tally = Tally(route)
        self._begin()

    def advance(self, link_pairs: int) -> None:
        """Until the links have made so many more pairs."""
        goal, tally = self.tally.link_pairs + link_pairs, self.tally
        while tally.link_pairs < goal:
            if self._ended == self._load.requests:
                self._begin()
            now, _, event, arguments = heappop(self._events)
            tally.time += now - self._now
            self._now = now
            event(*arguments)

    def _begin(self) -> None:
        load, ends = self._load, [ends_of(*each) for each in pairwise(self._nodes)]
        self._now = 0.0
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._fibres = {e: _Fibre(link, e) for e, link in zip(ends, self._route.links, strict=True)}
        self._fibre_of = [self._fibres[each] for each in ends]
        self._free = {node: model.memory for node, model in self._model_of.items()}
        self._issued = self._started = self._ended = 0
        for _ in range(1 if load.interval else min(load.in_flight, load.requests)):
            self._issue()

    def _at(self, time: float, event: Callable[..., None], *arguments: object) -> None:
        heappush(self._events, (time, next(self._order), event, arguments))

    def _issue(self) -> None:
        load = self._load
        self._issued += 1
        if load.interval and self._issued < load.requests:
            gap = self._rng.expovariate(1) if load.poisson else 1
            self._at(self._now + gap * load.interval, self._issue)
        self._reserve()

    def _reserve(self) -> None:
        """The reservation goes out hop by hop, and the commit starts each link on its way back."""
        plan, delay, light, last = self._plan, self._delay, self._light, self._last
        needs = self._reserved.items()
        while self._started < self._issued and all(self._free[n] >= slots for n, slots in needs):
            for node, slots in needs:
                self._free[node] -= slots
            request = _Request(self._started, min(self._load.pairs, plan.window))
            self._started += 1
            reading = sum(2 * delay + self._models[stop].measure_time for stop in self._route.stops)
            commit = self._now + light[last] + (last + 1) * delay + reading
            for place, fibre in enumerate(self._fibre_of):
                near, far = (plan.width if p % last else plan.end_width for p in (place, place + 1))
                request.links.append(link := _Link(request, place, fibre, (near, far)))
                heard = commit + light[last] - light[place + 1] + delay * (place + 1 < last)
                self._at(heard, self._extend, link, request.limit)

    def _extend(self, link: _Link, limit: int) -> None:
        link.limit = limit
        self._refill(link)

    def _refill(self, link: _Link) -> None:
        slots, free, (near, far) = link.slots, self._free, self._nodes[link.place : link.place + 2]
        begun = link.begun
        while link.begun < link.limit and slots[0] < link.widths[0] and slots[1] < link.widths[1]:
            if (slots[0] and not free[near]) or (slots[1] and not free[far]):
                break
            free[near] -= slots[0] > 0
            free[far] -= slots[1] > 0
            slots[0] += 1
            slots[1] += 1
            order = (link.request.number, link.begun, self._now + self._delay, link)
            insort(link.fibre.orders, order, key=_RANK)
            link.begun += 1
        if link.begun > begun:
            self._resume(link.fibre)

    def _vacate(self, *halves: _Half) -> None:
        for half in halves:
            link = half.link
            link.slots[half.side] -= 1
            self._free[self._nodes[link.place + half.side]] += link.slots[half.side] > 0
            self._refill(link)

    def _resume(self, fibre: _Fibre) -> None:
        """The fibre has new orders, or has just served one."""
        if self._take_turns:
            self._pass_turns()
        elif fibre.trying_since is None and fibre.orders:
            self._try(fibre)

    def _pass_turns(self) -> None:
        """Communication qubits go to the fibres that are furthest behind, and others give way."""
        spare = {node: model.communication_qubits for node, model in self._model_of.items()}
        chosen, free_at = [], dict.fromkeys(spare, self._now - self._delay)
        waiting = [fibre for fibre in self._fibres.values() if fibre.orders]
        for fibre in sorted(waiting, key=lambda fibre: fibre.orders[0][:3]):
            since, round_time = fibre.trying_since, fibre.model.round_time
            if all(spare[node] for node in fibre.ends):
                chosen.append(fibre)
                for node in fibre.ends:
                    spare[node] -= 1
            elif since is not None:
                rounds = max(0, math.ceil((self._now - self._delay - since) / round_time))
                if (end := since + rounds * round_time) < fibre.due:
                    fibre.trying_since, fibre.free_since = None, end
                    fibre.rounds += rounds
                for node in fibre.ends:
                    free_at[node] = max(free_at[node], end)
        for fibre in chosen:
            if fibre.trying_since is None:
                self._try(fibre, max(free_at[node] for node in fibre.ends))

    def _try(self, fibre: _Fibre, not_before: float = 0.0) -> None:
        model = fibre.model
        start = max(fibre.free_since, not_before, fibre.orders[0][2])
        late = start - fibre.free_since
        if late <= min(model.round_time / 10, model.round_time - model.herald_time):
            # Rounds that the attempt rate sets keep their beat.
            start = fibre.free_since
        rounds = 1 + self._failures(model.round_success)
        setups = -(-rounds // model.setup_rounds)
        due = start + rounds * model.round_time + setups * model.setup_time
        fibre.trying_since, fibre.due = start, due
        self._at(max(self._now, due + self._delay), self._herald, fibre, due, rounds)

    def _failures(self, chance: float) -> float:
        """Before the next success."""
        return 0 if chance >= 1 else math.log1p(-self._rng.random()) // math.log1p(-chance)

    def _herald(self, fibre: _Fibre, due: float, rounds: float) -> None:
        if fibre.trying_since is None or due != fibre.due:
            # It has given way to another fibre since.
            return
        model, orders = fibre.model, fibre.orders
        fibre.trying_since, fibre.free_since = None, due
        fibre.rounds += rounds
        links = [orders.pop(0)[3]]
        if model.settings.keep_all_modes and model.mode_success > 0:
            mode = self._failures(model.mode_success) % model.modes
            while orders and orders[0][2] <= due - model.round_time:
                if (mode := mode + 1 + self._failures(model.mode_success)) >= model.modes:
                    break
                links.append(orders.pop(0)[3])
        self._resume(fibre)
        for link in links:
            self._hold(link, due - model.round_time * (not model.settings.fresh_when_heralded))

    def _hold(self, link: _Link, born: float) -> None:
        self.tally.link_pairs += 1
        place = link.place
        near = _Half(link, 0, born, born + self._models[place].cutoff)
        far = _Half(link, 1, born, born + self._models[place + 1].cutoff)
        near.partner = near.far = far
        far.partner = far.far = near
        for half in (near, far):
            half.attempts = self._attempts(place + half.side)
            if self._models[place + half.side].cutoff < NEVER:
                self._at(max(self._now, half.expires), self._expire, half)
        near.reported = far.reported = self._now
        if place + 1 == self._last or (place, 1) in self._gated:
            near.reported = far.reported = self._now + self._light[place + 1] + self._delay
        if self._last == 1:
            self._at(near.reported, self._collect, near)
        for half in (near, far):
            if (place, half.side) not in self._gated:
                self._offer(half)

    def _offer(self, half: _Half) -> None:
        """Its node swaps it with the oldest qubit of the link on the other side."""
        if half.gone:
            return
        links, place = half.link.request.links, half.link.place + half.side
        half.link.held[half.side].append(half)
        if place % self._last and links[place - 1].held[1] and links[place].held[0]:
            self._swap(links[place - 1], links[place])

    def _attempts(self, place: int) -> float:
        """That the node has made on the route's fibres, if they dephase its memory."""
        if not self._models[place].attempt_dephasing:
            return 0.0
        attempts = 0.0
        for fibre in self._fibre_of[max(0, place - 1) : place + 1]:
            since = self._now if fibre.trying_since is None else fibre.trying_since
            running = max(0.0, self._now - since) // fibre.model.round_time
            attempts += (fibre.rounds + running) * fibre.model.modes
        return attempts

    def _end_stay(self, half: _Half, now: float) -> None:
        half.stored = now + self._delay - half.born
        half.attempts = self._attempts(half.link.place + half.side) - half.attempts

    def _swap(self, before: _Link, after: _Link) -> None:
        left, right, now = before.held[1].popleft(), after.held[0].popleft(), self._now
        model = self._models[after.place]
        left.swapped_with, right.swapped_with = right, left
        self._end_stay(left, now)
        self._end_stay(right, now)
        done = now + 2 * self._delay + model.gate_time + model.measure_time
        self._at(done, self._vacate, left, right)
        if min(left.expires, right.expires) <= now:
            self._lose(left, "cutoff")
        elif model.swap_success < 1 and self._rng.random() >= model.swap_success:
            self._at(done, self._lose, left, "swap_success")
        else:
            start, end = left.far, right.far
            start.far, end.far = end, start
            heard = done + self._light[after.place] + self._delay
            start.reported = end.reported = max(left.reported, right.reported, heard)
            if start.link.place == 0 and end.link.place + 1 == self._last:
                self._at(start.reported, self._collect, start)
            elif (ebit := (start.link.place, end.link.place)) in self._ebits:
                finished = start.reported - self._light[ebit[0]]
                told = finished + self._light[ebit[1] + 1] - self._light[ebit[0]] + self._delay
                for half, time in ((start, finished), (end, told)):
                    if (half.link.place, half.side) in self._gated:
                        self._at(time, self._offer, half)

    def _expire(self, half: _Half) -> None:
        if not half.gone and (self._by_age or half.swapped_with is None):
            self._lose(half, "cutoff")

    def _lose(self, half: _Half, cause: str) -> None:
        """The news goes from neighbour to neighbour, and each link then makes one pair more."""
        for each in (half, half.swapped_with):
            if each is None or each.gone:
                continue
            each.gone, link = True, each.link
            if each.partner.gone:
                self.tally.count_loss(link.place, cause)
                link.begun -= 1
            else:
                heard = self._now + link.fibre.model.message_time + self._delay
                self._at(heard, self._lose, each.partner, cause)
            if each.swapped_with is None:
                if each in link.held[each.side]:
                    link.held[each.side].remove(each)
                self._vacate(each)
            else:
                self._refill(link)

    def _collect(self, first: _Half) -> None:
        halves = [first, first.partner]
        while (onward := halves[-1].swapped_with) is not None:
            halves += (onward, onward.partner)
        load, request, delay, last = self._load, first.link.request, self._delay, halves[-1]
        one_way = self._light[-1] + delay
        expires = min([half.expires for half in (halves[1:] if self._by_age else [last])])
        if expires - one_way <= self._now or any(half.gone for half in halves):
            return
        for half in halves:
            half.gone = True
        taken = max(self._now, request.busy_until)
        for end, heard in ((first, taken), (last, taken + one_way)):
            end.link.held[end.side].remove(end)
            self._end_stay(end, taken)
            self._at(heard, self._vacate, end)
        self.tally.deliver(halves)
        request.collected += 1
        request.busy_until = taken + load.measures * (2 * delay + self._models[0].measure_time)
        if request.collected == load.pairs:
            # The next reservation follows on the heels of the word that ends this one.
            self._at(taken, self._release)
            self._at(request.busy_until + 2 * one_way, self._end)
            return
        if load.measures and not request.collected % BLOCK:
            request.busy_until += 2 * one_way
        if request.limit < load.pairs:
            request.limit += 1
            for link in request.links:
                heard = self._now + self._light[link.place + 1] + delay
                self._at(heard, self._extend, link, request.limit)

    def _release(self) -> None:
        for node, slots in self._reserved.items():
            self._free[node] += slots
        self._reserve()

    def _end(self) -> None:
        self._ended += 1
        if not self._load.interval and self._issued < self._load.requests:
            self._issue()

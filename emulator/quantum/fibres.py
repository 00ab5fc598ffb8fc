"""Elementary link generation. One geometric draw stands for a run of attempts."""

import math
from bisect import bisect_left
from collections import deque
from itertools import islice, takewhile

from msgspec.structs import replace

from emulator.actor import Context, cancel
from emulator.addresses import issuer
from emulator.messages.hardware import (
    Generate,
    Heralded,
    LinkName,
    Refused,
    SetFibre,
    Stalled,
    Unheralded,
)
from emulator.messages.records import FibreUse
from emulator.quantum.config import ServiceConfig
from emulator.quantum.fibre_state import LAST, FibreState, Task
from emulator.quantum.link_models import LinkModels
from emulator.quantum.store import RefusalError, Store
from emulator.quantum.turns import Turns
from emulator.timing import NEVER


class Fibres:
    """Each fibre works while a task waits on it, and gives each pair to the first in its queue."""

    def __init__(self, ctx: Context, store: Store, config: ServiceConfig) -> None:
        self._ctx = ctx
        self._store = store
        self._min_delay = config.timing.min_delay
        self._fibres: dict[tuple[int, int], FibreState] = {}
        self._nodes = nodes = config.nodes
        self._models = LinkModels(config.plugins)
        self._at: list[list[FibreState]] = [[] for _ in nodes]
        for a, b, model in config.links:
            name = repr(sorted((config.names[a], config.names[b])))
            fibre = self._fibres[a, b] = self._fibres[b, a] = FibreState(ctx, (a, b), name, model)
            fibre.dephases = bool(nodes[a].attempt_dephasing or nodes[b].attempt_dephasing)
            self._at[a].append(fibre)
            self._at[b].append(fibre)
        self._limits: dict[int, int] = {}
        for node, fibres in enumerate(self._at):
            if nodes[node].communication_qubits < len(fibres):
                self._limits[node] = nodes[node].communication_qubits
                for fibre in fibres:
                    fibre.shared, fibre.has_turn, fibre.slack = True, False, -1
        self._turns = Turns(self._limits, self._start_turn, self._end_turn)
        self._ranks: dict[FibreState, tuple[int, ...] | None] = {}
        self._armed: dict[int, Generate] = {}
        self._tasks: dict[int, Task] = {}
        self._given_up = [deque[int](maxlen=node.memory) for node in nodes]
        """By node, its last failed attempts, which it may cancel before it has heard of that."""
        self._metering = ctx.incarnation > 0

    def __len__(self) -> int:
        return len(self._armed)

    def arm(self, node: int, order: Generate) -> None:
        fibre = self._fibres.get((node, order.peer))
        if fibre is None:
            raise RefusalError(order.qubit, "invalid", "there is no such fibre")
        self._store.occupy(node, order.qubit, order.stored)
        self._armed[order.qubit] = order
        self._match(fibre, order)

    def disarm(self, node: int, qubit: int) -> bool:
        """Stop trying to make this qubit, if that is what it is waiting for."""
        if qubit not in self._armed or issuer(qubit) != node:
            return False
        order = self._armed.pop(qubit)
        fibre, task = self._fibres[node, order.peer], self._tasks.get(qubit)
        self._store.vacate(qubit)
        if task is None:
            self._take_unmatched(fibre, order)
        else:
            self._withdraw(fibre, task)
            # The other end goes on waiting, in case this one asks again.
            self._match(fibre, self._armed[sum(task.qubits) - qubit])
        return True

    def has_given_up(self, node: int, qubit: int) -> bool:
        return node < len(self._given_up) and qubit in self._given_up[node]

    def attempts(self, node: int) -> int:
        """How many the node has made on all its fibres, if they dephase its memory."""
        if not self._nodes[node].attempt_dephasing:
            return 0
        now = self._ctx.now
        return sum(
            (each.earlier_rounds + each.rounds + each.rounds_until(min(now, each.due)))
            * each.model.modes
            for each in self._at[node]
        )

    def wipe(self, node: int) -> None:
        """Stored qubits go in silence, but the node sees that its attempts have stopped."""
        for qubit in list(reversed(self._armed)):
            if self.disarm(node, qubit):
                self._ctx.send(node, Refused(qubit, qubit, "lost"))

    def set_condition(self, order: SetFibre) -> None:
        fibre = self._fibres[order.a, order.b]
        self._halt(fibre, self._ctx.now)
        fibre.meter()
        fibre.up = order.up
        link = fibre.model.settings
        link = replace(
            link,
            fixed_loss=link.fixed_loss + order.extra_loss_db,
            link_fidelity=link.link_fidelity if order.fidelity is None else order.fidelity,
        )
        fibre.actual = self._models.build(link, self._nodes[order.a], self._nodes[order.b])
        fibre.success = fibre.actual.round_success
        if fibre.shared:
            self._take_turns(fibre)
        else:
            self._attempt(fibre, self._ctx.now)

    def meter(self, on: bool) -> None:
        """Record each fibre's use since metering began, and count anew."""
        for ends, fibre in self._fibres.items():
            if ends == fibre.ends:
                fibre.meter()
                running = fibre.rounds_until(self._ctx.now)
                if self._metering and (fibre.busy or fibre.queued):
                    times = (fibre.busy, fibre.by_requests, fibre.queued)
                    self._ctx.record(FibreUse(ends, *times, fibre.rounds + running, fibre.pairs))
                fibre.busy = fibre.by_requests = fibre.queued = fibre.pairs = 0
                fibre.earlier_rounds += fibre.rounds + running
                fibre.rounds = -running
        self._metering = on

    def _match(self, fibre: FibreState, order: Generate) -> None:
        waiting = fibre.unmatched.setdefault(order.name, {})
        other, _ = next(iter(waiting.values()), (order, 0))
        if other.peer == order.peer:
            waiting[order.qubit] = (order, self._ctx.now)
            return
        self._take_unmatched(fibre, other)
        ready = self._ctx.now
        if order.beat is not None and fibre.timer is None:
            late = (ready - order.beat) % fibre.round_time
            if late <= fibre.slack and ready - late >= fibre.idle_since:
                ready -= late
        lower, upper = (order, other) if order.peer > other.peer else (other, order)
        # An end that is short of communication qubits has one queue for all its fibres.
        upper_keeps_queue = lower.peer in self._limits and upper.peer not in self._limits
        place = (upper.place if upper_keeps_queue else lower.place) or LAST
        rounds = min(order.rounds or NEVER, other.rounds or NEVER)
        until = NEVER
        if rounds < NEVER:
            first = ready if fibre.timer is None else fibre.next_round()
            until = min(NEVER, first + fibre.time_for(rounds))
        qubits, places = (lower.qubit, upper.qubit), (lower.place, upper.place)
        task = Task(place, ready, qubits, places, until, order.own_mode or other.own_mode)
        self._tasks[other.qubit] = self._tasks[order.qubit] = task
        fibre.add(task)
        if fibre.shared:
            self._take_turns(fibre)
        elif fibre.timer is None:
            self._attempt(fibre, ready)
        if until < NEVER:
            # A herald at the very end of the last round must come first.
            over = max(until, self._ctx.now + self._min_delay) + 1
            self._ctx.at(over, self._give_up, fibre, task, order.name, self._ctx.now)

    def _take_unmatched(self, fibre: FibreState, order: Generate) -> None:
        del fibre.unmatched[order.name][order.qubit]
        if not fibre.unmatched[order.name]:
            del fibre.unmatched[order.name]

    def _withdraw(self, fibre: FibreState, task: Task) -> None:
        for qubit in task.qubits:
            del self._tasks[qubit]
        fibre.remove(bisect_left(fibre.queue, task))
        if not fibre.queue:
            self._halt(fibre, self._ctx.now)
        if fibre.shared:
            self._take_turns(fibre)

    def _give_up(self, fibre: FibreState, task: Task, name: LinkName, matched: int) -> None:
        """The task's rounds are over, and so are those of what one end asked beyond the other."""
        failed: list[int] = []
        if self._tasks.get(task.qubits[0]) is task:
            self._withdraw(fibre, task)
            failed += task.qubits
        for order, since in list(fibre.unmatched.get(name, {}).values()):
            if since <= matched and order.rounds is not None:
                self._take_unmatched(fibre, order)
                failed.append(order.qubit)
        for qubit in failed:
            del self._armed[qubit]
            self._store.vacate(qubit)
            self._ctx.send(node := issuer(qubit), Unheralded(qubit))
            self._given_up[node].append(qubit)

    def _take_turns(self, fibre: FibreState) -> None:
        """The fibre's first task, or its condition, may have changed."""
        self._pass_turns(fibre)
        if fibre.timer is None:
            self._attempt(fibre, self._ctx.now)

    def _pass_turns(self, fibre: FibreState) -> None:
        """A fibre's rank depends on the others at its ends, so theirs may have changed too."""
        beside = [each for end in fibre.ends if end in self._limits for each in self._at[end]]
        for each in beside:
            if each is not fibre and (rank := self._rank(each)) != self._ranks.get(each):
                self._ranks[each] = rank
                self._turns.update(each.ends, rank)
        self._ranks[fibre] = rank = self._rank(fibre)
        self._turns.update(fibre.ends, rank)

    def _rank(self, fibre: FibreState) -> tuple[int, ...] | None:
        """One node's keys mean nothing at another, so this counts the fibres ahead at each end."""
        if not (fibre.queue and fibre.up):
            return None
        ahead = 0
        for end in fibre.ends:
            if end in self._limits:
                working = [each for each in self._at[end] if each.queue and each.up]
                own = fibre.first_place_at(end)
                ahead = max(ahead, sum(each.first_place_at(end) < own for each in working))
        priority, _, request, earlier = fibre.queue[0].place
        return (priority, ahead, request, earlier, fibre.queue[0].ready)

    def _start_turn(self, ends: tuple[int, int]) -> None:
        fibre = self._fibres[ends]
        fibre.meter()
        fibre.has_turn = True
        self._attempt(fibre, self._ctx.now)

    def _end_turn(self, ends: tuple[int, int]) -> bool:
        """At once, or else when the photons that are under way have had their herald."""
        fibre, now = self._fibres[ends], self._ctx.now
        if fibre.timer is not None:
            end = fibre.trying_since + fibre.time_for(fibre.rounds_until(now) + 1)
            if fibre.due <= now or end - fibre.round_time < now:
                if end < fibre.due:
                    cancel(fibre.timer)
                    fibre.due, fibre.timer = end, self._ctx.at(end, self._on_turn_over, fibre)
                return False
            self._halt(fibre, now)
        fibre.meter()
        fibre.has_turn = False
        return True

    def _on_turn_over(self, fibre: FibreState) -> None:
        self._halt(fibre, fibre.due)
        self._take_turns(fibre)

    def _halt(self, fibre: FibreState, time: int) -> None:
        rounds = fibre.rounds_until(time)
        fibre.dry_rounds += rounds
        fibre.rounds += rounds
        cancel(fibre.timer)
        fibre.timer, fibre.idle_since = None, self._ctx.now

    def _attempt(self, fibre: FibreState, start: int) -> None:
        """Rounds may be shorter than a timer can be, so those that are over already run at once."""
        while fibre.queue and fibre.up and fibre.has_turn:
            rounds = 1
            if fibre.success < 1:
                rounds += int(math.log1p(-fibre.rng.random()) / math.log1p(-fibre.success))
            # Attempts have no memory, so stopping to report a stall does not change their law.
            allowed = fibre.stall_rounds - fibre.dry_rounds
            succeeds = rounds <= allowed or rounds == 1
            tried = rounds if succeeds else max(1, allowed)
            due = start + fibre.time_for(tried)
            if due > self._ctx.now:
                fibre.trying_since = start
                fibre.due = due = min(due, NEVER // 2)
                fibre.timer = self._ctx.at(due, self._on_due, fibre, due, tried, succeeds)
                return
            self._finish(fibre, due, tried, succeeds)
            start = due

    def _on_due(self, fibre: FibreState, due: int, rounds: int, succeeded: bool) -> None:
        fibre.timer = None
        self._finish(fibre, due, rounds, succeeded)
        if fibre.queue:
            self._attempt(fibre, due)

    def _finish(self, fibre: FibreState, due: int, rounds: int, succeeded: bool) -> None:
        fibre.rounds += rounds
        rounds, fibre.dry_rounds, fibre.idle_since = rounds + fibre.dry_rounds, 0, due
        if succeeded:
            born = due - fibre.round_time
            for task in self._winners(fibre, born):
                self._herald(fibre, task, born, rounds)
                rounds = 0
        else:
            a, b = fibre.ends
            self._ctx.send(a, Stalled(b))
            self._ctx.send(b, Stalled(a))
        if fibre.shared:
            self._pass_turns(fibre)

    def _winners(self, fibre: FibreState, born: int) -> list[Task]:
        """The tasks that get a pair from a round that succeeded. The first decides whose it is."""
        # The photons left a round ago, so only a task that was ready then can have a pair.
        due = (task for task in fibre.queue if task.is_due(born, fibre.round_time))
        first = next(due, None)
        if first is None:
            return []
        if first.own_mode:
            tasks = [first, *[task for task in due if task.own_mode]]
            return [tasks[mode] for mode in takewhile(len(tasks).__gt__, fibre.good_modes())]
        if not fibre.model.settings.keep_all_modes:
            return [first]
        pooled = (task for task in due if not task.own_mode)
        further = zip(islice(fibre.good_modes(), 1, None), pooled, strict=False)
        return [first, *[task for _, task in further]]

    def _herald(self, fibre: FibreState, task: Task, born: int, rounds: int) -> None:
        a, b = task.qubits
        fibre.remove(bisect_left(fibre.queue, task))
        fibre.pairs += 1
        fibre.made += 1
        del self._tasks[a], self._tasks[b], self._armed[a], self._armed[b]
        here, there, link = issuer(a), issuer(b), fibre.actual
        if link.settings.fresh_when_heralded:
            born += fibre.round_time
        self._store.create_pair(a, here, b, there, link.settings.link_fidelity, born, link.state)
        ours = theirs = 0
        if fibre.dephases:
            ours, theirs = self.attempts(here), self.attempts(there)
        self._ctx.send(here, Heralded(a, there, fibre.made, born, rounds, ours))
        self._ctx.send(there, Heralded(b, here, fibre.made, born, rounds, theirs))

"""The order of one queue: priority first, and then whatever the queue policy says."""

import math
from collections.abc import Callable
from numbers import Real

from msgspec import Struct

from emulator.messages.sharing import RequestInfo
from emulator.policy import ask, bad_answer
from emulator.timing import SECOND
from nodes.policies.queueing import QueuePolicy, Waiting

_NUMBERS = (float, int, Real)
"""The first two are the quickest to recognise."""


class Turn(Struct, frozen=True):
    priority: int
    key: float
    waiting: Waiting | None
    """What the policy was shown. It is not asked about stock and test pairs."""


class QueueOrder:
    def __init__(self, make_policy: Callable[[], QueuePolicy]) -> None:
        self._make_policy = make_policy
        self._policies: dict[int, QueuePolicy] = {}

    def join(self, info: RequestInfo, pairs: int) -> Turn:
        """The turn for one of the `pairs` that a request still needs."""
        if info.request < 0:
            return Turn(info.priority, float(info.issued), None)
        flow = None if info.flow < 0 else info.flow
        issued, deadline = info.issued / SECOND, info.deadline / SECOND
        waiting = Waiting(info.request, flow, issued, deadline, pairs, 1)
        return Turn(info.priority, _number(self._policy(info.priority).key, waiting), waiting)

    def leave(self, turn: Turn, served: bool) -> None:
        if turn.waiting is not None:
            ask(self._policies[turn.priority].left, turn.waiting, turn.key, served)

    def standing(self, priority: int, slots: int) -> float:
        """Of a flow that holds so many slots of this queue's memory."""
        return _number(self._policy(priority).standing, slots)

    def keys_are_global(self, priority: int) -> bool:
        return bool(self._policy(priority).global_keys)

    def _policy(self, priority: int) -> QueuePolicy:
        policy = self._policies.get(priority)
        if policy is None:
            policy = self._policies[priority] = self._make_policy()
        return policy


def _number(method: Callable[..., object], argument: object) -> float:
    answer = ask(method, argument)
    try:
        if isinstance(answer, _NUMBERS) and not math.isnan(answer):
            return float(answer)
    except OverflowError:
        pass
    raise bad_answer(method, answer, "a number")

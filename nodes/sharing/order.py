"""The order of one queue: priority first, and then whatever the queue policy says."""

import math
from collections.abc import Callable
from numbers import Real

from emulator.messages.chains import RequestInfo
from emulator.messages.hardware import Place
from emulator.policy import ask, bad_answer
from emulator.timing import SECOND
from nodes.policies.queueing import QueuePolicy, Waiting

Turn = tuple[Place, Waiting | None]


def _is_number(key: object) -> bool:
    try:
        return (type(key) is float or isinstance(key, Real)) and not math.isnan(key)
    except OverflowError:
        return False


class QueueOrder:
    def __init__(self, make_policy: Callable[[], QueuePolicy]) -> None:
        self._make_policy = make_policy
        self._policies: dict[int, QueuePolicy] = {}

    def join(self, info: RequestInfo, lanes: int) -> Turn:
        if info.request < 0:
            return (-info.priority, info.issued, info.request), None
        policy = self._policy(info.priority)
        flow = None if info.flow < 0 else info.flow
        issued, deadline = info.issued / SECOND, info.deadline / SECOND
        waiting = Waiting(info.request, flow, issued, deadline, info.pairs, lanes)
        key = ask(policy.key, waiting)
        if not _is_number(key):
            raise bad_answer(policy.key, key, "a number")
        return (-info.priority, float(key), info.request), waiting

    def rank(self, info: RequestInfo, lanes: int) -> float | None:
        """The key that every queue will give, unless the policy remembers who has been served."""
        if info.request < 0 or type(self._policy(info.priority)).left is not QueuePolicy.left:
            return None
        return self.join(info, lanes)[0][1]

    def leave(self, turn: Turn, served: bool) -> None:
        (priority, key, _), waiting = turn
        if waiting is not None:
            ask(self._policies[-priority].left, waiting, key, served)

    def _policy(self, priority: int) -> QueuePolicy:
        policy = self._policies.get(priority)
        if policy is None:
            policy = self._policies[priority] = self._make_policy()
        return policy

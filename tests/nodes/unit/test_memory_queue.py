"""The queue's short search, against a comparison of every flow's first claim."""

from random import Random

import pytest

from emulator.messages.sharing import RequestInfo
from nodes.policies.queueing import EarliestDeadline, Fair, Fifo
from nodes.queue_order import QueueOrder
from nodes.sharing.claims import Claim, Purpose
from nodes.sharing.queue import MemoryQueue


class HoldersFirst(Fifo):
    def standing(self, slots):
        return -slots


@pytest.mark.parametrize("policy", [Fifo, EarliestDeadline, Fair, HoldersFirst])
def test_the_first_is_the_claim_with_the_smallest_position(policy):
    rng, order, slots, waiting = Random(1), QueueOrder(policy), {}, []
    queue = MemoryQueue(order, slots)
    for number in range(1000):
        flow = rng.randrange(12)
        if rng.random() < 0.5 or not waiting:
            times = (rng.randrange(99), rng.randrange(99))
            info = RequestInfo(number, flow, rng.randrange(2), *times, 1)
            claim = Claim(info, Purpose.RESERVATION, (), print, number=number)
            claim.turn = order.join(info, 1)
            queue.add(claim)
            waiting.append(claim)
            if rng.random() < 0.05:
                queue.promote(claim)
        else:
            queue.remove(waiting.pop(rng.randrange(len(waiting))))
        slots.pop(flow, None)
        if held := rng.randrange(3):
            slots[flow] = held
        assert queue.first() is min(waiting, key=queue.position, default=None)


def test_the_policy_is_not_asked_about_each_waiting_flow():
    asked = []

    class Counting(Fair):
        def standing(self, slots):
            asked.append(slots)
            return slots

    order = QueueOrder(Counting)
    queue = MemoryQueue(order, {0: 2, 1: 2})
    for flow in range(500):
        claim = Claim(RequestInfo(flow, flow, 0, 0, 9, 1), Purpose.RESERVATION, (), print)
        claim.turn = order.join(claim.info, 1)
        queue.add(claim)
    assert queue.first().info.flow == 2
    assert sorted(asked) == [0, 2]

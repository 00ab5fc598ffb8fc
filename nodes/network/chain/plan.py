"""How many pairs a chain keeps under way. Only its own links and memories decide that."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from emulator.hardware import LinkModel
from emulator.messages.chains import ClassicalHeader, Pace, Plan
from emulator.routing import MAX_PAYLOAD
from emulator.timing import SECOND
from nodes.config import NodeConfig
from nodes.network.chain.layout import Layout

BUFFER = 7
"""Scales the pairs that even out the links' luck. It keeps the slowest busy 95% of the time."""


class Shortage(NamedTuple):
    node: int
    slots: int
    """That would do."""


def pace_of(link: LinkModel) -> Pace:
    time = SECOND / link.rate
    return Pace(time, (1 - link.round_success) * time**2, 2 * link.round_time, link.message_time)


def joined(a: Pace, b: Pace) -> Pace:
    slowest, delay = max(a.slowest, b.slowest), max(a.delay, b.delay)
    return Pace(slowest, a.variance + b.variance, delay, a.light + b.light)


def grace_of(pace: Pace, config: NodeConfig) -> int:
    """Time enough for the two ends of a route to talk and operate a few times."""
    return 4 * (2 * pace.light + 2 * config.operation_time)


def too_small(classical: ClassicalHeader, layout: Layout) -> Shortage | None:
    """The memory that is furthest from holding even one pair of each link, if any is."""
    needs = dict.fromkeys(classical.nodes, 0)
    for node, (before, after) in zip(classical.nodes, layout.slots, strict=True):
        # The two sides of a node can take turns with the last slot for purification.
        needs[node] += before + after - (min(before, after) > 1)
    memories = dict(zip(classical.nodes, classical.memories, strict=True))
    short = [Shortage(node, need) for node, need in needs.items() if need > memories[node]]
    return max(short, key=lambda each: each.slots, default=None)


def make_plan(
    classical: ClassicalHeader, layout: Layout, config: NodeConfig
) -> tuple[Plan, Shortage | None]:
    """Also names a memory that cannot hold the `routing.payload` that was given."""
    demand, pace, last = classical.demand, classical.pace, len(classical.nodes) - 1
    given = config.routing.payload
    wanted = given or _to_keep_busy(pace, config)
    links, spare = dict.fromkeys(classical.nodes, 0), dict.fromkeys(classical.nodes, 0)
    for place, node in enumerate(classical.nodes):
        links[node] += (place > 0) + (place < last)
        spare[node] += sum([max(0, side - 1) for side in layout.slots[place]])
    memories = dict(zip(classical.nodes, classical.memories, strict=True))
    ends = (classical.nodes[0], classical.nodes[-1])
    end_memory = min(memories[end] - spare[end] - (links[end] - 1) for end in ends)
    for end in ends:
        spare[end] += demand.spare
    room = {node: (memories[node] - spare[node]) // links[node] for node in links}
    tightest = min(room, key=room.__getitem__)
    # Unless told otherwise, the ends leave half of their memory to the applications.
    most = min(room[end] if given else min(room[end], max(2, memories[end] // 2)) for end in ends)
    most = max(1, min(most, wanted, demand.most or most))
    width = max(1, min(most, room[tightest]))
    # An end's slot stays filled while the news of its pair travels, and a swapper's does not.
    end_width = min(most, width + round(2 * pace.light / pace.slowest))
    window = end_width + (len(layout.parts[0].links) - 1) * demand.runs_ahead
    pairs = min(demand.pairs, window)
    spans = tuple([replace(span, stock=span.stock[:pairs]) for span in classical.spans])
    plan = Plan(
        classical.nodes,
        tuple(layout.parts),
        spans,
        width,
        end_width,
        window,
        pairs,
        end_memory,
        pace,
        classical.routed,
    )
    asked = min(given or 0, classical.info.pairs)
    if asked <= max(1, room[tightest]) or classical.info.request < 0:
        return plan, None
    return plan, Shortage(tightest, asked * links[tightest] + spare[tightest])


def _to_keep_busy(pace: Pace, config: NodeConfig) -> int:
    """The pairs that the slowest link makes while one is being finished, and a buffer."""
    finishing = 2 * pace.light + pace.delay + 3 * config.operation_time
    buffer = BUFFER * math.log1p(pace.variance / pace.slowest / pace.slowest)
    return min(MAX_PAYLOAD, 1 + math.ceil(finishing / pace.slowest + buffer))

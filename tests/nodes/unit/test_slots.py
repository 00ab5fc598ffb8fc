"""The slot: its clock at the EDC, and what the nodes of a line do in it."""

import pytest

from controller.protocol import ProtocolHost
from emulator.actor import ActorSpec, Context
from emulator.addresses import AddressSpace
from emulator.messages import hardware as hw
from emulator.messages import protocols as m
from emulator.messages.chains import Ending
from emulator.messages.records import SlotBegan
from emulator.scripts.values import unpack
from nodes.network.slotted import PROTOCOLS
from nodes.network.slotted.slots import Slot
from tests.nodes.unit.bench import HOP, MS, TIMING, US, fibre, info
from tests.nodes.unit.hosting import NAMES, Hosts
from tests.nodes.unit.maps import graph_of


class Line(Hosts):
    """A round takes 20 µs, a swap 2 µs, and the EDC lies one fibre beyond the last node."""

    def __init__(self, protocol="greedy-global", nodes=3, fibres="ab bc", modes=1, **more):
        super().__init__(nodes, fibre(rate=50_000), PROTOCOLS[protocol], **more)
        self.graph = graph_of(fibres, modes=modes, memory=8)
        ctx = Context(ActorSpec(nodes, "edc", "edc", 1, b"", min_delay=US))
        self.edc = ProtocolHost(ctx, self.protocol, TIMING, lambda: self.graph)
        self.edc.delays = {NAMES.index(esp): HOP * (nodes - NAMES.index(esp)) for esp in self.graph}
        self.connect(ctx)
        self.edc.start()

    def letters(self, word, sender=None, to=None):
        values = [unpack(letter.body) for letter in self.sent(m.Letter, sender, to)]
        return [value[1:] for value in values if value[0] == word]

    def hold_back(self, word, delay=None, node=None):
        """Such letters, from or to that node, take so much longer or are lost."""

        def extra(sender, to, message):
            is_meant = type(message) is m.Letter and unpack(message.body)[0] == word
            return delay if is_meant and node in (None, sender, to) else 0

        self.delay = extra

    def slots(self):
        """All that have been announced, in nanoseconds."""
        times = {tuple(times) for times, _, _ in self.letters("slot")}
        return [Slot(*[round(1e9 * time) for time in each]) for each in sorted(times)]

    def until(self, time):
        self.run(time - self.now)

    def begin_slot(self):
        for _ in range(100):
            if coming := [slot for slot in self.slots() if slot.start >= self.now]:
                self.until(coming[0].start + 21 * US)
                return coming[0]
            self.run(5 * US)
        raise AssertionError("no slot was announced")

    def play(self, *luck):
        """The next slot. For each fibre, a string such as "01" says which channels succeed."""
        slot = self.begin_slot()
        for ends, channels in zip(self.fibres, luck, strict=True):
            for succeeds in channels:
                if int(succeeds):
                    assert self.hardware.herald(*ends)
                else:
                    self.hardware.miss(*ends)
        self.until(slot.end - 1)
        return slot

    def holds_only(self, *owners):
        """Whether these requests' ebits are sound, and all that the memories hold."""
        ebits = [ebit for owner in owners for ebit in owner.ebits]
        return all(map(self.is_whole, ebits)) and sum(self.taken()) == 2 * len(ebits)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_slot_gives_a_pair_if_all_its_links_succeed_and_no_qubit_outlives_it(protocol):
    line = Line(protocol)
    owner = line.request(0, 2, info(pairs=9))
    for luck, pairs in [("10", 0), ("01", 0), ("11", 1), ("00", 1), ("11", 2)]:
        line.play(*luck)
        assert (len(owner.ebits), line.holds_only(owner)) == (pairs, True)
    assert (line.sent(m.AskHalf), line.sent(m.QubitGone), line.complaints()) == ([], [], [])


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_failed_swap_gives_no_pair_and_leaves_nothing(protocol):
    line = Line(protocol)
    owner = line.request(0, 2)
    line.hardware.outcomes.append(hw.FAILED_SWAP)
    line.play("1", "1")
    assert (owner.ebits, line.taken()) == ([], [0, 0, 0])


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(("wanted", "pairs"), [(1, 1), (9, 2)])
def test_links_on_different_channels_are_joined_for_as_many_pairs_as_are_wanted(
    protocol, wanted, pairs
):
    line = Line(protocol, modes=3)
    owner = line.request(0, 2, info(pairs=wanted))
    line.play("101", "011")
    assert (len(owner.ebits), line.holds_only(owner)) == (pairs, True)


@pytest.mark.parametrize(
    ("protocol", "steps"),
    [("greedy-global", [22, 52, 82, 85, 106]), ("greedy-local", [22, 22, 22, 45, 66])],
)
def test_a_slot_lasts_as_long_as_its_signals_take_and_the_next_follows_at_once(protocol, steps):
    """A round and 2 µs to and from the hardware; 30 µs to the EDC and 30 back, if it is asked.

    By way of any node and its swap, the EDC's orders are at the source after 32 µs. Under the local
    rule the furthest report takes 22 µs. The source's answer takes 20 µs, and each gets 1 µs more.
    """
    line = Line(protocol)
    line.request(0, 2)
    first, second = line.play("0", "0"), line.play("0", "0")
    assert [time - first.start for time in first[1:]] == pytest.approx(
        [step * US for step in steps], abs=60
    )
    assert second.start == first.end
    assert line.times(hw.Generate) == [first.start] * 4 + [second.start] * 4
    lengths = [record.length for record in line.sent(SlotBegan)]
    assert lengths == pytest.approx([first.end - first.start] * 2, abs=1)


def test_the_first_slot_begins_once_its_announcement_can_have_reached_everyone():
    line = Line()
    line.run(MS)
    line.request(0, 2)
    assert line.begin_slot().start == pytest.approx(MS + 30 * US + 31 * US, abs=20)


@pytest.mark.parametrize(("slot", "length"), [(300e-6, 300 * US), (50e-6, 106 * US)])
def test_a_slot_can_be_made_longer_but_not_shorter(slot, length):
    line = Line(slot=slot)
    line.request(0, 2)
    first = line.begin_slot()
    assert first.end - first.start == pytest.approx(length, abs=60)


def test_the_edc_hears_one_wish_for_each_destination_and_serves_priority_and_then_age():
    line = Line(modes=3)
    terms = [(0, 2, info(3, pairs=2)), (0, 2, info(4, pairs=5)), (1, 2, info(2, pairs=1))]
    owners = [line.request(*each) for each in [*terms, (2, 1, info(5, priority=1))]]
    line.run(30 * US)
    assert [list(wish) for wish in line.letters("wishes", 0)[-1][1]] == [["a", "c", 7, 0, 3]]
    for luck, pairs in [("100", [0, 0, 0, 1]), ("100", [0, 0, 1, 1]), ("111", [2, 1, 1, 1])]:
        line.play("111", luck)
        assert [len(owner.ebits) for owner in owners] == pairs


def test_under_the_local_rule_two_requests_take_slots_in_turn():
    line = Line("greedy-local")
    owners = [line.request(*each, info(pairs=9)) for each in [(1, 0), (1, 2)]]
    for _ in range(4):
        line.play("1", "1")
    assert ([len(owner.ebits) for owner in owners], line.holds_only(*owners)) == ([2, 2], True)


def test_under_the_local_rule_a_request_with_no_memory_on_its_way_holds_up_no_other():
    line = Line("greedy-local", 4, "ab cd")
    line.graph.nodes["c"]["memory"] = 0
    line.request(2, 3, info(1))
    owner = line.request(0, 1, info(2))
    line.play("1", "", "")
    assert len(owner.ebits) == 1


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_request_that_is_cancelled_in_a_slot_leaves_nothing_and_the_slots_stop(protocol):
    line = Line(protocol)
    owner = line.request(0, 2)
    line.begin_slot()
    line.hardware.herald(0, 1)
    line.hardware.herald(1, 2)
    line.run(20 * US)
    owner.stream.close(Ending.CANCELLED)
    line.run(MS)
    messages = len(line.log)
    line.run(50 * MS)
    assert (owner.ebits, line.is_clean(), len(line.log)) == ([], True, messages)


@pytest.mark.parametrize("word", ["slot", "links", "work"])
@pytest.mark.parametrize("node", range(3))
@pytest.mark.parametrize("delay", [None, 70 * US])
def test_a_letter_that_is_lost_or_late_spoils_only_its_own_slot(word, node, delay):
    line = Line(slot=300e-6)
    owner = line.request(0, 2)
    line.hold_back(word, delay, node)
    slot = line.begin_slot()
    for ends in line.fibres:
        line.hardware.herald(*ends)
    line.until(slot.start + 200 * US)
    assert (owner.ebits, line.taken()) == ([], [0, 0, 0])
    line.lose()
    line.play("1", "1")
    assert (len(owner.ebits), line.holds_only(owner), line.complaints()) == (1, True, [])


def test_a_source_whose_swap_report_is_lost_drops_its_qubit_within_the_slot():
    line = Line()
    owner = line.request(0, 2)
    line.lose(m.QubitSwapped)
    line.play("1", "1")
    assert (owner.ebits, line.taken()) == ([], [0, 0, 0])


def test_wishes_are_told_again_after_a_heartbeat():
    line = Line()
    line.lose(m.Letter)
    line.request(0, 2)
    line.lose()
    line.run(TIMING.heartbeat)
    assert line.slots() == []
    assert line.begin_slot().start < TIMING.heartbeat + 100 * US


def test_wishes_that_were_overtaken_by_later_ones_do_not_count():
    line = Line()
    line.hold_back("wishes", 100 * US)
    owner = line.request(0, 2)
    line.run(US)
    line.lose()
    owner.stream.close(Ending.CANCELLED)
    line.run(MS)
    assert line.slots() == []


def test_slots_stop_four_heartbeats_after_their_source_has_fallen_silent():
    line = Line(slot=0.003)
    line.run(MS)
    line.request(0, 2)
    line.hold_back("wishes")
    line.run(6 * TIMING.heartbeat)
    assert 38 * MS < line.slots()[-1].start < 42 * MS


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_request_with_no_way_gets_slots_as_soon_as_a_fibre_joins_its_ends(protocol):
    line = Line(protocol)
    whole = line.graph.copy()
    line.graph.remove_edge("b", "c")
    owner = line.request(0, 2)
    line.run(MS)
    assert line.slots() == []
    line.graph = whole
    line.edc.on_change()
    line.play("1", "1")
    assert len(owner.ebits) == 1


def test_a_fibre_that_is_cut_is_no_longer_attempted():
    line = Line()
    line.request(0, 1)
    line.begin_slot()
    line.graph = line.graph.subgraph("ab")
    line.edc.on_change()
    line.begin_slot()
    assert line.trying() == [(1, 1), (0, 0)]


@pytest.mark.parametrize("ends", [(0, 2), (2, 0)])
def test_an_edge_node_that_the_edc_has_not_heard_of_is_asked_who_it_is(ends):
    """The EDC starts after the edge node c has introduced itself."""
    line = Line(fibres="ab", space=AddressSpace.sized(2, 2))
    assert line.letters("edge") == line.letters("edge", 2) != []
    owner = line.request(*ends)
    line.play("1", "1")
    assert (len(owner.ebits), line.letters("who")) == (1, line.letters("who", to=2))
    assert len(line.letters("who")) == 1
    # An order takes 30 µs to either end and an offer 21 µs to the other. An ESP gets 2 µs to swap.
    first = line.slots()[0]
    assert first.collected - first.reported == pytest.approx((53 if ends[0] else 51) * US, abs=20)


def test_a_node_that_hears_of_a_slot_only_after_its_start_sits_it_out():
    line = Line(slot=300e-6)
    line.request(0, 2)
    line.hold_back("slot", 5 * US, node=0)
    line.begin_slot()
    assert line.trying() == [(0, 1), (1, 1)]


def test_each_slot_attempts_its_links_under_a_name_of_its_own():
    line = Line()
    line.request(0, 2)
    line.play("0", "0")
    line.play("0", "0")
    assert len({order.name for order in line.sent(hw.Generate)}) == 2

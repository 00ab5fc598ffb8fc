"""How a protocol's pair becomes a request's ebit or is purified, with its far end's consent."""

import pytest

from emulator.messages import hardware as hw
from emulator.messages import protocols as m
from emulator.messages.chains import Ending
from emulator.messages.ebits import Distilled, PleaseDrop
from emulator.messages.hardware import Fate
from nodes.device import estimates
from tests.nodes.unit.bench import HOP, MS, TIMING, US, fibre, info
from tests.nodes.unit.hosting import Call, Hosts

PATIENCE = TIMING.patience


class Pair(Hosts):
    """Nodes a and b share the qubits `near` and `far`, and a has a request for b."""

    def __init__(self, nodes=2, pairs=1, **changes):
        super().__init__(nodes, **changes)
        self.run(MS)
        self.a, self.b = self.nodes[:2]
        self.owner = self.request(0, 1, info(pairs=pairs))
        self.wanted = self.a.requests[0]
        self.near, self.far = self.link(0)
        self.born = self.now - US

    def deliver(self, qubit=None):
        return Call(self.a, self.a.deliver(qubit or self.near, self.wanted))

    def owners(self):
        """For each node, the requests whose qubits it holds."""
        return [[request for request in node.memory.accounts if request >= 0] for node in self]


def test_a_delivery_takes_a_round_trip_and_makes_both_qubits_the_requests():
    bench = Pair(pairs=2, floor=0.7, link=fibre(0.9))
    call = bench.deliver()
    bench.run(2 * HOP - 1)
    assert (call.value, bench.near.free, bench.far.free) == ("pending", False, False)
    bench.run(1)
    assert (call.value, bench.wanted.pairs) == (True, 1)
    bench.run(10 * PATIENCE)
    (ebit,) = bench.owner.ebits
    assert (bench.is_whole(ebit), bench.owners()) == (True, [[1], [1]])
    assert estimates.fidelity(ebit.estimate, bench.now) == pytest.approx(0.9)
    assert (ebit.routed.min_fidelity, ebit.grace) == (0.7, 8 * (HOP + 2 * US))
    bench.owner.spend()
    bench.stop()
    assert (bench.is_clean(), bench.sent(m.HalfDeclined)) == (True, [])


def test_an_offer_saves_the_round_trip():
    bench = Pair()
    seen = Call(bench.a, bench.a.until(lambda: bench.near.offered))
    bench.b.offer(bench.far, "a", 0.001)
    bench.run(HOP - 1)
    assert (seen.value, bench.far.free) == ("pending", False)
    bench.run(1)
    assert seen.value is True
    call = bench.deliver()
    bench.run(0)
    assert (call.value, bench.sent(m.AskHalf), bench.near.offered) == (True, [], False)
    bench.run(2 * MS)
    assert bench.is_whole(bench.owner.ebits[0])


def test_an_offer_that_crosses_the_question_answers_it():
    bench = Pair()
    bench.b.offer(bench.far, "a", 0.001)
    call = bench.deliver()
    bench.run(HOP)
    assert call.value is True
    bench.run()
    assert (len(bench.sent(m.HalfOffered)), bench.sent(m.HalfDenied)) == (1, [])


def test_an_offer_that_is_not_taken_in_its_time_frees_its_slot():
    bench = Pair()
    bench.b.offer(bench.far, "a", 0.001)
    bench.run(MS - 1)
    bench.tell(0, bench.sent(m.HalfOffered)[0], sender=1)
    assert bench.near.offered
    bench.run(1 + HOP)
    assert (bench.near.offered, bench.taken()) == (False, [1, 0])
    bench.run()
    assert len(bench.sent(m.HalfDeclined)) == 1, "the copy was not taken for a second offer"


def test_an_offer_to_one_node_is_denied_to_another_and_cannot_be_declined_by_it():
    bench = Pair(3)
    bench.b.offer(bench.far, "c", 0.001)
    call = bench.deliver()
    bench.run()
    bench.tell(1, m.HalfDeclined(bench.sent(m.HalfOffered)[0].qubit), sender=0)
    assert (call.value, bench.near.free, bench.taken()) == (False, True, [1, 1, 0])


def test_a_half_that_is_gone_is_denied():
    bench = Pair()
    bench.b.release(bench.far, tell=False)
    call = bench.deliver()
    bench.run(2 * HOP)
    assert (call.value, bench.near.free, bench.wanted.pairs) == (False, True, 1)
    bench.run(2 * PATIENCE)
    assert bench.count("timeouts_half") == 0


def test_a_denial_settles_only_its_own_question():
    bench = Pair(pairs=2)
    other, _ = bench.link(0)
    bench.b.release(bench.far, tell=False)
    calls = bench.deliver(), bench.deliver(other)
    bench.run()
    assert [call.value for call in calls] == [False, True]


def test_of_two_ends_that_ask_for_one_pair_at_once_the_first_node_gets_it():
    bench = Pair()
    rival = bench.request(1, 0, info(2))
    calls = bench.deliver(), Call(bench.b, bench.b.deliver(bench.far, bench.b.requests[0]))
    bench.run()
    assert ([call.value for call in calls], rival.ebits) == ([True, False], [])
    assert bench.is_whole(bench.owner.ebits[0])


def test_a_request_gets_no_more_than_it_wants_and_the_other_pair_is_free_again():
    bench = Pair()
    near, far = bench.link(0)
    calls = bench.deliver(), bench.deliver(near)
    bench.run()
    assert ([call.value for call in calls], near.free, far.free) == ([True, False], True, True)
    call = bench.deliver(near)
    bench.run(0)
    assert (call.value, len(bench.sent(m.AskHalf))) == (False, 2)


def test_a_request_that_is_cancelled_while_the_far_end_is_asked_leaves_the_pair_alone():
    bench = Pair()
    call = bench.deliver()
    bench.run(HOP)
    bench.owner.stream.close(Ending.CANCELLED)
    bench.run()
    assert (call.value, bench.near.free, bench.far.free) == (False, True, True)


def test_a_lost_question_fails_the_delivery_in_time_and_the_next_succeeds():
    bench = Pair()
    bench.lose(m.AskHalf)
    call = bench.deliver()
    bench.run(PATIENCE - 1)
    assert call.value == "pending"
    bench.run(1)
    assert (call.value, bench.count("timeouts_half")) == (False, 1)
    bench.lose()
    call = bench.deliver()
    bench.run()
    assert call.value is True


def test_an_answer_that_comes_too_late_is_declined_and_the_pair_is_free_again():
    bench = Pair()
    bench.delay = lambda sender, to, message: PATIENCE * isinstance(message, m.HalfOffered)
    call = bench.deliver()
    bench.run(PATIENCE + 3 * HOP)
    assert (call.value, bench.near.free, bench.far.free) == (False, True, True)


@pytest.mark.parametrize("timeout", [0, 5 * MS])
def test_a_half_whose_offer_is_lost_is_given_up_after_six_waits(timeout):
    bench = Pair()
    bench.lose(m.HalfOffered)
    bench.b.offer(bench.far, "a", timeout / 1e9)
    bench.run(timeout + 6 * PATIENCE - 1)
    assert bench.taken() == [1, 1]
    assert (bench.is_clean(), bench.count("timeouts_half")) == (True, 1)
    assert bench.hardware.fates == {Fate.FAULT: 2}


def test_a_half_that_has_not_heard_that_it_was_taken_is_recovered_by_its_handle():
    bench = Pair()
    _, other = bench.link(0)
    bench.b.offer(other, "a", 0.01)
    bench.lose(m.HalfTaken)
    bench.deliver()
    bench.run()
    (ebit,) = bench.owner.ebits
    assert bench.owners() == [[1], []]
    bench.request(1, 0, info(2)).demands.recover(ebit.tag, ebit.remote, info())
    assert (bench.is_whole(ebit), bench.owners()) == (True, [[1], [1]])
    bench.tell(1, bench.sent(m.HalfTaken)[0], sender=0)
    assert bench.sent(PleaseDrop) == [], "the word may still come, and then does no harm"


def test_the_owner_drops_an_ebit_whose_other_half_was_lost_on_offer():
    bench = Pair()
    bench.b.offer(bench.far, "a", 0.001)
    bench.run()
    bench.lose(m.QubitGone)
    bench.from_hardware(1, hw.Rebooted())
    bench.run()
    bench.deliver()
    assert (bench.is_clean(), bench.owner.given_up) == (True, [Fate.FAULT])


def test_an_ebit_expires_early_enough_for_word_to_reach_its_far_end_by_the_cutoff():
    bench = Pair(cutoff=MS)
    bench.deliver()
    bench.run()
    assert bench.owner.ebits[0].expires == bench.born + MS - HOP


@pytest.mark.parametrize(("left", "succeeds"), [(3 * HOP + 1, True), (3 * HOP, False)])
def test_a_pair_is_not_delivered_if_its_far_end_would_hear_of_that_too_late(left, succeeds):
    bench = Pair(cutoff=MS)
    bench.run(bench.born + MS - left - bench.now)
    call = bench.deliver()
    bench.run(2 * HOP)
    assert call.value is succeeds


def test_a_qubit_that_is_lost_while_its_far_end_is_asked_is_not_delivered():
    bench = Pair()
    call = bench.deliver()
    bench.from_hardware(0, hw.Rebooted())
    assert (bench.is_clean(), call.value, bench.owner.ebits) == (True, False, [])


def test_an_estimate_counts_once_the_attempts_that_each_end_has_made_meanwhile():
    bench = Pair(attempt_dephasing=0.01)
    bench.link(0, attempts=10)
    bench.owner.stream.close(Ending.CANCELLED)
    owner = bench.request(0, 1, info(2))
    bench.result(bench.a, bench.a.deliver(bench.near, bench.a.requests[0]))
    assert owner.ebits[0].estimate.correlations == pytest.approx((0.98**20, 0.98**20, 1))


def test_a_round_of_purification_gives_both_ends_one_better_pair():
    bench = Pair(link=fibre(0.85), purification="bbpssw")
    spend, _ = bench.link(0)
    call = Call(bench.a, bench.a.purify(bench.near, spend))
    bench.run(3 * HOP)
    assert (bench.a.qubits, bench.b.qubits) == ([], [])
    bench.run()
    assert (call.value, bench.a.qubits, bench.b.qubits) == (True, [bench.near], [bench.far])
    # Bennett et al.: (F² + e²) / (F² + 2 F e + 5 e²), where e = (1 − F) / 3.
    assert (bench.near.fidelity, bench.far.fidelity) == pytest.approx([0.725 / 0.82] * 2)
    assert (bench.taken(), bench.owners()) == ([1, 1], [[], []])
    bench.deliver()
    bench.run()
    assert bench.is_whole(bench.owner.ebits[0])


def test_two_rounds_at_once_on_swapped_pairs_leave_pairs_that_owe_no_correction():
    bench = Hosts(3)
    (a, b, c), rows = bench.nodes, [bench.row() for _ in range(4)]
    for row in rows:
        b.swap(*row[1])
    bench.run()
    a.purify(rows[0][0][0], rows[1][0][0])
    a.purify(rows[3][0][0], rows[2][0][0])
    bench.run()
    assert [(qubit.peer, qubit.links) for qubit in c.qubits] == [("a", 2)] * 2
    owner = bench.request(2, 0, info(pairs=2))
    for qubit in c.qubits:
        bench.result(c, c.deliver(qubit, c.requests[0]))
    assert [(ebit.frame, bench.is_whole(ebit)) for ebit in owner.ebits] == [(0, True)] * 2


def test_a_round_whose_outcomes_differ_costs_both_pairs():
    bench = Pair()
    bench.hardware.outcomes += [0, 1]
    assert bench.result(bench.a, bench.a.purify(bench.near, bench.link(0)[0])) is False
    assert (bench.is_clean(), bench.near.free) == (True, False)


def test_a_round_that_lacks_one_half_leaves_the_other_pair_free_at_both_ends():
    bench = Pair()
    spend, gone = bench.link(0)
    bench.b.release(gone, tell=False)
    assert bench.result(bench.a, bench.a.purify(bench.near, spend)) is False
    assert (bench.a.qubits, bench.b.qubits) == ([bench.near, spend], [bench.far])


def test_a_round_waits_for_the_later_of_its_two_halves():
    bench = Pair()
    spend, _ = bench.link(0)
    waits = iter([0, 5 * HOP])
    bench.delay = lambda sender, to, message: next(waits) if type(message) is m.HalfOffered else 0
    assert bench.result(bench.a, bench.a.purify(bench.near, spend)) is True


def test_a_round_whose_answer_is_lost_fails_and_leaves_nothing():
    bench = Pair()
    bench.lose(Distilled)
    call = Call(bench.a, bench.a.purify(bench.near, bench.link(0)[0]))
    bench.run(2 * PATIENCE)
    assert (call.value, bench.is_clean()) == (False, True)


def test_a_round_that_ends_after_the_run_has_stopped_leaves_nothing():
    bench = Pair()
    bench.a.purify(bench.near, bench.link(0)[0])
    bench.run(4 * HOP)
    bench.stop()
    assert bench.is_clean()

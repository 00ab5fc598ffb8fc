"""Pairs over one fibre, its queue, its health and its test pairs."""

import math

import pytest

from emulator.messages import hardware as hw
from emulator.messages.base import Inspect, Start
from emulator.messages.control import FibreReport, Hello
from emulator.messages.hardware import Fate
from emulator.messages.probes import FidelityReport
from emulator.messages.records import Notice
from nodes.device.qubits import Share
from nodes.link.fidelity_meter import FidelityMeter, Outcomes
from nodes.link.health import Health
from nodes.policies.queueing import Fifo
from tests.nodes.unit.bench import MS, SERVICE, US, Bench, fibre, info


class User:
    def __init__(self, node, peer, request):
        self.pairs, self.losses = [], []
        self.link = node.layers.links.open(
            peer, (request.request, 0), request, Share(request), self
        )

    def on_pair(self, pair):
        self.pairs.append(pair)

    def on_lost(self, pair, fate):
        self.losses.append((pair, fate))


def both_ends(bench, request, pairs=1, rounds=None):
    users = User(bench[0], 1, request), User(bench[1], 0, request)
    for user in users:
        user.link.attempt(pairs, rounds)
    bench.run()
    return users


def test_each_pair_is_an_event_and_closing_stops_the_rest():
    bench = Bench(2, fibre(0.85))
    here, there = both_ends(bench, info(), pairs=3)
    bench.herald(0, 0)
    assert [pair.number for pair in here.pairs] == [pair.number for pair in there.pairs] == [1, 2]
    assert here.pairs[0].correlations == pytest.approx((0.8, 0.8, 0.8))
    assert (bench.trying(), bench.taken()) == ([(1, 1)], [3, 3])
    here.link.close(Fate.CANCELLED)
    bench.run()
    assert (bench.trying(), bench.taken(), here.losses) == ([(0, 1)], [2, 3], [])


def test_a_pair_is_lost_at_the_cutoff():
    bench = Bench(2, cutoff=3 * MS)
    here, _ = both_ends(bench, info())
    born = bench.now
    bench.herald(0)
    bench.run(9 * MS)
    assert here.losses == [(here.pairs[0], Fate.EXPIRED)]
    assert bench.times(hw.Release) == [born + 3 * MS] * 2
    assert bench.is_clean()


@pytest.mark.parametrize("fate", [Fate.EXPIRED, Fate.FAULT])
def test_an_attempt_that_runs_out_of_rounds_or_is_refused_frees_its_slot(fate):
    bench = Bench(2)
    here, _ = both_ends(bench, info(), rounds=5)
    (order,) = bench.sent(hw.Generate, sender=0)
    refusal = hw.Refused(order.qubit, order.qubit, "invalid")
    bench.tell(0, hw.Unheralded(order.qubit) if fate is Fate.EXPIRED else refusal, SERVICE)
    assert (order.rounds, here.losses, bench.taken()) == (5, [(None, fate)], [0, 1])


@pytest.mark.parametrize(
    ("queue", "served"),
    [("fifo", [3, 1, 1, 2, 2]), ("earliest-deadline", [3, 2, 2, 1, 1]), ("fair", [3, 1, 2, 1, 2])],
)
def test_a_fibre_serves_by_priority_and_then_by_the_queue_policy(queue, served):
    bench, order = Bench(2, queue=queue), []
    requests = [info(1, flow=1, deadline=9 * MS), info(2, flow=2, deadline=8 * MS), info(3, 1)]
    users = {r.request: both_ends(bench, r, 1 if r.priority else 2)[0] for r in requests}
    for _ in served:
        bench.herald(0)
        order += [request for request, user in users.items() if user.pairs and user.pairs.pop()]
    assert order == served


def test_a_flow_that_gives_up_its_turns_is_not_charged_for_them():
    bench = Bench(2, queue="fair")
    for user in both_ends(bench, info(1), pairs=3):
        user.link.close(Fate.CANCELLED)
    both_ends(bench, info(2))
    assert [order.place[1] for order in bench.sent(hw.Generate, sender=0)] == [1, 2, 3, 1]


def test_fibres_that_share_a_communication_qubit_share_a_queue():
    bench = Bench(3, queue="fair", communication_qubits=1)
    for request, peer in enumerate((0, 2)):
        User(bench[1], peer, info(request)).link.attempt()
    bench.run()
    assert [order.place[1] for order in bench.sent(hw.Generate)] == [1, 2]


def test_a_fibres_load_is_the_pairs_that_requests_have_booked():
    bench = Bench(2)
    load = bench[0].layers.links.fibres[1].load
    here, _ = both_ends(bench, info(), pairs=3)
    loads = [load.value]
    for _ in range(3):
        bench.herald(0)
        loads.append(load.value)
    here.link.close(Fate.CANCELLED)
    assert [*loads, load.value] == [3, 2, 1, 1, 0]


def test_a_test_pair_takes_no_slot_and_allows_for_both_readouts_and_for_storage():
    bench, tested = Bench(2, fibre(0.85), readout_error=0.1, t1=1e-4, t2=1e-4), []
    bench[0].stack.probes.tested.connect(lambda *result: tested.append(result))
    bench[0].stack.probes.test(1, 9)
    bench.run()
    assert (bench.trying(), bench.taken()) == ([(1, 1)], [0, 0])
    bench.hardware.outcomes += [0, 0, 1, 0, 1, 1]
    bench.rounds(6)
    visibility = pytest.approx(0.8 * (0.8 * math.exp(-0.02)) ** 2)
    assert tested == [(1, differed, visibility) for differed in (False, True, False, False)]
    angles = [[order.angle for order in bench.sent(hw.Measure, node)] for node in (0, 1)]
    assert angles[0] == angles[1] == [0, 0, math.pi / 2, 0]
    bench.stop()
    assert bench.is_clean()


def test_test_pairs_go_first_but_leave_a_busy_fibre_half_of_its_time():
    bench = Bench(2)
    here, _ = both_ends(bench, info(priority=9))
    bench[0].stack.probes.test(1, 2)
    bench.run(3 * MS)
    bench.herald(0)
    bench.run(2 * MS)
    assert (here.pairs, bench.trying()) == ([], [(1, 2)])
    bench.run(MS)
    assert bench.trying() == [(2, 2)]


def test_a_fibre_that_has_worsened_is_reported_and_believed_at_both_ends():
    bench, reports = Bench(2, fibre(0.985), probe_period=MS), []
    bench[1].stack.monitor.reported.connect(reports.append)
    for node in (0, 1):
        bench.tell(node, Start())
    bench.rounds(40)
    assert [report.assumed for report in reports] == [pytest.approx(0.985)]
    assert not bench.sent(Notice)
    # One pair in four disagrees, as in a Werner state with correlations of 1/2.
    bench.hardware.outcomes += [0, 0, 0, 0, 0, 0, 0, 1] * 50
    bench.rounds(200)
    bench.tell(0, Inspect())
    (report,) = bench.sent(FidelityReport)
    assert bench.sent(Notice) == [Notice("link-degraded", (0, 1))]
    assert report.measured.fidelity == pytest.approx(0.625, abs=0.015)
    expected = 1.5 * math.sqrt(0.25 * 0.75 / report.measured.pairs)
    assert report.measured.stderr == pytest.approx(expected, rel=0.03)
    for node in (0, 1):
        believed = bench[node].layers.links.fibres[1 - node].correlations
        assert believed == pytest.approx((0.5, 0.5, 0.5), abs=0.04)
    assert reports[-1].assumed == report.assumed == pytest.approx(0.625, abs=0.03)


def test_the_evidence_of_outcomes_is_a_binomial_likelihood_ratio():
    outcomes = Outcomes(100, 30, 80.0)
    ratio = 30 * math.log(0.3 / 0.1) + 70 * math.log(0.7 / 0.9)
    assert (outcomes.scale, outcomes.evidence_against(1.0)) == pytest.approx((0.5, ratio))
    assert outcomes.stderr == pytest.approx(2 * math.sqrt(0.302 * 0.698 / 100) / 0.8, rel=1e-3)


def test_a_meter_follows_a_fall_and_a_recovery_and_ignores_noise():
    meter, changes = FidelityMeter(highest=1.25), []
    for period, expected in ((10, 1.0), (3, (1 / 3) / 0.8), (10, 1.0), (10**9, 1.25)):
        changes.append(sum(meter.add(n % period == 1, 0.8) for n in range(2, 602)))
        assert meter.scale == pytest.approx(expected, abs=0.02)
        assert meter.outcomes.pairs > 300
    assert changes == [0, 1, 1, 1]


@pytest.fixture
def watched():
    """Node 0 watches its fibre, whose pairs should take 10 rounds each."""
    bench, failures = Bench(2, fibre(success=0.1)), []
    health = Health(bench[0].ctx, bench[0].config, bench[0].stack.probes)
    health.failed.connect(failures.append)
    health.start()
    return bench, health, failures


def test_a_neighbour_is_down_when_its_hellos_stop(watched):
    bench, health, failures = watched
    bench[0].stack.start(health.tick)
    bench.run(25 * MS)
    bench.tell(0, Hello(), sender=1)
    bench.run(44 * MS)
    assert health.working_fibres() == (FibreReport(1, 2.0, 1.0, 1000, 1, 0.1, 1e-4, 1e-5),)
    assert (len(bench.sent(Hello)), bench.trying(), health.is_usable(1)) == (7, [(0, 0)], True)
    bench.run(MS + US)
    assert (failures, health.working_fibres(), health.is_usable(1)) == ([1], (), False)
    assert bench.sent(Notice) == [Notice("link-down", (0, 1))]


def test_a_fibres_rate_is_reported_only_when_it_changes_notably(watched):
    bench, health, failures = watched
    rates = []
    for rounds in (25, 50, 80, 12):
        for _ in range(16):
            bench.tell(0, hw.Heralded(0, 1, 0, 0, rounds), SERVICE)
        rates.append(health.working_fibres()[0].rate)
    assert (rates, failures) == (pytest.approx([1000, 200, 200, 1000]), [])
    assert bench.sent(Notice) == [Notice("link-degraded", (0, 1))]


def test_a_stalled_fibre_is_unusable_and_is_tested_until_it_is_well(watched):
    bench, health, failures = watched
    bench.tell(0, hw.Stalled(1), SERVICE)
    assert (failures, health.is_usable(1), health.working_fibres()) == ([1], False, ())
    for _ in range(4):
        health.tick()
        bench.rounds(4)
    assert health.is_usable(1)


def test_a_queue_policy_is_shown_how_many_pairs_a_request_still_needs(monkeypatch):
    monkeypatch.setattr(Fifo, "key", lambda _policy, waiting: waiting.pairs)
    bench = Bench(2)
    both_ends(bench, info(pairs=3), pairs=4)
    assert [order.place[1] for order in bench.sent(hw.Generate, sender=0)] == [3, 2, 1, 1]


def test_the_further_pairs_of_one_round_do_not_make_a_fibre_seem_faster(watched):
    bench, health, _ = watched
    for rounds in (50, 0, 0) * 16:
        bench.tell(0, hw.Heralded(0, 1, 0, 0, rounds), SERVICE)
    assert health.working_fibres()[0].rate == pytest.approx(200)

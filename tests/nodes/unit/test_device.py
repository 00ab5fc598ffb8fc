"""Slots, orders and estimates."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from emulator.messages import hardware as hw
from emulator.messages.base import Metering
from emulator.messages.ebits import Estimate
from emulator.messages.hardware import Fate
from emulator.messages.records import MemoryUse, Notice
from emulator.messages.sharing import STOCK
from emulator.timing import NEVER
from nodes.device import estimates
from nodes.device.qubits import APPLICATION, EBIT, GONE, LINK, Share
from tests.nodes.unit.bench import MS, NODE, SERVICE, Bench, info


def test_a_share_takes_the_larger_of_what_it_has_reserved_and_what_it_holds():
    bench = Bench(1)
    memory, share = bench[0].memory, Share(info(flow=3))
    memory.reserve(share, 2)
    taken = []
    for _ in range(3):
        taken.append((share.has_room, memory.new_qubit(share, LINK) and bench.taken()[0]))
    assert taken == [(True, 2), (True, 2), (False, 3)]
    assert memory.slots_by_flow[3] == memory.accounts[1].slots == 3
    qubits = list(share.qubits)
    memory.release(Fate.EXPIRED, *qubits)
    assert (bench.taken(), qubits[0].use) == ([2], GONE)
    memory.reserve(share, 0)
    assert bench.is_clean()
    assert bench.sent(hw.Release) == [hw.Release(tuple(q.handle for q in qubits), Fate.EXPIRED)]


def test_a_qubit_that_moves_in_a_full_memory_takes_its_slot_along():
    memory = Bench(1, memory=2)[0].memory
    old, new = Share(info(1)), Share(info(2))
    memory.reserve(old, 2)
    memory.move(memory.new_qubit(old, EBIT), new)
    assert (old.slots, len(old.qubits), new.slots, memory.free) == (1, 0, 1, 0)


def test_a_qubit_expires_on_time_unless_it_has_passed_to_another_user():
    bench, fates = Bench(1), []
    memory, share = bench[0].memory, Share(info())
    for passed_on in (False, True):
        qubit = memory.new_qubit(share, LINK)
        memory.keep(qubit, LINK, lambda fate: fates.append((fate, bench.now)), expires=5 * MS)
        if passed_on:
            memory.keep(qubit, APPLICATION)
    bench.run(9 * MS)
    assert fates == [(Fate.EXPIRED, 5 * MS)]


def test_a_plea_for_a_qubit_lapses_when_it_passes_on_and_the_pleader_hears_of_that():
    bench, heard = Bench(1), []
    memory = bench[0].memory
    memory.eased.connect(lambda: heard.append("eased"))
    qubit = memory.new_qubit(Share(info()), EBIT)
    memory.ask_back(qubit, Fate.EVICTED)
    memory.keep(qubit, APPLICATION, heard.append)
    assert heard == []
    bench.run()
    assert heard == ["eased"]


def test_the_meter_sums_slots_over_the_time_of_the_traffic_alone():
    bench = Bench(1)
    memory = bench[0].memory
    memory.reserve(Share(info()), 2)
    bench.run(MS)
    bench.tell(0, Metering(True))
    bench.run(MS)
    memory.reserve(Share(info(STOCK)), 3)
    memory.meter.set_queued(True)
    bench.run(MS)
    memory.meter.set_queued(True)
    bench.run(MS)
    memory.meter.set_queued(False)
    bench.run(MS)
    bench.stop()
    assert bench.sent(MemoryUse) == [MemoryUse(17 * MS, 8 * MS, 2 * MS)]


@pytest.mark.parametrize("news", ["lost", "rebooted"])
def test_a_memory_that_has_lost_its_contents_tells_every_user_once(news):
    bench, fates, answers = Bench(1), [], []
    memory, port = bench[0].memory, bench[0].layers.port
    qubit = memory.new_qubit(Share(info()), EBIT)
    memory.keep(qubit, EBIT, fates.append)
    port.call(qubit.handle, hw.Check(qubit.handle, qubit.handle), answers.append)
    refusal = hw.Refused(qubit.handle, qubit.handle, "lost")
    bench.tell(0, refusal if news == "lost" else hw.Rebooted(), SERVICE)
    bench.tell(0, refusal, SERVICE)
    assert (fates, answers, port.is_waiting(qubit.handle)) == ([Fate.FAULT], [refusal], False)
    kind = "memory-lost" if news == "lost" else "hardware-down"
    assert [notice.kind for notice in bench.sent(Notice)] == [kind]


@pytest.mark.parametrize("deaf", [False, True])
def test_hardware_is_reported_once_if_it_answers_no_ping(deaf):
    bench = Bench(1)
    bench.hardware.is_deaf = deaf
    bench.run(MS)
    bench.start_heartbeats()
    bench.run(15 * MS)
    assert not bench.sent(hw.Ping)
    bench[0].layers.port.call(7, hw.Check(7, 7), print)
    bench.run(100 * MS)
    # It is first pinged at 21 ms, and may be silent for 35.
    assert bench.times(Notice) == [61 * MS] * deaf


def test_decay_follows_t1_and_t2_and_the_nodes_own_attempts():
    bench = Bench(1, t1=0.02, t2=0.01, attempt_dephasing=0.01)
    decay, qubit = bench[0].layers.decay, bench[0].memory.new_qubit(Share(info()), LINK)
    decay.note(qubit, hw.Heralded(0, 1, 1, MS, 1, attempts=3))
    decay.note(bench[0].memory.new_qubit(None, LINK), hw.Heralded(0, 1, 2, MS, 1, attempts=13))
    bench.run(6 * MS)
    coherence = math.exp(-0.5) * 0.98**10
    expected = (0.9 * coherence, 0.8 * coherence, 0.7 * math.exp(-0.25))
    assert decay.until_now((0.9, 0.8, 0.7), qubit, MS) == pytest.approx(expected)
    assert decay.at_end((1, 1, 1), qubit, MS)[0] == pytest.approx((0.98**10, 0.98**10, 1))
    assert decay.at_end((1, 1, 1), qubit, MS)[0] == (1, 1, 1)


def test_gaussian_dephasing_counts_from_the_qubits_birth():
    bench = Bench(1, t2=0.01, dephasing="gaussian")
    bench.run(MS)
    decay, qubit = bench[0].layers.decay, bench[0].memory.new_qubit(Share(info()), LINK)
    bench.run(8 * MS)
    assert decay.until_now((1, 1, 1), qubit, 4 * MS)[0] == pytest.approx(math.exp(0.3**2 - 0.8**2))
    new = decay.at_end((1, 1, 1), qubit, MS)[1]
    pair = estimates.of_ends((1, 1, 1), new, 2 * MS, new, 3 * MS, 10 * MS)
    expected = math.exp(-(0.6**2) - 0.7**2)
    assert estimates.correlations(pair, 14 * MS) == pytest.approx((expected, expected, 1))


def test_a_swap_costs_one_gate_and_one_wrong_bit_for_each_axis_that_it_flips():
    model = replace(NODE, gate_error=0.1, readout_error=0.25)
    assert estimates.swap_factors(model) == pytest.approx((0.45, 0.225, 0.45))


def weights(c):
    """Of Phi+, Psi-, Psi+ and Phi-, which are A, B, C and D for Deutsch et al."""
    x, y, z = c
    return np.array([1 + x + y + z, 1 - x + y - z, 1 + x - y - z, 1 - x - y + z]) / 4


@pytest.mark.parametrize(("gate_error", "readout_error"), [(0, 0), (0.05, 0.1)])
def test_dejmps_follows_the_map_of_deutsch_et_al(gate_error, readout_error):
    keep, spend = (0.9, 0.7, 0.75), (0.8, 0.85, 0.7)
    (a, b, c, d), (e, f, g, h) = weights(keep), weights(spend)
    agree = np.array([a * e + b * f, c * h + d * g, c * g + d * h, a * f + b * e])
    differ = np.array([a * g + b * h, c * f + d * e, c * e + d * f, a * h + b * g])
    misread, intact = 2 * readout_error * (1 - readout_error), (1 - gate_error) ** 2
    kept = intact * ((1 - misread) * agree + misread * differ) + (1 - intact) / 8
    model = replace(NODE, gate_error=gate_error, readout_error=readout_error)
    result = estimates.purified(keep, spend, "dejmps", model)
    assert weights(result) == pytest.approx(kept / kept.sum())


def test_bbpssw_follows_the_map_of_bennett_et_al():
    f, e = 0.8, 0.2 / 3
    pairs = estimates.recurrence((1.0, 0.6, 0.6), 1, "bbpssw", NODE)
    expected = (f * f + e * e) / (f * f + 2 * f * e + 5 * e * e)
    assert [estimates.fidelity_of(pair) for pair in pairs] == pytest.approx([f, expected])


@pytest.mark.parametrize("pair", [(1, 0.6, 0.6), (0.6, 1, 0.6), (0.6, 0.6, 1)])
def test_adaptive_purification_finds_a_lone_error_on_any_axis(pair):
    result = estimates.purified(pair, pair, "adaptive", NODE)
    assert estimates.fidelity_of(result) == pytest.approx(0.64 / 0.68)


@pytest.mark.parametrize("rates", [(1e-9, 2e-9, 0), (0, 0, 1e-18), (3e-9, 2e-9, 4e-18)])
def test_a_pair_is_still_just_above_its_floor_at_the_time_that_is_promised(rates):
    pair = Estimate((0.95, 0.9, 0.92), MS, rates, rates)
    floor = estimates.fidelity(pair, 30 * MS) - 0.004
    time = estimates.stays_above(pair, floor, 30 * MS)
    assert floor <= estimates.fidelity(pair, time) < floor + 1e-4
    assert estimates.stays_above(replace(pair, near=(0, 0, 0), far=(0, 0, 0)), 0.5, MS) == NEVER


def test_gaussian_dephasing_goes_on_quickening_where_only_one_end_has_it():
    gaussian, none = (0.0, 0.0, 1 / (10 * MS) ** 2), (0.0, 0.0, 0.0)
    pair = estimates.of_ends((1, 1, 1), gaussian, 2 * MS, none, 2 * MS, 2 * MS)
    assert estimates.correlations(pair, 5 * MS)[0] == pytest.approx(math.exp(-(0.5**2)))

"""Times and states that SquidASM's source and tests give, and the warnings where ours differ."""

import math
import sys
import warnings

import pytest

import ebitnet

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")

PAIRS = """
def pairs(peer, requests=1, number=1):
    def run(context):
        socket = context.epr_sockets[peer]
        for _ in range(requests):
            qubits = socket.create_keep(number) if peer == "Bob" else socket.recv_keep(number)
        began = ns.sim_time()
        yield from context.connection.flush()
        took, rho = ns.sim_time() - began, get_qubit_state(qubits[-1], "", full_state=True)
        context.csockets[peer].send("seen")
        yield from context.csockets[peer].recv()
        return took, ns.qubits.fidelity(rho, ns.b00, squared=True)
    return run

def exchange(config, **size):
    (ours,), (theirs,), *_ = both(config, pairs("Bob", **size), pairs("Alice", **size))
    return ours, theirs

def stacks(names, links, clinks=None):
    return StackNetworkConfig(
        stacks=[StackConfig.perfect_generic_config(name) for name in names],
        links=[LinkConfig.perfect_config(*ends) for ends in links],
        clinks=clinks and [
            CLinkConfig(stack1=a, stack2=b, typ="default", cfg=DefaultCLinkConfig(delay=delay))
            for a, b, delay in clinks
        ],
    )
"""


def nearly(nanoseconds, within=10):
    return pytest.approx(nanoseconds, abs=within)


def said(script, body):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        script(PAIRS + body)
    return [str(each.message) for each in caught if "true state" not in str(each.message)]


@pytest.mark.parametrize(
    ("clink", "link", "requests", "number"),
    [(1e6, 1e6, 4, 1), (1e6, 2e6, 3, 6), (1e6, 1e3, 1, 10), (2e4, 1e6, 3, 1), (0, 1e6, 1, 10)],
)
def test_a_request_takes_a_handshake_and_then_a_cycle_a_pair(script, clink, link, requests, number):
    config = f"create_two_node_network(clink_delay={clink}, link_delay={link})"
    (ends,) = script(f"{PAIRS}show(exchange({config}, requests={requests}, number={number}))")
    expected = nearly((2 * clink + number * link) * requests, 10 * requests)
    assert [took for took, _ in ends] == [expected] * 2


def test_a_perfect_link_takes_a_microsecond_unless_it_says_otherwise(script):
    (((took, _), _),) = script(
        PAIRS + "show(exchange(stacks(['Alice', 'Bob'], [('Alice', 'Bob')])))"
    )
    assert took == nearly(1000)


@pytest.mark.parametrize(
    ("link", "fidelity"),
    [
        ("'perfect', {'state_delay': 1e7}", 1),
        ("'depolarise', DepolariseLinkConfig(fidelity=0.95, prob_success=0.5, t_cycle=1e7)", 0.95),
    ],
)
def test_a_pair_appears_undecayed_at_the_end_of_its_cycle(script, link, fidelity):
    (ends,) = script(f"""{PAIRS}
config = create_complete_graph_network(["Alice", "Bob"], {link}, "default", {{"delay": 1e7}})
config.stacks[0].qdevice_cfg.T2 = 1e7
show(exchange(config))""")
    assert [seen for _, seen in ends] == pytest.approx([fidelity] * 2, abs=1e-5)


def test_the_clock_runs_on_until_it_is_reset_and_to_the_last_message(script):
    times = script(f"""{PAIRS}
for delay in (5e6, 1e6):
    exchange(create_two_node_network(link_delay=delay))
    show(ns.sim_time())
ns.sim_reset()
both(create_two_node_network(clink_delay=3e6), lambda c: c.csockets["Bob"].send(""), id)
show(ns.sim_time(ns.MILLISECOND))""")
    assert times == [nearly(5e6, 20), nearly(6e6, 40), 3]


@pytest.mark.parametrize(
    ("links", "clinks", "values", "delay"),
    [
        ("['AB', 'BC', 'AC']", "[('A', 'B', 1e3), ('B', 'C', 1e3), ('A', 'C', 1e6)]", {}, 1e6),
        ("['AB', 'BC', 'AC']", "[('A', 'B', 1e3), ('B', 'C', 2e3)]", {}, 3e3),
        ("['AB']", "[('A', 'B', 1e3), ('A', 'C', 0)]", {}, 0),
        ("['AB']", "None", {}, 0),
        ("['AC']", "None", {"control.delays": [{"between": ["A", "C"], "delay": "2 ms"}]}, 2e6),
    ],
)
def test_a_message_takes_its_own_clink(script, links, clinks, values, delay):
    body = f"""{PAIRS}
def listen(context):
    yield from context.csockets["A"].recv()
    show(ns.sim_time())
programs = {{"A": Role(lambda c: c.csockets["C"].send(""), "C"), "C": Role(listen, "A")}}
run(stacks("ABC", {links}, {clinks}), programs)"""
    assert script(body, values=values) == [nearly(delay, 1)]


def test_no_stack_waits_for_another_to_end_its_round(script):
    (rounds,) = script("""
        def quick(context):
            context.csockets["Bob"].send(context.app_id)
            return ns.sim_time()
        def slow(context):
            Qubit(context.connection)
            yield from context.connection.flush()
            return (yield from context.csockets["Alice"].recv()), ns.sim_time()
        show(both(create_simple_network(["Alice", "Bob"], 0, 0, 0, 1e6), quick, slow, 3))
    """)
    assert rounds == [[0, 0, 0], [[n, nearly((n + 1) * 1e6)] for n in range(3)]]


def test_a_device_does_one_thing_at_a_time_and_an_idle_qubit_decays(script):
    (((took, excited),),) = script("""
        from netsquid_netbuilder.util.network_generation import create_single_node_network
        def work(context):
            a, b = Qubit(context.connection), Qubit(context.connection)
            a.X(); b.X(); b.H(); b.cphase(a); b.measure()
            yield from context.connection.flush()
            return ns.sim_time(), get_qubit_state(a, "Alice")[1, 1].real
        device = GenericQDeviceConfig(T1=1e5, T2=1e5, two_qubit_gate_depolar_prob=0)
        show(run(create_single_node_network("generic", device), {"Alice": Role(work)})[0])
    """)
    assert took == nearly(2 * 1e4 + 3 * 1e3 + 1e5 + 1e4)
    assert excited == pytest.approx(math.exp(-(2 * 1e3 + 1e4) / 1e5), abs=1e-4)


def test_a_one_qubit_gate_has_its_noise_and_a_breakpoint_changes_nothing(script):
    (((seen,), _),) = script("""
        from netqasm.lang.ir import BreakpointAction
        def flip(context):
            q = Qubit(context.connection); q.X()
            context.connection.insert_breakpoint(BreakpointAction.DUMP_LOCAL_STATE)
            context.connection.new_array(2, init_values=[4, 9])
            yield from context.connection.flush()
            memory = context.connection.shared_memory
            arrays = memory.get_array(0), memory.get_array_value(0, 1)
            return get_qubit_state(q, "Alice")[0, 0].real, *arrays, memory.get_array_values(0, 0, 1)
        show(both(create_two_node_network(qdevice_noise=0.4), flip, id))
    """)
    assert seen == [pytest.approx(0.2), [4, 9], 9, [4]]


def test_the_builders_have_their_own_signatures(script):
    simple, two = script("""
        from netsquid_netbuilder.util import network_generation as generation
        config = generation.create_simple_network(["A", "B"], 0.4, 0.1, 1e9, 1e4, 5, 6)
        device, link = config.stacks[0].qdevice_cfg, config.links[0].cfg
        show([link.fidelity, device.single_qubit_gate_depolar_prob, device.T2, device.init_time,
              config.clinks[0].cfg.delay, link.t_cycle])
        config = generation.create_2_node_network(qlink_typ="perfect", qlink_cfg=None)
        show([config.links[0].typ, config.stacks[1].name, NVQDeviceConfig().carbon_T2])
    """)
    assert simple == pytest.approx([0.7, 0.1, 1e9, 1e4, 5, 6])
    assert two == ["perfect", "Bob", 1.5e9]


def test_the_routines_send_their_messages_in_squidasms_order(script):
    key, ghz = script("""
        config = create_two_node_network(clink_delay=1e6)
        def end(peer):
            def run(context):
                yield from QKDRoutine.run(context, peer, peer == "Bob", 4)
            return run
        both(config, end("Bob"), end("Alice"))
        show(ns.sim_time()); ns.sim_reset()
        def lower(c):
            yield from create_ghz(c.connection, None, c.epr_sockets["Bob"], None, c.csockets["Bob"])
        def upper(c):
            yield from create_ghz(c.connection, c.epr_sockets["Alice"], None, c.csockets["Alice"])
        both(config, lower, upper)
        show(ns.sim_time())
    """)
    # Four handshakes and five messages; one message and a handshake.
    assert (key, ghz) == (nearly(13e6, 50), nearly(3e6))


def test_qubits_of_a_scripts_own_can_be_read(script):
    fidelities, populations = script("""
        import numpy as np
        from typing import Optional
        from netsquid.components import QuantumChannel
        from netsquid.qubits import ketstates, qubitapi
        from netsquid_netbuilder.util.fidelity import calculate_fidelity_epr
        def unused(channel: Optional[QuantumChannel], other: QuantumChannel | None): ...
        a, b, c = qubitapi.create_qubits(3)
        qubitapi.assign_qstate([a, b], np.diag([0.5, 0.25, 0.25, 0]))
        qubitapi.assign_qstate(c, ketstates.s1)
        singlet = np.outer([0, 1, -1, 0], [0, 1, -1, 0]) / 2
        show([qubitapi.fidelity(a, np.array([1, 0]), squared=True), qubitapi.fidelity(a, ns.s1),
              calculate_fidelity_epr(singlet, ketstates.BellIndex.PSI_MINUS)])
        show(qubitapi.reduced_dm([c, b]).diagonal().real.tolist())
    """)
    assert fidelities == pytest.approx([0.75, 0.5, 1])
    assert populations == pytest.approx([0, 0, 0.75, 0.25])


def test_a_scripts_own_module_is_not_taken_for_netsquids(script, tmp_path):
    (tmp_path / "netsquid_helpers.py").write_text("value = 3")
    assert script("import netsquid_helpers; show(netsquid_helpers.value)") == [3]
    del sys.modules["netsquid_helpers"]


MEASURED = """
from netqasm.sdk.build_epr import EprMeasBasis
def ask(c): c.epr_sockets["Bob"].create_measure(basis_local=BASIS); yield from c.connection.flush()
def take(c): c.epr_sockets["Alice"].recv_measure(); yield from c.connection.flush()
both(create_two_node_network(), ask, take)
"""
TURNED = """
def look(c):
    a, b = Qubit(c.connection), Qubit(c.connection); a.X(); a.cphase(b)
    yield from c.connection.flush()
    get_qubit_state(a, "Alice", full_state=True)
both(create_two_node_network(), look, id)
"""
NOISY = "exchange(create_two_node_network(link_noise=0.1, link_delay=1e6))"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("exchange(create_two_node_network(link_delay=1e6))", []),
        ("exchange(create_two_node_network(link_delay=100))", ["2 ns longer"]),
        ("both(create_two_node_network(), id, id); ns.sim_time()", []),
        (MEASURED.replace("BASIS", "None"), []),
        (MEASURED.replace("BASIS", "None") + "ns.sim_time()", ["2 ns longer"]),
        (MEASURED.replace("BASIS", "EprMeasBasis.X"), ["names bases", "own gates"]),
        (
            "both(create_simple_network(['Alice', 'Bob'], 0, 0, 40), id, id)",
            ["2 ns", "T1 (towards"],
        ),
        (NOISY, ["mixture over all noise"]),
        (f"ns.set_qstate_formalism(ns.QFormalism.DM); {NOISY}", []),
        (TURNED, ["another order"]),
    ],
)
def test_a_run_warns_of_the_differences_that_it_meets_and_of_no_others(script, body, words):
    texts = said(script, body)
    assert len(texts) == len(words), texts
    assert all(any(each in text for text in texts) for each in words), texts


def test_stacks_with_no_link_get_their_pairs_by_swaps_over_the_clinks(script):
    with pytest.warns(ebitnet.InputWarning, match="no link joins Bob and Alice"):
        (ends,) = script(f"""{PAIRS}
links = [("Alice", "R"), ("R", "Bob")]
show(exchange(stacks(["Alice", "Bob", "R"], links, [(*ends, 1e6) for ends in links])))""")
    # The handshake and the reservation each go there and back, and Bob then hears of the pair.
    assert ends == [[pytest.approx(n * 2e6, rel=1e-3), pytest.approx(1)] for n in (4, 5)]


def test_a_long_link_is_cut_and_its_pairs_come_by_swaps(script):
    body = f"""{PAIRS}
config = stacks(["Alice", "Bob"], [])
link = dict(length=90, p_loss_length=0)
config.links = [LinkConfig(stack1="Alice", stack2="Bob", typ="heralded", cfg=link)]
show(exchange(config))"""
    with pytest.warns(ebitnet.InputWarning, match="max_span puts repeaters between Bob and Alice"):
        (ends,) = script(body, values={"topology.max_span": "30 km"})
    assert [fidelity for _, fidelity in ends] == pytest.approx([1, 1])


def test_a_pair_that_cannot_be_made_ends_the_run_after_one_rounds_deadline(script):
    body = f"{PAIRS}both(stacks(['Alice', 'Bob'], []), pairs('Bob'), pairs('Alice'), 1000)"
    with pytest.raises(ebitnet.RunError, match="round 1 failed"):
        script(body, values={"traffic.deadline": "0.2 s"})


def test_the_qubits_that_a_round_leaves_are_free_for_the_next(script):
    assert script("""
        def keep(context):
            Qubit(context.connection), Qubit(context.connection)
            yield from context.connection.flush()
        config = create_two_node_network()
        config.stacks[0].qdevice_cfg.num_qubits = 2
        show(both(config, keep, id, 3)[0])
    """) == [[None] * 3]

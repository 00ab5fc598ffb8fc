"""NetQASM programs of our own: the SDK's corners, faults, and mistakes."""

import gc
import json
import random
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from typer.testing import CliRunner

import ebitnet
from launch.cli.main import app
from launch.programs.netqasm import plan_rounds
from tests.support import ROOT, run, scenario

HEAD = """
import random, time
import numpy as np
from netqasm.qlink_compat import RandomBasis
from netqasm.sdk import EPRSocket, Qubit
from netqasm.sdk.build_epr import EprMeasBasis
from netqasm.sdk.classical_communication.message import StructuredMessage
from netqasm.sdk.external import NetQASMConnection, Socket, get_qubit_state
from netqasm.sdk.qubit import QubitMeasureAxes, QubitMeasureBasis
from netqasm.sdk.transpile import NVSubroutineTranspiler

def main(app_config, **inputs):
    other = "bob" if app_config.app_name == "alice" else "alice"
    pairs, socket = EPRSocket(other), Socket(app_config.app_name, other)
    conn = NetQASMConnection(app_config.app_name, epr_sockets=[pairs], max_qubits=1)
"""

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")


@pytest.fixture
def folder(tmp_path):
    def write(alice="pass", bob="pass", **files):
        path = tmp_path / "app"
        path.mkdir(exist_ok=True)
        for role, body in {"alice": alice, "bob": bob}.items():
            code = textwrap.indent(textwrap.dedent(body), "    ")
            (path / f"app_{role}.py").write_text(f"{HEAD}{code}\n")
        for name, text in files.items():
            (path / f"{name}.yaml").write_text(text)
        return path

    return write


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def play(path, rounds=1, values=None):
    planned = plan_rounds(path, None, {"requests": rounds}, values or {})
    result = ebitnet.run(planned.scenario)
    assert result.summary["app_errors"] == []
    assert result.summary["qubits_leaked"] == 0
    return [tuple(each.values()) for each in planned.outcome(result)["results"]]


def test_outcomes_keep_their_values_and_containers_their_types(folder):
    alice = """
        q = Qubit(conn); q.X(); one = q.measure(); conn.flush()
        socket.send_structured(StructuredMessage("h", {"a": (one, [one]), 2: np.eye(2)}))
        return {"one": one, "all": [one], "nan": float("nan")}
    """
    bob = """
        got = socket.recv_structured().payload
        return got["a"] == (1, [1]) and got[2].trace() == 2
    """
    assert play(folder(alice, bob)) == [({"one": 1, "all": [1], "nan": None}, True)]


@pytest.mark.parametrize("axes", ["XYX", "YZY", "ZXZ"])
def test_a_measurement_in_another_basis_may_leave_its_qubit(folder, axes):
    alice = f"""
        bits = []
        for basis, turn in ((QubitMeasureBasis.X, "H"), (QubitMeasureBasis.Y, "K")):
            q = Qubit(conn); q.X(); getattr(q, turn)()
            for inplace in (True, False):
                how = dict(basis=basis, basis_rotation_axes=QubitMeasureAxes.{axes})
                bits.append(q.measure(inplace=inplace, **how))
        q = Qubit(conn); q.X(); q.reset(); bits.append(q.measure())
        conn.flush()
        return bits
    """
    assert play(folder(alice), 3) == [([1, 1, 1, 1, 0], None)] * 3


def test_a_remote_state_is_prepared_by_the_later_role_before_the_earlier_asks(folder):
    bob = """
        (made,) = pairs.create_rsp(basis_local=EprMeasBasis.X); conn.flush()
        socket.send(str(made.raw_measurement_outcome))
    """
    alice = """
        theirs = int(socket.recv())
        (q,) = pairs.recv_rsp(); q.H(); ours = q.measure(); conn.flush()
        return theirs, ours
    """
    assert {tuple(each[0]) for each in play(folder(alice, bob), 10)} == {(0, 0), (1, 1)}


def test_a_pair_that_is_measured_in_a_random_y_leaves_the_opposite_state(folder):
    """YY is -1 for the pair. The receiver reads Y by a gate, so one wrong sign cannot hide."""
    bob = """
        (made,) = pairs.create_rsp(random_basis_local=RandomBasis.XYZ); conn.flush()
        return conn.shared_memory[made.raw_measurement_outcome._address][2:4]
    """
    alice = """
        (q,) = pairs.recv_rsp(); q.K(); bit = q.measure(); conn.flush()
        return bit
    """
    rounds = play(folder(alice, bob), 30)
    assert {(ours, theirs) for ours, (theirs, basis) in rounds if basis == 2} == {(0, 1), (1, 0)}


def test_more_pairs_than_slots_are_measured_in_random_bases(folder):
    rows = """
        conn.flush()
        array = conn.shared_memory[made[0].raw_measurement_outcome._address]
        return list(zip(array[2::10], array[3::10]))
    """
    bases = "random_basis_local=RandomBasis.XZ, random_basis_remote=RandomBasis.XZ"
    alice = f"\n        made = pairs.create_measure(40, {bases}){rows}"
    bob = f"\n        socket.send(''); made = pairs.recv_measure(40){rows}"
    ((ours, theirs),) = play(folder(alice, bob), values={"hardware.memory": 2})
    seen = {(a[1], b[1], a[0] == b[0]) for a, b in zip(ours, theirs, strict=True)}
    assert seen == {(0, 0, 1), (1, 1, 1), (0, 1, 0), (0, 1, 1), (1, 0, 0), (1, 0, 1)}


def test_two_sockets_between_two_roles_keep_their_pairs_apart(folder):
    both = """
        sockets = [EPRSocket(other, n, n) for n in (0, 1)]
        with NetQASMConnection("x", epr_sockets=sockets) as conn:
            if other == "bob":
                bits = {n: sockets[n].create_keep()[0].measure() for n in (0, 1)}
            else:
                bits = {n: sockets[n].recv_keep()[0].measure() for n in (1, 0)}
        return bits[0], bits[1]
    """
    rounds = play(folder(both, both), 10)
    assert all(ours == theirs for ours, theirs in rounds)
    assert any(first != second for (first, second), _ in rounds)


def test_programs_compiled_for_nv_centres_run(folder):
    alice = """
        with NetQASMConnection("alice", compiler=NVSubroutineTranspiler) as conn:
            a, b = Qubit(conn), Qubit(conn)
            a.H(); a.cnot(b); b.X()
            bits = a.measure(), b.measure()
        return bits
    """
    assert {tuple(each[0]) for each in play(folder(alice), 10)} == {(0, 1), (1, 0)}


def test_polling_sleeping_and_timeouts_take_virtual_time(folder):
    alice = """
        try:
            socket.recv(timeout=20)
        except TimeoutError:
            pass
        else:
            return "too early"
        while True:
            try:
                return socket.recv(block=False)
            except RuntimeError:
                pass
    """
    assert play(folder(alice, "time.sleep(20.05); socket.send('late')")) == [("late", None)]


def test_global_generators_are_each_roles_own_and_nothing_is_left_changed(folder):
    draws = """
        first = random.random(), np.random.rand(), np.random.default_rng().random()
        socket.send(""); socket.recv()
        return [*first, random.random(), np.random.rand()]
    """
    before = random.getstate(), np.random.get_state()[1].tolist(), time.sleep
    rounds = play(folder(draws, draws), 2)
    assert (random.getstate(), np.random.get_state()[1].tolist(), time.sleep) == before
    assert not {"netqasm.sdk.external", "app_alice", "squidasm"} & sys.modules.keys()
    assert not hasattr(sys.modules["netqasm.sdk"], "external")
    assert len({value for each in rounds for role in each for value in role}) == 20
    reseeding = "random.seed(1); np.random.seed(1); socket.send(''); socket.recv()"
    assert play(folder(draws, reseeding), 2)[0][0] == rounds[0][0]


@pytest.mark.parametrize("handler", ["finally: socket.send('wrong'); conn.flush()", "except: pass"])
def test_a_round_that_loses_a_qubit_starts_over_cleanly(folder, handler):
    alice = f"""
        while True:
            try:
                (q,) = pairs.create_keep(); conn.flush(); time.sleep(0.01)
                bit = q.measure(); conn.flush(); socket.send(str(bit))
                return
            {handler}
    """
    bob = "bit = pairs.recv_keep()[0].measure(); conn.flush(); return socket.recv() == str(bit)"
    flow = {"folder": str(folder(alice, bob)), "requests": 1, "start": 0.1, "source": "n0.1"}
    fault = {"kind": "memory-wipe", "target": "n0.1", "at": 0.106}
    result = run("line:2", flow, fault, hardware__preset="ideal")
    assert (result.requests[0].restarts, result.summary["app_errors"]) == (1, [])
    assert result.returns == {0: {"alice": None, "bob": True}}


def test_rounds_in_flight_share_two_slots_with_other_traffic():
    flow = {"folder": str(ROOT / "examples/netqasm/teleport"), "requests": 24, "in_flight": 4}
    values = {"hardware__preset": "ideal", "hardware__memory": 2}
    result = run("ring:4", [flow, {"requests": 20, "rate": 500}], **values)
    assert result.summary["failures"] == {}
    assert result.summary["memory"]["waits"] > 0
    assert result.summary["apps"]["netqasm:teleport"]["bob.error"] == 0


NETWORK = """
nodes:
  - {name: delft, gate_fidelity: 1, qubits: [{id: 0, t1: 0, t2: 0}, {id: 1, t1: 0, t2: 0}]}
  - {name: leiden, gate_fidelity: 1, qubits: [{id: 0, t1: 0, t2: 0}]}
links:
  - {name: only, node_name1: delft, node_name2: leiden, noise_type: Depolarise, fidelity: 0.6}
"""


def test_the_folders_own_files_give_the_network_the_places_and_the_inputs(folder, tmp_path):
    alice = "pairs.create_keep(); conn.flush(); return inputs"
    path = folder(alice, "pairs.recv_keep(); conn.flush()", network=NETWORK)
    (path / "roles.yaml").write_text("alice: leiden\nbob: delft")
    (path / "alice.yaml").write_text("x: 1\ny: [2]")
    flags = ("--rounds", 2, "--input", "alice.x=5", "--json", "--out", tmp_path / "run")
    said = json.loads(command("netqasm", path, *flags).stdout)
    assert said["results"] == [{"app_alice": {"x": 5, "y": [2]}, "app_bob": None}] * 2
    assert said["rounds"][0]["nodes"] == {"alice": "leiden", "bob": "delft"}
    assert said["fidelity"]["mean"] == pytest.approx((1 + 3 * 0.6) / 4)
    assert said["warnings"] == []
    assert ebitnet.run(ebitnet.Result(said["folder"]).scenario).digest == said["digest"]


@pytest.mark.parametrize(
    ("alice", "bob", "message"),
    [
        ("Socket('alice', 'carol')", "pass", "no other role is named 'carol'"),
        ("[Qubit(conn) for _ in range(3)]; conn.flush()", "pass", "needs 3 qubits at once"),
        ("get_qubit_state(Qubit(conn))", "pass", "has not been flushed"),
        ("Socket('alice', 'bob', use_callbacks=True)", "pass", "no callbacks"),
        ("import netsquid as ns; ns.sim_run()", "pass", "uses netsquid.sim_run, which"),
        ("socket.send(Qubit(conn).measure()); socket.recv()", "pass", "flush the connection"),
        ("socket.send(object())", "pass", "cannot be sent"),
        ("pairs.recv_keep(); conn.flush()", "pairs.create_measure(); conn.flush()", "not match"),
    ],
)
def test_a_mistake_is_reported_with_its_line(folder, alice, bob, message):
    planned = plan_rounds(folder(alice, bob), None, {}, {"hardware.memory": 2})
    (error,) = ebitnet.run(planned.scenario).summary["app_errors"]
    lines = error["traceback"].splitlines()
    assert message in lines[-1]
    assert ('"app_alice.py", line 16' in lines[1], lines[2].strip()) == (True, alice)


@pytest.mark.parametrize(
    ("files", "traffic", "message"),
    [
        ({"alice": "def"}, {}, r"SyntaxError.*app_alice.py, line 16"),
        ({"roles": "alice: [1"}, {}, "roles.yaml, line 1"),
        ({"roles": "carol: delft"}, {}, "roles.yaml: there is no role 'carol'"),
        ({"roles": "alice: x\nbob: x"}, {}, "must be on different nodes"),
        ({"roles": "alice: gouda", "network": NETWORK}, {}, "which network.yaml lacks"),
        ({}, {"options.x": 1}, "options: there is no role 'x'"),
        ({}, {"options.bob": 1}, "must be a table of the role's inputs"),
    ],
)
def test_a_broken_folder_is_refused(folder, files, traffic, message):
    with pytest.raises(ebitnet.InputError, match=message):
        ebitnet.run(plan_rounds(folder(**files), None, traffic, {}).scenario)


def test_roles_that_wait_for_each_other_end_the_command_at_the_first_round(folder, tmp_path):
    path = folder("socket.recv()", "socket.recv()")
    done = command("netqasm", path, "--rounds", 1000, "--out", tmp_path / "run")
    assert done.exit_code == 1
    assert "0 of 1,000 rounds finished (failed: 1 deadline)" in done.output


def test_a_folders_own_network_is_cut_once_and_stored_whole(tmp_path):
    values = {"topology.link_length": 90, "topology.max_span": 30}
    planned = plan_rounds(ROOT / "examples/netqasm/teleport", None, {"requests": 3}, values)
    result = ebitnet.run(planned.scenario, out=tmp_path)
    assert [each["app_bob"] for each in planned.outcome(result)["results"]] == [{"error": 0}] * 3
    assert result.summary["repeaters"] == 2
    assert "-r1" not in (tmp_path / "topology.json").read_text()


def test_a_scenarios_own_table_for_the_folder_is_used():
    source = str(ROOT / "examples/netqasm-teleport.toml")
    planned = plan_rounds(ROOT / "examples/netqasm/teleport", source, {"requests": 3}, {})
    (flow,) = planned.scenario.to_dict()["traffic"]
    assert (flow["requests"], flow["roles"]["bob"]) == (3, "n3.1")


@pytest.mark.parametrize("name", ["netqasm", "squidasm"])
def test_without_the_extra_a_command_says_what_to_install(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "netqasm", None)
    done = command(name, ROOT / "examples/netqasm/teleport")
    assert done.exit_code == 2
    assert "pip install 'ebitnet[netqasm]'" in done.output


def warnings_of(path, rounds=1):
    return ebitnet.run(plan_rounds(path, None, {"requests": rounds}, {}).scenario).summary[
        "warnings"
    ]


def test_a_structured_message_passes_through_json(folder):
    alice = """
        for payload in ([(0, 1)], {0: 5, "big": 2**128}, "text"):
            socket.send_structured(StructuredMessage("h", payload))
    """
    bob = """
        first, second = (socket.recv_structured().payload for _ in range(2))
        return first == [[0, 1]], second == {"0": 5, "big": 2**128}, socket.recv()
    """
    assert play(folder(alice, bob)) == [(None, [True, True, '{"header": "h", "payload": "text"}'])]


def test_a_message_waits_in_its_turn_for_the_outcome_that_it_holds(folder):
    alice = """
        q = Qubit(conn); q.X(); bits = [q.measure()]
        socket.send_structured(StructuredMessage("bit", bits)); socket.send("after")
        bits.clear(); conn.flush()
    """
    path = folder(alice, "return socket.recv_structured().payload, socket.recv()")
    assert play(path) == [(None, [[1], "after"])]
    (warning,) = warnings_of(path)
    assert "netqasm 2.3 would send 0" in warning


@pytest.mark.parametrize(
    ("alice", "bob", "words"),
    [
        ("time.sleep(1)", "pass", "take virtual time"),
        ("try: socket.recv(block=False)\nexcept RuntimeError: pass", "pass", "take virtual time"),
        ("Qubit(conn); conn.flush(block=False)", "pass", "flush(block=False)"),
        ("pairs.create_keep(max_time=5); conn.flush()", "pairs.recv_keep(); conn.flush()", "max_"),
        ("pairs.create_measure(); conn.flush()", "pairs.recv_measure(); conn.flush()", "own gates"),
    ],
)
def test_a_run_that_meets_a_difference_says_so_once(folder, alice, bob, words):
    (warning,) = warnings_of(folder(alice, bob), rounds=2)
    assert words in warning


SHARED = """
import logging, queue
import numpy as np
class Box:
    count = 0
box, board, line, counts, limit = Box(), {"a": [0]}, queue.Queue(), np.zeros(2), float("nan")
log = logging.getLogger("shared")
"""


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ("shared.board['a'][0] = 7", "board"),
        ("shared.box.value = 7", "box"),
        ("shared.Box.count += 1", "Box"),
        ("shared.line.put(7)", "line"),
        ("shared.counts[1] = 7", "counts"),
        ("shared.bit = Qubit(conn).measure()", "bit"),
        ("shared.log.debug(shared.board); global own; own = 1", None),
    ],
)
def test_a_value_that_is_left_in_a_module_is_warned_of(folder, change, name):
    path = folder(f"import shared; {change}", "import shared")
    (path / "shared.py").write_text(SHARED)
    named = [text.partition(",")[0] for text in warnings_of(path)]
    assert named == ([f"alice changed shared.{name}"] if name else [])


def test_a_value_that_is_left_for_the_next_round_is_warned_of(folder):
    (warning,) = warnings_of(folder("global own; own = 1"), rounds=2)
    assert warning.startswith("alice changed app_alice.own")


def test_a_program_may_import_netsquid_and_read_states_with_it(folder):
    alice = """
        import netsquid.components.qchannel, netsquid as ns
        from netsquid.qubits import qubitapi
        from netqasm.sdk.toolbox.sim_states import qubit_from
        q = Qubit(conn); q.H(); conn.flush()
        before = ns.sim_time(); time.sleep(0.002)
        fidelity = qubitapi.fidelity(qubit_from(0, 0), get_qubit_state(q), squared=True)
        return fidelity, (ns.sim_time() - before) / ns.MILLISECOND
    """
    assert play(folder(alice)) == [(pytest.approx([0.5, 2], rel=1e-5), None)]
    assert [name for name in sys.modules if name.startswith("netsquid")] == []


def test_each_rotation_and_preparation_has_the_networks_noise_and_time(folder):
    alice = """
        import netsquid as ns
        q = Qubit(conn); q.rot_Z(1, 1); q.rot_Z(1, 2)
        before = ns.sim_time(); conn.flush()
        return get_qubit_state(q)[1, 1].real, ns.sim_time() - before
    """
    network = NETWORK.replace("gate_fidelity: 1", "gate_fidelity: 0.9")
    path = folder(alice, network=network, roles="alice: delft\nbob: leiden")
    (((flipped, took), _),) = play(path)
    assert (flipped, took) == (pytest.approx((1 - 0.9**3) / 2), pytest.approx(102_000, abs=5))


@pytest.fixture
def explorer(folder, tmp_path):
    """An application's root, as the Quantum Network Explorer lays it out."""
    root = tmp_path / "root"
    (root / "config").mkdir(parents=True)
    folder("return inputs", "return inputs").rename(root / "src")
    values = [{"name": n, "default_value": 25, "scale_value": "pi"} for n in ("shots", "angle")]
    inputs = [{"roles": ["Alice", "Bob"], "values": values}]
    (root / "config/application.json").write_text(json.dumps(inputs))
    return root


@pytest.mark.parametrize("inner", [".", "src"])
def test_an_explorer_application_has_the_defaults_of_its_config(explorer, inner):
    (explorer / "src/bob.yaml").write_text("angle: 2")
    (explorer / "src/network.yaml").write_text(
        NETWORK.replace("delft", "alice").replace("leiden", "bob")
    )
    assert play(explorer / inner) == [({"shots": 25, "angle": 25}, {"shots": 25, "angle": 2})]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("config/application.json", '[{"roles": []}]', "application.json must list.*`values`"),
        ("src/bob.yaml", "x: &x [*x]", "bob.yaml: .*over 2,000,000 values"),
        ("src/bob.yaml", f"x: {'[' * 200}", "bob.yaml: line 1: nested more than"),
        ("src/bob.yaml", "- 1", "bob.yaml must hold lines"),
    ],
)
def test_inputs_that_are_broken_or_too_large_are_refused(explorer, name, text, message):
    (explorer / name).write_text(text)
    with pytest.raises(ebitnet.InputError, match=message):
        plan_rounds(explorer, None, {}, {})


def test_a_file_that_netqasms_command_would_run_is_named(folder):
    path = folder()
    (path / "post_function.py").write_text("")
    with pytest.warns(ebitnet.InputWarning, match="post_function.py is not used"):
        plan_rounds(path, None, {}, {})


def test_runs_in_two_threads_are_those_in_turn_and_leave_nothing_changed(folder):
    # Each waits on the wall clock while it is among its stand-ins, so the other thread gets in.
    body = """
        import threading
        for _ in range(3):
            threading.Event().wait(0.002); socket.send(str(random.random())); heard = socket.recv()
        return heard
    """
    path = folder(body, body)

    def state():
        return time.sleep, np.random.default_rng, list(sys.meta_path), gc.get_threshold()

    def go(seed):
        return play(path, 4, {"seed": seed})

    in_turn, before = [go(1), go(2)], state()
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(go, (1, 2))) == in_turn
    assert state() == before


def test_a_cluster_refuses_another_thread_while_a_program_waits(folder):
    flow = {"folder": str(folder("time.sleep(0.01)")), "requests": 1, "start": 0.1}
    with ebitnet.Cluster(scenario("line:2", flow)) as cluster, ThreadPoolExecutor(1) as pool:
        pool.submit(cluster.advance, "1 ms").result()
        cluster.advance(0.105 - cluster.time)
        with pytest.raises(ebitnet.InputError, match="cannot change threads"):
            pool.submit(cluster.advance, "1 ms").result()
        cluster.advance("20 ms")
    assert [request.status for request in cluster.result.requests] == ["delivered"]

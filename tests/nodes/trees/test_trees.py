"""Trees past the easy case: losses, small memories, floors, lookups and many parties."""

import pytest
from msgspec.structs import replace

import ebitnet
from emulator.messages.chains import Leg
from launch.output.results.folder import FORMAT
from launch.output.results.story import tell
from launch.output.results.trace import read_trace
from nodes.network.tree.branch import Branch
from nodes.routing.steiner import Atlas
from tests.physics.lab import exactly, figures
from tests.support import run, scenario

IDEAL = {"hardware__preset": "ideal", "topology__link_length": "1 km"}
FIBRES = IDEAL | {"routing__scheme": "shortest-path", "topology__edge_nodes": 0}


def ghz(source, *destinations, **keys):
    flow = {"app": "ghz", "source": source, "destination": list(destinations)}
    return flow | {"requests": 1, "in_flight": 1, "deadline": 5} | keys


def assert_flawless(result):
    summary = result.summary
    assert (summary["failures"], summary["app_errors"]) == ({}, [])
    assert summary["timeouts"]["total"] == summary["requests"]["restarts"] == 0
    assert figures(result)["fidelity"] == exactly(1)
    assert summary["fidelity"]["min"] == exactly(1)


def test_a_failed_fusion_costs_only_what_it_joined():
    """The fusion at n2 joins two pairs, and the one at n1 joins those with the source's pair."""
    result = run(
        "line:4", ghz("n0", "n1", "n2", "n3", pairs=60), **FIBRES, hardware__swap_success=0.5
    )
    assert_flawless(result)
    ebits, fates = result.summary["ebits"], result.summary["fates"]
    assert fates["delivered"] == 180
    assert fates["failed_swap"] == ebits["elementary_pairs"] - 180
    # Each success at n2 leads to one try at n1, which succeeds once for each state.
    tries_at_n1 = ebits["swaps"] - ebits["swaps_failed"] - 60
    assert tries_at_n1 == pytest.approx(120, abs=4 * 11)
    assert ebits["elementary_pairs"] == 2 * (ebits["swaps"] - tries_at_n1) + tries_at_n1


@pytest.mark.parametrize("rule", ["storage", "age"])
def test_no_qubit_of_a_state_outlasts_its_cutoff(rule):
    values = {"hardware__bell_efficiency": 0.1, "hardware__attempt_rate": "1 kHz"}
    values |= {"hardware__cutoff": "12 ms", "hardware__cutoff_rule": rule, "hardware__t2": "1 s"}
    result = run("line:4", ghz("n1", "n0", "n2", "n3", pairs=15), **FIBRES, **values)
    summary = result.summary
    assert (summary["failures"], summary["requests"]["restarts"]) == ({}, 0)
    assert summary["fates"]["expired"] == summary["ebits"]["elementary_pairs"] - 45 > 0
    # Six qubits dephase for 12 ms at the most.
    assert summary["fidelity"]["min"] > 1 - 6 * 0.012 / 2


@pytest.mark.parametrize("edge_nodes", [0, 2])
def test_two_slots_are_enough_for_any_tree_of_fibres(edge_nodes):
    values = FIBRES | {"topology__edge_nodes": edge_nodes, "hardware__memory": 2}
    flow = {"app": "ghz", "parties": 6, "requests": 3, "pairs": 2, "in_flight": 1, "deadline": 5}
    result = run("grid:3x3", flow, **values, hardware__swap_success=0.9)
    assert_flawless(result)
    assert 0 < result.summary["requests"]["packets_resent"] <= 3


def test_a_hub_with_a_small_memory_takes_its_branches_in_turn():
    values = IDEAL | {"topology__edge_nodes": 6, "hardware__memory": 4}
    result = run("line:2", ghz(*[f"n0.{n}" for n in range(1, 7)]), **values)
    assert_flawless(result)
    assert result.summary["requests"]["packets_resent"] == 0


def test_a_tree_that_cannot_fit_is_refused_with_the_memory_that_would_do():
    values = FIBRES | {"hardware__nodes": {"n1": {"memory": 1}}, "run__checks": "warn"}
    summary = run("line:3", ghz("n0", "n1", "n2", deadline=0.1), **values).summary
    assert (summary["failures"], summary["memory"]["needed"]) == ({"memory": 1}, {"n1": 2})


@pytest.mark.parametrize(("floor", "failures"), [(0.93, {}), (0.9999, {"low-fidelity": 2})])
def test_min_fidelity_is_that_of_the_whole_state(floor, failures):
    """Each raw pair is above the lower floor, and their state is at 0.885."""
    values = FIBRES | {"hardware__link_fidelity": 0.97, "routing__purification_rounds": 2}
    flow = ghz("n0", "n1", "n2", "n3", "n4", requests=2, min_fidelity=floor)
    result = run("line:5", flow, **values, run__checks="warn")
    assert result.summary["failures"] == failures
    assert len(result.pairs) == 8 * (not failures)
    assert all(pair.fidelity >= floor for pair in result.pairs)


def test_destinations_that_are_linked_share_one_lookup():
    values = IDEAL | {"routing__k": 2, "routing__lookup": "classical", "topology__edge_nodes": 2}
    flow = ghz("n0.1", "n9.1", "n9.2", "n10.1", "n11.1")
    tree, star = (run("line:12", flow, **values, routing__multipartite=m) for m in ("tree", "star"))
    assert_flawless(tree)
    assert (tree.summary["lookups"]["total"], star.summary["lookups"]["total"]) == (1, 4)
    assert {pair.case for pair in tree.pairs} < {"II", "III"}


def test_a_steiner_tree_leaves_the_shortest_paths_where_that_saves_fibres():
    atlas = Atlas(100)
    for start, path in [(0, (1, 2, 3)), (0, (4, 5, 6)), (6, (3,)), (2, (~7, 8))]:
        atlas.add_path(start, path)
    edges = atlas.tree(0, dict.fromkeys((3, 6, 8), "I"))
    assert [(edge.parent, edge.child, edge.legs) for edge in edges] == [
        (0, 2, (Leg(2, (1, 2)),)),
        (2, 3, (Leg(3, (3,)),)),
        (3, 6, (Leg(6, (6,)),)),
        (2, 8, (Leg(8, (~7, 8)),)),
    ]


def test_a_wiped_memory_costs_only_its_own_branch():
    """The slow fibre keeps the state waiting, while n1 loses its pair with n0."""
    values = FIBRES | {"hardware__attempt_rate": "10 Hz", "control__heartbeat": "1 s"}
    wipe = {"kind": "memory-wipe", "target": "n1", "at": 0.25}
    slow = {"kind": "link-degrade", "target": ["n1", "n2"], "loss": 10, "at": 0, "duration": 20}
    flow = ghz("n3", "n0", "n1", "n2", deadline=30)
    result = run("line:4", flow, [slow, wipe], **values)
    assert result.summary["failures"] == {}
    assert figures(result)["fidelity"] == exactly(1)
    assert result.summary["requests"]["restarts"] == 0
    assert (result.summary["fates"]["fault"], result.summary["ebits"]["elementary_pairs"]) == (1, 4)


def test_a_state_that_joins_other_qubits_than_its_source_claims_is_caught(monkeypatch):
    honest = Branch.on_joined
    monkeypatch.setattr(
        Branch,
        "on_joined",
        lambda self, news: honest(self, replace(news, members=news.members[-1:])),
    )
    monkeypatch.setattr("nodes.apps.ghz.Ghz.source", lambda _self, node: node.ghz())
    monkeypatch.setattr("nodes.apps.ghz.Ghz.destination", lambda _self, node: node.sleep(0))
    with pytest.warns(ebitnet.InputWarning, match="broke its own rules"):
        result = ebitnet.run(scenario("line:3", ghz("n0", "n1", "n2"), **FIBRES))
    assert result.summary["violations"]["misjoined_pairs"] == 1


@pytest.mark.parametrize("method", ["tree", "star"])
def test_roles_hold_several_states_beside_a_pair(method):
    flow = {"app": "tests.nodes.trees.tree_apps:Hoard", "requests": 6, "in_flight": 2}
    result = run("ring:4", flow, **FIBRES, routing__multipartite=method)
    assert len(result.returns) == 6
    for bits in result.returns.values():
        assert bits["a"] == bits["b"] == [*bits["c"], bits["a"][2]]


def test_one_party_is_told_that_it_needs_more():
    result = run("line:2", {"app": "tests.nodes.trees.tree_apps:Alone", "requests": 1})
    assert "ghz() takes 2 to 16 parties, not 1" in result.summary["app_errors"][0]["traceback"]


def test_one_packet_splits_and_the_trace_tells_of_it(tmp_path):
    made = scenario("line:3", ghz("n0.1", "n1.1", "n2.1"), **IDEAL)
    ebitnet.run(made, out=tmp_path, trace=True)
    (trace,) = tmp_path.glob("trace*")
    packets = [m for *_, m in read_trace(trace) if type(m).__name__ == "TreePacket"]
    assert [len(each.header.destinations) for each in packets] == [2, 2, 1, 1, 1]
    lines = tell(trace, FORMAT, 0, list("abcdefghi"))
    assert {"AskLinks", "Commit", "Joined", "Fuse", "DeliverGhz"} <= {
        line.message for line in lines
    }


@pytest.mark.filterwarnings("ignore:.*were sampled")
def test_sixteen_parties_get_one_state():
    result = run("grid:4x4", {"app": "ghz", "parties": 16, "requests": 1}, **FIBRES)
    assert_flawless(result)
    assert result.requests[0].elementary_pairs == 15
    assert result.summary["sampled_states"] == 1

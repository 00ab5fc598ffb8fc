"""The checks before a run. Each suggested fix is taken from the message and tried."""

import math
import re
import warnings

import networkx as nx
import pytest

import ebitnet
from tests.physics.lab import finish, scenario, swapped

DEFAULT = {"hardware.preset": "default"}
EDGES = {"topology.edge_nodes": 1}


def refusal(experiment):
    with pytest.raises(ebitnet.InputError, match=r"run\.checks=warn") as caught:
        ebitnet.run(experiment)
    return str(caught.value).partition(". To run it anyway")[0]


def suggested(text):
    flags = dict(re.findall(r"--set ([\w.]+)=([\w.+-]+)", text))
    assert flags, text
    return {key: float(v) if re.fullmatch(r"[\d.e-]+", v) else v for key, v in flags.items()}


def works(experiment):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ebitnet.InputWarning)
        summary = finish(experiment).summary
    assert summary["failures"] == {}
    assert summary["pairs"] > 0


@pytest.mark.parametrize(
    ("values", "traffic", "named"),
    [
        (DEFAULT | {"topology.link_length": "900 km"}, {}, "n0 to n1 loses 180 dB"),
        (
            {"hardware.preset": "trapped-ion", "hardware.cutoff": 1, "topology.link_length": 300},
            {},
            "n0 to n1 loses 75 dB",
        ),
        (
            DEFAULT | EDGES | {"topology.edge_link_length": "500 km"},
            {"source": "n0.1"},
            "n0 to n0.1 loses 100 dB",
        ),
        (DEFAULT | {"hardware.cutoff": "30 us"}, {}, "ebits over the link from n0 to n1"),
        ({"hardware.attempt_rate": "50 Hz", "hardware.cutoff": "20 ms"}, {}, "have expired"),
        (
            {"hardware.link_fidelity": 0.8, "routing.purification_rounds": 1},
            {"destination": "n1", "min_fidelity": 0.9},
            "traffic.0.min_fidelity = 0.9: .* 0.8381 at most",
        ),
        (
            {"hardware.link_fidelity": 0.8, "hardware.memory": 2},
            {"destination": "n1", "min_fidelity": 0.9},
            "hardware.memory=3",
        ),
        (
            {
                "hardware.link_fidelity": 0.95,
                "hardware.gate_error": 0.01,
                "routing.purification_rounds": 0,
            },
            {"min_fidelity": 0.9},
            "0.8968 at most",
        ),
        (
            {
                "hardware.link_fidelity": 0.9,
                "routing.purification_rounds": 0,
                "routing.target_fidelity": 0.92,
                "topology.source": "line:2",
            },
            {"destination": "n1"},
            "routing.target_fidelity = 0.92: the link from n0 to n1",
        ),
        (
            {"hardware.memory": 1},
            {"destination": "n1", "app": "teleport"},
            "2 qubits at once at n0",
        ),
        (
            EDGES | {"hardware.nodes": {"n0.1": {"memory": 1}}, "routing.multipartite": "star"},
            {"source": "n0.1", "destination": ["n1.1", "n2.1"], "app": "ghz"},
            "ghz needs 2 qubits at once at n0.1,",
        ),
    ],
)
def test_a_refusal_names_the_cause_and_a_fix_that_works(values, traffic, named):
    experiment = scenario(3, values, requests=5, in_flight=1, **traffic)
    text = refusal(experiment)
    assert re.search(named, text)
    works(experiment.with_values(suggested(text)))


def test_a_continental_network_is_told_to_add_repeaters():
    values = DEFAULT | EDGES | {"topology.source": "topozoo/Abilene", "topology.link_length": None}
    experiment = scenario(2, values, source="random", destination="random", requests=10)
    flags = suggested(refusal(experiment))
    assert list(flags) == ["topology.max_span"]
    works(experiment.with_values(flags))


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        ({}, ["topology.max_span"]),
        ({"topology.max_span": "400 km"}, ["topology.max_span"]),
        ({"hardware.links": [{"between": ["n0", "n1"], "length": 900}]}, ["topology.max_span"]),
        ({"hardware.swap_success": 0.8}, ["topology.max_span"]),
        ({"hardware.memory": 1}, ["topology.max_span", "hardware.repeaters.memory"]),
        ({"hardware.swap_success": 0.1}, ["topology.length_scale"]),
    ],
)
def test_a_long_fibre_is_told_of_repeaters_unless_they_would_not_do(values, keys):
    experiment = scenario(2, DEFAULT | {"topology.link_length": 700} | values, pairs=5)
    flags = suggested(refusal(experiment))
    assert list(flags) == keys
    works(experiment.with_values(flags))


def test_the_advice_counts_the_repeaters_and_their_processes():
    values = DEFAULT | {"topology.link_length": 700, "run.mode": "processes"}
    text = refusal(scenario(300, values | {"hardware.cutoff": 10}, destination="n1"))
    max_span = float(suggested(text)["topology.max_span"].removesuffix("km"))
    assert f"run.mode=inline, for {299 * (math.ceil(700 / max_span) - 1):,} repeaters" in text


def test_the_advice_says_if_little_entanglement_will_be_left():
    values = DEFAULT | {"topology.link_length": 700, "hardware.link_fidelity": 0.85}
    text = refusal(scenario(2, values | {"hardware.gate_error": 0, "hardware.readout_error": 0}))
    assert f"7 spans leave a fidelity of {swapped(*[0.85] * 7):.2f} at most" in text


def test_a_span_with_its_own_length_is_told_to_change_that():
    link = {"between": ["n0", "n0-n1-r1"], "length": "700 km"}
    values = DEFAULT | {"topology.link_length": 100, "topology.max_span": 50}
    text = refusal(scenario(2, values | {"hardware.links": [link]}))
    assert "n0 to n0-n1-r1 loses 140 dB and will deliver nothing" in text
    link["length"] = re.search(r'length = "(.*?)" in hardware.links', text)[1]
    works(scenario(2, values | {"hardware.links": [link]}))


@pytest.mark.parametrize(
    "values",
    [
        {"hardware.repeaters.memory": 1},
        {"hardware.memory": 1},
        {"hardware.nodes": {"n0-n1-r2": {"memory": 1}}},
    ],
)
def test_a_repeater_needs_two_slots(values):
    experiment = scenario(2, {"topology.max_span": "300 m"} | values)
    text = refusal(experiment)
    assert re.search(r"the repeater n0-n1-r\d has memory for one qubit", text)
    works(experiment.with_values(suggested(text)))


def test_repeaters_are_processes():
    values = {"topology.max_span": "1 m", "run.mode": "processes"}
    with pytest.raises(ebitnet.InputError, match=r"1,003 processes \(999 for repeaters\)"):
        ebitnet.run(scenario(2, values))


def test_a_target_counts_the_swaps_of_repeaters():
    values = {"hardware.link_fidelity": 0.95, "topology.max_span": "500 m"}
    values |= {"routing.target_fidelity": 0.92, "routing.purification_rounds": 0}
    experiment = scenario(2, values)
    text = refusal(experiment)
    assert "the link from n0 to n1 can reach a fidelity of 0.9033 at most" in text
    works(experiment.with_values(suggested(text)))


def test_repeaters_do_not_count_among_the_nodes_that_a_dead_link_cuts_off():
    """Three of the four ESPs stay joined, though most repeaters lie beyond the dead span."""
    links = [
        {"between": ["n2", "n3"], "length": 100},
        {"between": ["n2", "n2-n3-r1"], "fixed_loss": 200},
    ]
    values = {"topology.max_span": 10, "hardware.links": links}
    experiment = scenario(4, values, source="random", destination="random", requests=0)
    with pytest.warns(ebitnet.InputWarning, match="will deliver nothing"):
        finish(experiment)


def test_slow_optics_are_told_to_wait_longer():
    experiment = scenario(2, {"hardware.preset": "nv"}, deadline=1)
    with pytest.warns(ebitnet.InputWarning, match="needs 45 s for a pair") as caught:
        assert finish(experiment).summary["failures"] == {"deadline": 1}
    deadline = re.search(r'deadline to "(.*?)"', str(caught[0].message))[1]
    works(experiment.with_values({"traffic.0.deadline": deadline}))


def test_the_highest_fidelity_on_offer_can_be_had():
    experiment = scenario(2, {"hardware.link_fidelity": 0.8, "hardware.gate_error": 0.02})
    text = refusal(experiment.with_values({"traffic.0.min_fidelity": 0.999}))
    assert "improve hardware.link_fidelity, gate_error or readout_error" in text
    reach = float(re.search(r"fidelity of ([\d.]+) at most", text)[1])
    works(experiment.with_values({"traffic.0.min_fidelity": reach}))


def from_file(nodes=(), links=(), **traffic):
    """A line of three, whose topology gives these values itself."""
    graph = nx.path_graph(["a", "b", "c"])
    graph.add_nodes_from(list(graph), **dict(nodes))
    graph.add_edges_from(list(graph.edges), km=1, **dict(links))
    flow = {"source": "a", "destination": "c", "requests": 3, "in_flight": 1} | traffic
    document = {"hardware": {"preset": "ideal"}, "run": {"mode": "inline"}, "traffic": [flow]}
    return ebitnet.Scenario.from_graph(graph, document)


@pytest.mark.parametrize(
    "given",
    [
        {"nodes": {"memory": 1}},
        {"nodes": {"memory": 1}, "app": "teleport"},
        {"nodes": {"cutoff": "30 us"}},
        {"nodes": {"memory": 2}, "links": {"fidelity": 0.9}, "min_fidelity": 0.9},
    ],
)
@pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")
def test_advice_beats_the_values_of_the_topology(given):
    experiment = from_file(**given).with_values({"topology.edge_nodes": 0})
    said = " ".join(ebitnet.plan(experiment).to_dict()["warnings"])
    works(experiment.with_values(suggested(said)))


@pytest.mark.parametrize("scheme", ["partial-anchor", "full-mesh"])
@pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")
def test_a_plan_names_memory_that_is_enough(scheme):
    experiment = from_file({"memory": 3}).with_values({"routing.scheme": scheme})
    (text,) = ebitnet.plan(experiment).to_dict()["warnings"]
    assert ebitnet.plan(experiment.with_values(suggested(text))).to_dict()["warnings"] == []


def test_a_link_that_waits_for_its_herald_is_not_told_to_try_faster():
    experiment = scenario(2, {"hardware.preset": "nv", "topology.link_length": "20 km"}, deadline=1)
    text = refusal(experiment)
    assert "hardware.modes" in text
    assert "attempt_rate" not in text


@pytest.mark.parametrize(
    "values",
    [
        {"hardware.link_fidelity": 0.9, "traffic.min_fidelity": 1},
        {"hardware.link_fidelity": 0.9, "policy.min_fidelity": 1, "routing.purification_rounds": 8},
        {"hardware.link_fidelity": 0.9999, "routing.target_fidelity": 1},
        {"hardware.t2": 1, "traffic.min_fidelity": 1},
    ],
)
def test_no_number_of_rounds_reaches_one(values):
    text = refusal(scenario(2, values))
    assert "no number of purification rounds" in text
    assert "--set" not in text


def test_perfect_hardware_does_reach_one():
    works(scenario(3, min_fidelity=1))


def test_a_fault_after_the_end_is_named():
    fault = {"kind": "crash", "target": "n0", "at": 2}
    with pytest.warns(ebitnet.InputWarning, match="faults.0 starts at 2 s, after the run ends"):
        ebitnet.plan(scenario(2, {"duration": 1, "faults": [fault]}))


def test_a_dead_link_that_the_traffic_avoids_is_only_a_warning():
    link = {"between": ["n1", "n2"], "length": "700 km"}
    with pytest.warns(ebitnet.InputWarning, match="n1 to n2 .* will deliver nothing"):
        result = finish(scenario(3, DEFAULT | {"hardware.links": [link]}, destination="n1"))
    assert result.summary["failures"] == {}


@pytest.mark.parametrize(
    ("values", "traffic"),
    [
        (DEFAULT | {"topology.link_length": "900 km"}, {}),
        (DEFAULT | {"hardware.cutoff": "50 us"}, {"deadline": "50 ms"}),
        ({"hardware.link_fidelity": 0.8, "hardware.memory": 2}, {"min_fidelity": 0.9}),
        (
            EDGES | {"hardware.nodes": {"n0.1": {"memory": 1}}, "routing.multipartite": "star"},
            {"source": "n0.1", "destination": ["n1.1", "n2.1"], "app": "ghz"},
        ),
    ],
)
def test_what_is_refused_really_delivers_nothing(values, traffic):
    with pytest.warns(ebitnet.InputWarning):
        result = finish(scenario(3, values | {"run.checks": "warn"}, **traffic))
    assert result.summary["requests"]["delivered"] == 0

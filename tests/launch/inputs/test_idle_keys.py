"""Keys with no effect are named, the warnings are true, and their advice works."""

import re
import warnings
from importlib.util import find_spec

import pytest

import ebitnet
from launch.inputs.scenario.overrides import parse_assignments
from launch.runtime.checked_scenario import CheckedScenario
from launch.runtime.run_to_end import replay
from launch.studies.sweep.grid import Grid, parse_axes
from tests.support import ROOT, scenario

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")


def idle(experiment):
    return CheckedScenario(experiment).idle


@pytest.fixture
def path(tmp_path):
    (tmp_path / "links.csv").write_text("source,target,km,fidelity\nQuay,Mill,10,0.95\n")
    (tmp_path / "s.toml").write_text(
        'topology = {source = "links.csv", edge_nodes = 0}\nhardware.preset = "ideal"\n'
        'run.mode = "inline"\n[[traffic]]\nrequests = 3\n'
    )
    return tmp_path / "s.toml"


def test_an_overridden_key_is_named_and_can_be_made_to_win(path, tmp_path):
    experiment = ebitnet.Scenario.load(path, {"hardware.link_fidelity": 0.7})
    (text,) = ebitnet.run(experiment).summary["warnings"]
    assert re.match("hardware.link_fidelity has no effect: .* by the topology", text)
    followed = experiment.with_values(parse_assignments(re.findall(r"--set (\S+)", text)))
    result = ebitnet.run(followed, out=tmp_path / "run")
    assert result.summary["fidelity"]["mean"] == pytest.approx(0.7)
    assert result.summary["warnings"] == []
    assert replay(result.folder, {}, None, False).digest == result.digest


def test_a_stored_scenario_is_not_warned_of_its_defaults(path, tmp_path):
    result = ebitnet.run(ebitnet.Scenario.load(path), out=tmp_path / "run")
    stored = ebitnet.Scenario.load(result.folder / "scenario.toml")
    again = ebitnet.run(stored)
    assert (again.digest, again.summary["warnings"]) == (result.digest, [])
    assert idle(ebitnet.Scenario.from_dict(scenario("line:2").to_dict())) == {}
    assert idle(ebitnet.Scenario.load(ROOT / "tests/formats/1/run/scenario.toml")) == {}
    for key, value in {"hardware.link_fidelity": 1, "hardware.preset": "nv"}.items():
        assert list(idle(stored.with_values({key: value}))) == [key]
    edited = result.folder / "scenario.toml"
    edited.write_text(edited.read_text().replace("link_fidelity = 1.0", "link_fidelity = 0.7"))
    assert list(idle(ebitnet.Scenario.load(edited))) == ["hardware.link_fidelity"]


def test_a_key_that_reaches_only_a_part(path):
    values = {"hardware.link_fidelity": 0.7, "topology.edge_nodes": 1}
    (text,) = idle(ebitnet.Scenario.load(path, values)).values()
    assert "holds only for the links to edge nodes" in text
    with (path.parent / "links.csv").open("a") as file:
        file.write("Mill,Tower,5,\n")
    (text,) = idle(ebitnet.Scenario.load(path, values)).values()
    assert "overridden for 1 of the 2 links" in text
    path.write_text("hardware.link_fidelity = 0.7\n" + path.read_text())
    assert idle(ebitnet.Scenario.load(path)) == {}


@pytest.mark.parametrize(
    ("others", "key", "value"),
    [
        ({"routing.scheme": "shortest-path"}, "routing.k", 1),
        ({"routing.scheme": "full-mesh"}, "routing.anchors", "random"),
        ({"routing.scheme": "full-anchor", "routing.k": 1}, "routing.anchors", "random"),
        ({"routing.k": 1}, "routing.tracked", "random"),
        ({"routing.k": 1}, "routing.m", 0),
        ({"topology.edge_nodes": 0}, "topology.edge_link_length", 5),
        ({}, "topology.seed", 5),
        ({}, "topology.encoding", "cp1251"),
        (
            {"topology.source": "gabriel/5/0", "topology.length_scale": 0.01},
            "topology.link_length",
            5,
        ),
        ({"hardware.heralding": "sender-receiver"}, "hardware.bell_efficiency", 0.1),
        ({"hardware.force.modes": 100}, "hardware.modes", 1),
        ({}, "traffic.hot_share", 0.1),
        ({"traffic.destination": "n1.1"}, "traffic.0.hot_spots", ["n2.1"]),
    ],
)
def test_a_key_that_is_called_idle_changes_nothing(others, key, value):
    plain = scenario("ring:5", {"requests": 4}).with_values(others)
    changed = plain.with_values({key: value})
    assert (idle(plain), list(idle(changed))) == ({}, [key])
    assert idle(changed.with_values({key: None})) == {}
    assert ebitnet.run(changed).pairs == ebitnet.run(plain).pairs


def test_keys_that_have_an_effect_are_left_alone(path):
    values = {"topology.seed": 1, "topology.link_length": 5, "routing.m": 1, "hardware.t2": 2}
    assert idle(scenario("waxman:5").with_values(values)) == {}
    (path.parent / "links.csv").write_text("source,target\nQuay,Mill\n")
    assert idle(ebitnet.Scenario.load(path, {"topology.link_length": 5})) == {}
    for example in (ROOT / "examples").glob("*.toml"):
        # `make lowest` has no extras.
        if "netqasm" not in example.name or find_spec("netqasm"):
            assert idle(ebitnet.Scenario.load(example)) == {}, example


def sweep(path, fixed, axis):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        grid = Grid(str(path), fixed, parse_axes([axis]), 1, lambda *_: None)
    return grid, [str(warning.message) for warning in caught]


def test_a_flat_sweep_is_told_what_to_vary(path):
    _, (text,) = sweep(path, {}, "hardware.link_fidelity=0.7,0.8")
    grid, said = sweep(path, {}, re.search(r"--vary (\S+)", text)[1])
    means = [ebitnet.run(job.scenario()).summary["fidelity"]["mean"] for job in grid.jobs]
    assert (means, said) == (pytest.approx([0.7, 0.8]), [])


def test_a_sweep_may_fix_a_key_that_only_some_points_use(path):
    grid, said = sweep(path, {"routing.k": 1}, "routing.scheme=shortest-path,full-anchor")
    assert said == []
    assert idle(grid.jobs[0].scenario()) == {}


def test_built_in_names_ignore_case():
    given = scenario("line:2", {"app": " QKD"}, routing__metric="Hops").to_dict()
    assert (given["traffic"][0]["app"], given["routing"]["metric"]) == ("qkd", "hops")


@pytest.mark.parametrize("key", ["t1", "t2", "cutoff", "nodes.n0.cutoff"])
@pytest.mark.parametrize("value", [0, -1, "0 ms"])
def test_no_lifetime_is_answered_with_never(key, value):
    with pytest.raises(ebitnet.InputError, match=f'{key} = .*write "never"'):
        scenario("line:2").with_values({f"hardware.{key}": value})
    assert (
        idle(scenario("line:2", hardware__t1="never").with_values({f"hardware.{key}": "never"}))
        == {}
    )


CUT = {"topology.max_span": "10 km"}


@pytest.mark.parametrize(
    ("values", "key", "reason"),
    [
        ({"topology.max_span": "20 km"}, "topology.max_span", "the longest fibre has 20 km"),
        ({"hardware.repeaters.t2": 2}, "hardware.repeaters.t2", "there are no repeaters"),
        (
            CUT | {"hardware.repeaters.memory": 4, "hardware.force.memory": 8},
            "hardware.repeaters.memory",
            "hardware.force.memory overrides it",
        ),
        (
            CUT | {"hardware.repeaters.memory": 4, "hardware.nodes": {"n0-n1-r1": {"memory": 8}}},
            "hardware.repeaters.memory",
            "a value of its own",
        ),
        (
            CUT | {"hardware.repeaters.preparation_error": 0.1},
            "hardware.repeaters.preparation_error",
            "repeaters run none",
        ),
        (
            CUT | {"hardware.repeaters.dephasing": "depolarizing", "hardware.repeaters.t1": 1},
            "hardware.repeaters.t1",
            "by t2 alone",
        ),
        (
            {"hardware.nodes": {"n1": {"dephasing": "depolarizing", "t1": 1}}},
            "hardware.nodes.n1.t1",
            "by t2 alone",
        ),
        (
            {"hardware.preset": "ideal", "hardware.dephasing": "depolarizing"},
            "hardware.dephasing",
            "no memory decays",
        ),
    ],
)
def test_idle_keys_of_repeaters_and_memories(values, key, reason):
    found = idle(scenario("line:2").with_values(values))
    assert list(found) == [key]
    assert reason in found[key]


def test_repeaters_may_differ_from_the_rest_without_a_word():
    values = CUT | {"hardware.memory": 16, "hardware.repeaters.memory": 4}
    assert idle(scenario("line:2").with_values(values)) == {}

import re
from pathlib import Path

import pytest

import ebitnet
from launch.deploy.lan.hostsfile import read_hosts
from launch.deploy.lan.placement import place
from launch.deploy.lan.ssh import join_command
from launch.inputs.scenario.roster import Roster
from launch.inputs.topology import load_topology
from tests.launch.deploy.lan.support import write_toml

ROSTER = Roster(load_topology("line:8"), edge_nodes=2, edcs=1)


def host(name, **keys):
    return {"name": name, "ticket": f"tickets/{name}"} | keys


def shares(path):
    placed = place(read_hosts(path).machines, ROSTER)
    assert sorted(a for share in placed.values() for a in share) == list(range(len(ROSTER.names)))
    return {name: {ROSTER.names[actor] for actor in share} for name, share in placed.items()}


def test_the_example_is_placed_by_weight():
    placed = shares(Path(__file__).parents[4] / "examples" / "hosts" / "hosts.toml")
    assert {name: len(share) for name, share in placed.items()} == {
        "desk": 8,
        "rack": 12,
        "batch": 6,
    }
    assert {"edc0", "state-service"} <= placed["desk"]
    for share in placed.values():
        assert all(name.split(".")[0] in share for name in share)


def test_a_name_beats_a_pattern_and_edge_nodes_follow_their_esp(tmp_path):
    hosts = [
        host("a", actors=["n[0-2]", "edc*"], weight=0),
        host("b", actors=["n1", "n0.2", "state-service"], weight=0),
        host("c"),
    ]
    placed = shares(write_toml(tmp_path / "hosts.toml", bind="127.0.0.1", hosts=hosts))
    assert placed["a"] == {"n0", "n0.1", "n2", "n2.1", "n2.2", "edc0"}
    assert placed["b"] == {"n1", "n1.1", "n1.2", "n0.2", "state-service"}
    assert placed["launcher"] == set()


def test_no_pattern_moves_the_state_service(tmp_path):
    path = write_toml(tmp_path / "hosts.toml", bind="127.0.0.1", hosts=[host("a", actors="*")])
    assert shares(path)["launcher"] == {"state-service"}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"format": 2}, "format = 2"),
        ({"bind": "0.0.0.0"}, "one address only"),
        ({"bind": "::"}, "one address only"),
        ({"bind": "::ffff:0.0.0.0"}, "one address only"),
        ({"bind": "*"}, "expected one IP address"),
        ({"bind": "127.0.0.1:7420"}, "without a port"),
        ({"advertise": "0.0.0.0"}, "expected a host name or one IP address"),
        ({"port": 70000}, "port = 70000"),
        ({"bnid": "127.0.0.1"}, "did you mean 'bind'"),
        ({"ssh_config": "absent"}, "ssh_config: there is no file"),
        ({"hosts": []}, "there is no host"),
        ({"hosts": [host(f"h{number}") for number in range(101)]}, "at most 100"),
        ({"hosts": [{"name": "a"}]}, "exactly one of ssh, ticket and local"),
        ({"hosts": [host("a", local=True)]}, "exactly one of ssh, ticket and local"),
        ({"hosts": [{"name": "a", "ssh": "-V"}]}, "hosts.0.ssh = '-V'"),
        ({"hosts": [host("a", command=[])]}, "expected a program"),
        ({"hosts": [host("a"), host("a")]}, "two hosts are named 'a'"),
        ({"hosts": [host("launcher")]}, "only the local host"),
        ({"hosts": [host("a", actors="edc1")]}, "nothing matches 'edc1'; did you mean 'edc0'"),
        ({"hosts": [host("a", actors="n*"), host("b", actors="n?")]}, "both ask for 'n0'"),
        ({"hosts": [host("a", weight=0)]}, "no host takes 'n0'"),
        ({"hosts": [host("a"), host("b", ticket="tickets/a")]}, "another host's ticket"),
        ({"hosts": [host("a", ticket="hosts.toml")]}, "is not a ticket"),
        ({"hosts": [host("a", ticket="open/a")]}, "others can enter"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_written(tmp_path, keys, complaint):
    (tmp_path / "open").mkdir()
    (tmp_path / "open").chmod(0o755)
    basis = {"bind": "127.0.0.1", "wait": "0.1 s", "hosts": [host("a")]}
    path = write_toml(tmp_path / "hosts.toml", **basis | keys)
    with pytest.raises(ebitnet.InputError, match=f"(?s)hosts.toml:.*{re.escape(complaint)}"):
        ebitnet.run("line:3", hosts=path, out=tmp_path / "out")
    assert {entry.name for entry in tmp_path.iterdir()} == {"hosts.toml", "open"}


def test_only_a_leading_home_is_left_to_the_shell():
    command = join_command(["~/my env/ebitnet", "$HOME", "~/x"], "-")
    assert command == "~/'my env/ebitnet' '$HOME' '~/x' join -"

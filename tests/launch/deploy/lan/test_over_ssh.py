import re
import sys
from pathlib import Path

import pytest

from tests.launch.deploy.lan.support import (
    EBITNET,
    check_replay,
    finish,
    inline_digest,
    summary_of,
    wait_until,
    write_scenario,
)

CRASH = {"kind": "crash", "target": "n1", "at": "0.05 s", "duration": "0.1 s"}

CUT_OFF = """
import subprocess, sys, ebitnet
scenario, hosts, out = sys.argv[1:]
with ebitnet.Cluster(scenario, hosts=hosts, out=out) as cluster:
    cluster.fault("crash", "n1.1", duration="0.2 s")
    subprocess.run("ip link set dev to-b down".split(), check=True)
    cluster.advance("0.4 s")
    print(cluster.request("n0.1", "n2.1").status)
"""

OTHER_VERSION = """
import emulator.version
emulator.version.VERSION = "0.0.1"
from launch.cli.main import main
main()
"""


def run_command(lan, scenario, hosts, *more):
    out = lan.folder / "out"
    return lan.inside("launcher", EBITNET, "run", scenario, "--hosts", hosts, "--out", out, *more)


@pytest.mark.parametrize("faults", [[], [CRASH]], ids=["calm", "crash"])
def test_three_hosts_give_the_digest_of_one(lan, faults):
    # The calm run has a repeater in each fibre, and a protocol with a part in the EDC.
    calm = {"topology": {"source": "ring:4", "max_span": 10}, "routing": {"protocol": "q-cast"}}
    scenario = write_scenario(
        lan.folder, duration="0.25 s", faults=faults, **{} if faults else calm
    )
    done = finish(run_command(lan, scenario, lan.hosts_file(b={"actors": "n1"})))
    assert done.returncode == 0, done.stderr
    summary = summary_of(lan.folder / "out")
    assert summary["digest"] == inline_digest(scenario)
    assert summary["requests"]["delivered"] > 0
    assert summary["frames_dropped"] == 0
    hosts = summary["hosts"]
    assert hosts["launcher"]["actors"] == ["state-service"]
    assert {"n1", "n1.1"} <= set(hosts["b"]["actors"])
    assert all(host["actors"] and not host["lost"] for host in hosts.values())
    log = (lan.folder / "out" / "logs" / "1-n1.log").read_text()
    assert len(set(re.findall(r"process (\d+)", log))) == 1 + len(faults)
    wait_until(lan.is_idle)


def test_a_host_that_is_cut_off_is_a_crash_of_its_nodes(lan):
    scenario, out = write_scenario(lan.folder, run={"watchdog": "3 s"}), lan.folder / "out"
    hosts = lan.hosts_file(b={"actors": "n1", "weight": 0})
    done = finish(lan.inside("launcher", sys.executable, "-c", CUT_OFF, scenario, hosts, out))
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["delivered"]
    assert "the host 'b' was lost" in done.stderr
    summary = summary_of(out)
    assert summary["status"] == "finished"
    assert summary["hosts"]["b"] == {"actors": ["n1", "n1.1"], "lost": True}
    assert [name for name, host in summary["hosts"].items() if host["lost"]] == ["b"]
    assert [fault["origin"] for fault in summary["faults"]] == ["operator", "outside", "outside"]
    check_replay(out)
    # Its sshd has no way to learn that the client has gone.
    wait_until(
        lambda: (
            not any(lan.folder.glob("tmp-b/*"))
            and all(name_of(pid).startswith("sshd") for pid in lan.processes("b"))
        )
    )


def name_of(pid):
    try:
        return Path(f"/proc/{pid}/comm").read_text()
    except OSError:
        return ""


def test_a_killed_launcher_leaves_nothing_behind(lan, start):
    scenario = write_scenario(lan.folder, duration="600 s")
    launcher = start(run_command(lan, scenario, lan.hosts_file(), "--speed", "1"))
    logs = lan.folder / "out" / "logs"
    wait_until(lambda: launcher.poll() is not None or len(list(logs.glob("*-*.log"))) == 10)
    assert launcher.poll() is None, launcher.stderr.read()
    assert all(len(lan.processes(host)) >= 4 for host in lan.HOSTS)
    listening = finish(lan.inside("launcher", "ss", "-Hltn")).stdout.splitlines()
    assert [line.split()[3].split(":")[0] for line in listening] == [lan.BUS]
    launcher.kill()
    wait_until(lan.is_idle)


def test_each_host_that_fails_its_check_is_named(lan):
    lan.ip("launcher", "link set dev to-a down")
    lan.ip("c", f"route delete {lan.BUS}")
    hosts = lan.hosts_file(b={"command": [sys.executable, "-c", OTHER_VERSION]})
    done = finish(run_command(lan, write_scenario(lan.folder), hosts))
    assert done.returncode == 1
    _, a, b, c = done.stderr.split("error: ", 1)[1].split("the host ")
    assert a.startswith("'a' cannot be reached; make `ssh -F")
    assert b.startswith("'b' runs ebitnet '0.0.1'")
    assert c.startswith("'c' ")
    assert f"cannot reach the bus at tcp://{lan.BUS}:" in c
    assert "Traceback" not in done.stderr
    wait_until(lan.is_idle)


def test_ssh_asks_nothing_and_commands_stay_text(lan):
    known = lan.folder / "known_hosts"
    known.write_text(known.read_text().split("\n", 1)[1])
    config = lan.folder / "ssh_config"
    config.write_text(config.read_text().replace("Checking yes", "Checking ask"))
    trap = lan.folder / "trap"
    hosts = lan.hosts_file(b={"command": f"ebitnet; touch {trap} $(touch {trap})"})
    done = finish(run_command(lan, write_scenario(lan.folder), hosts))
    assert done.returncode == 1
    assert "the host 'a' cannot be reached" in done.stderr
    assert "Host key verification failed" in done.stderr
    assert "the host 'b' cannot run 'ebitnet; touch" in done.stderr
    assert "'c'" not in done.stderr
    assert not trap.exists()
    wait_until(lan.is_idle)

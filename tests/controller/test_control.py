"""The EDC's three jobs, and federation."""

from itertools import combinations

import msgspec
import networkx as nx
import pytest
import topohub

import ebitnet
from controller.planning import Summary
from emulator.addresses import LAUNCHER
from emulator.messages.base import Inspect, Start
from emulator.messages.codec import decode_bundle, encode
from emulator.messages.control import Install, Profile
from launch.deploy.actors import make_actor
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.specs import actor_specs
from launch.output.results.trace import read_trace
from tests.support import run, scenario

IDEAL = {"hardware__preset": "ideal"}


def traced(tmp_path, *arguments, **values):
    result = ebitnet.run(scenario(*arguments, **values), out=tmp_path, trace=True)
    return result, list(read_trace(result.folder / "trace.msgpack"))


def test_after_a_change_only_the_differences_are_sent(tmp_path):
    cut = {"at": 0.1, "kind": "link-down", "target": ["n0", "n1"]}
    _, trace = traced(tmp_path, "grid:5x5", (), cut, duration=0.5, routing__k=4, **IDEAL)
    orders = [(time, order) for time, *_, order in trace if type(order).__name__ == "Install"]
    first = [order for time, order in orders if time < 10**8]
    later = [order for time, order in orders if time > 10**8]
    assert len(first) == 25
    assert later
    assert all(0 < order.base < order.version for order in later)
    assert sum(len(order.paths) for order in later) < sum(len(order.paths) for order in first) / 2


@pytest.mark.parametrize("kind", ["crash", "pause"])
def test_hardware_is_reported_only_when_the_edc_lacks_it(tmp_path, kind):
    target = "edc0" if kind == "crash" else "n1"
    fault = {"at": 0.11, "kind": kind, "target": target, "duration": 0.03 + 0.3 * (kind == "pause")}
    result, trace = traced(tmp_path, "line:3", (), fault, duration=0.7, **IDEAL)
    stated = [
        (time / 1e9, message.inventory)
        for time, *_, message in trace
        if type(message).__name__ == "Report" and message.inventory
    ]
    back = 0.11 + fault["duration"]
    assert sum(time < 0.1 for time, _ in stated) == 3
    assert any(back < time < back + 0.1 for time, _ in stated)
    assert all(time < back + 0.1 for time, _ in stated)
    assert result.summary["overlay"]["domains"] == {"edc0": ["n0", "n1", "n2"]}


def test_a_lost_anchor_is_replaced():
    with ebitnet.Cluster(scenario("grid:4x4", routing__k=3, **IDEAL)) as cluster:
        (dead,) = cluster.fault("crash", "random-anchor")
        assert dead in cluster.status()["anchors"], "nobody may be told"
        cluster.advance("250 ms")
        anchors = cluster.status()["anchors"]
        assert dead not in anchors
        for esp in {f"n{n}" for n in range(16)} - {dead}:
            table = cluster.table(esp)
            assert table["home"] in anchors
            assert dead not in {hop for entry in table["entries"] for hop in entry["path"]}


def test_the_edc_hears_of_stock_and_fidelity():
    with ebitnet.Cluster(scenario("line:3", hardware__link_fidelity=0.9, **IDEAL)) as cluster:
        cluster.advance("120 ms")
        seen = cluster.status()["edcs"]["edc0"]
    # Each end stocks one ebit: four over one fibre, and two over both.
    assert seen["stock"] == 6
    assert seen["estimated_fidelity"] == pytest.approx((4 * 0.9 + 2 * (0.81 + 0.01 / 3)) / 6)


def test_an_edc_hears_only_its_own_esps_and_keeps_its_fibres_to_itself(tmp_path):
    domains = {"edc0": ["n0", "n1", "n2"], "edc1": ["n3", "n4", "n5"]}
    values = {"control__domains": domains, "topology__edge_nodes": 0, "routing__k": 1, **IDEAL}
    result, trace = traced(tmp_path, "line:6", {"requests": 20}, **values)
    assert result.summary["requests"]["delivered"] == 20
    reporters = {(sender, to) for _, sender, to, m in trace if type(m).__name__ == "Report"}
    assert reporters == {(esp, 6 + esp // 3) for esp in range(6)}
    summaries = [m.summary for *_, m in trace if type(m).__name__ == "DomainSummary"]
    borders = [b for s in summaries for b in msgspec.msgpack.decode(s, type=Summary).borders]
    assert {(b.esp, far) for b in borders for far, _ in b.fibres} == {(2, 3), (3, 2)}


def test_a_peer_adopts_a_dead_edcs_esps_and_gives_them_back():
    with ebitnet.Cluster(scenario("ring:9", control__edcs=3, routing__k=2, **IDEAL)) as cluster:

        def edcs():
            return [cluster.table(f"n{n}")["edc"] for n in range(9)]

        before = edcs()
        cluster.fault("crash", "edc1", duration="400 ms")
        cluster.advance("300 ms")
        assert edcs() == ["edc2" if edc == "edc1" else edc for edc in before]
        cluster.advance("300 ms")
        assert edcs() == before


def test_an_esp_obeys_one_edc_and_rejects_stale_orders():
    resolved = ResolvedScenario(
        scenario("line:4", control__domains={"edc0": ["n0", "n1"], "edc1": ["n2", "n3"]})
    )
    esp, (own, other) = make_actor(actor_specs(resolved)[0]), resolved.roster.edcs
    esp.step(50, LAUNCHER, encode([Start()]))

    def version_after(sender, term, base, version):
        esp.step(60, sender, encode([Install(term, base, version, Profile(), {}, {})]))
        return decode_bundle(esp.step(60, LAUNCHER, encode([Inspect()]))[0][2])[0].version

    assert version_after(own, term=50, base=0, version=10) == 10
    assert version_after(other, term=50, base=0, version=20) == 10
    assert version_after(own, term=49, base=0, version=20) == 10
    assert version_after(own, term=50, base=0, version=9) == 10
    assert version_after(own, term=50, base=15, version=20) == 10
    assert version_after(own, term=50, base=10, version=20) == 20


@pytest.mark.parametrize("scheme", ["partial-anchor", "full-anchor"])
def test_with_no_edc_the_esps_keep_serving(scheme):
    crash = {"at": 0.02, "kind": "crash", "target": "edc0"}
    flow = {"requests": 100, "rate": 250, "start": 0.03}
    values = {"routing__k": 4, "routing__partitions": 1, "routing__scheme": scheme}
    summary = run("grid:5x5", flow, crash, **values, **IDEAL).summary
    assert summary["requests"]["delivered"] == 100
    assert summary["lookups"]["polls"] > 0


def test_surfnet_recovers_from_losing_an_anchor_and_an_edc_together():
    crash = {"at": 0.1, "kind": "crash", "target": ["random-anchor", "random-edc"]}
    flow = {"requests": 240, "rate": 480}
    result = run("topozoo/Surfnet", flow, crash, control__edcs=3, routing__k=8, seed=7)
    (fault,) = result.summary["faults"]
    graph = nx.node_link_graph(topohub.get("topozoo/Surfnet", use_names=True), edges="edges")
    graph.remove_node(fault["target"][0])
    connected = {
        frozenset(p) for part in nx.connected_components(graph) for p in combinations(part, 2)
    }
    later = [
        request
        for request in result.requests
        if request.issued >= fault["at"] + fault["time_to_recover"]
        and frozenset((request.source[:-2], request.destination[:-2])) in connected
    ]
    assert len(later) > 80
    assert sum(request.status == "delivered" for request in later) >= 0.99 * len(later)


def test_the_cap_on_entries_is_kept_and_its_price_is_told():
    result = run("star:12", {"requests": 60}, routing__k=3, policy__max_entries=4, **IDEAL)
    summary = result.summary
    assert summary["overlay"]["largest_table"] == 4
    assert summary["requests"]["delivered"] == 60
    assert any("stretch bound is not guaranteed" in text for text in summary["warnings"])


def test_the_policys_minimum_fidelity_binds_every_request():
    flow = {"source": "n0.1", "destination": "n2.1", "requests": 10}
    values = {"hardware__link_fidelity": 0.97, **IDEAL}
    assert run("line:3", flow, **values).summary["fidelity"]["max"] < 0.9
    assert (
        run("line:3", flow, policy__min_fidelity=0.95, **values).summary["fidelity"]["min"] > 0.95
    )


def test_a_higher_priority_goes_first():
    flows = [
        {"source": "n0", "destination": "n1", "requests": 60, "rate": 1e6, "priority": priority}
        for priority in (0, 5)
    ]
    requests = run("line:2", flows, routing__scheme="shortest-path", **IDEAL).requests
    latencies = [sorted(r.latency for r in requests if r.priority == p) for p in (0, 5)]
    assert latencies[1][45] < latencies[0][25]


def test_a_quota_holds_one_node_to_its_rate():
    flows = [
        {"source": source, "destination": "n2.1", "requests": 200, "rate": 200}
        for source in ("n0.1", "n1.1")
    ]
    result = run("line:3", flows, policy__quotas={"n0.1": "50 Hz"}, **IDEAL)
    delivered = [sum(r.flow == flow and not r.reason for r in result.requests) for flow in (0, 1)]
    # One second at 50 Hz, and a tenth of a second's worth that was saved up.
    assert delivered == [pytest.approx(55, abs=1), 200]
    assert set(result.summary["failures"]) == {"quota"}

"""`routing.new_links_at_once`: how many overlay links an ESP begins to stock at a time."""

import pytest

import ebitnet
from emulator.addresses import issuer
from launch.output.results.trace import read_trace
from tests.support import scenario

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")

MESH = {"routing__scheme": "full-mesh", "topology__edge_nodes": 0, "hardware__cutoff": "never"}


def stock_of(cluster):
    return [entry["ebits"] for entry in cluster.table("n0")["entries"]]


@pytest.mark.parametrize(("at_once", "most"), [(None, 5), (2, 2), (1, 1)])
def test_no_more_are_under_way_and_all_get_their_stock(tmp_path, at_once, most):
    values = MESH | {"routing__new_links_at_once": at_once, "duration": 0.05}
    with ebitnet.Cluster(scenario("ring:6", **values), out=tmp_path, trace=True) as cluster:
        cluster.advance(0.04)
        assert stock_of(cluster) == [1] * 5
    under_way, counts = set(), []
    for *_, message in read_trace(tmp_path / "trace.msgpack"):
        kind = type(message).__name__
        if kind == "Build" and message.classical.nodes == (0,):
            under_way.add(message.classical.chain)
        elif kind == "Held" and issuer(message.chain) == 0:
            under_way.remove(message.chain)
        counts.append(len(under_way))
    assert max(counts) == most


def test_a_link_that_never_succeeds_holds_the_others_up_for_one_period():
    hopeless = [{"between": ["n0", "n1"], "fixed_loss": 100}]
    values = MESH | {"routing__new_links_at_once": 1, "hardware__links": hopeless}
    with ebitnet.Cluster(scenario("ring:4", run__checks="warn", **values)) as cluster:
        cluster.advance(0.4)
        assert stock_of(cluster) == [0, 0, 0]
        cluster.advance(0.2)
        assert stock_of(cluster)[-1] == 1

"""What Pant's rules and Q-CAST attempt and swap, on networks that can be worked by hand."""

from collections import Counter, defaultdict
from itertools import compress, product
from random import Random

import pytest

from emulator.errors import PolicyError
from emulator.policy import make_policy
from nodes.network.slotted.atlas import Atlas, EdgeNode
from nodes.network.slotted.pant import (
    GreedyGlobal,
    GreedyLocal,
    distances_to,
    fewest_hops,
    local_swaps,
)
from nodes.network.slotted.plans import Wish, Work, work_for
from nodes.network.slotted.qcast import QCast
from tests.nodes.unit.maps import graph_of

SQUARE = "ab bd ac cd"
GRID = "ab bc de ef gh hi ad dg be eh cf fi"
"""Three rows of three: abc, def and ghi."""


def atlas(fibres, nodes=None, edge_nodes=(), **usual):
    """`edge_nodes` gives the ESP of each."""
    edges = {name: EdgeNode(esp, 2, 1e-6, 3, 0.9, 5e-6) for name, esp in dict(edge_nodes).items()}
    return Atlas(graph_of(fibres, nodes, **usual), edges)


def wish(ends, pairs=99, priority=0):
    return Wish(*ends, pairs, priority, 0)


def attempted(plan):
    return {a + b: n for a, near in plan.channels.items() for b, n in near.items() if a < b}


def routes(plan, good, *wishes):
    """`good` is such as "ab bc1": the links that succeeded, on channel 0 unless one is given."""
    links = defaultdict(dict)
    for a, b, *channel in good.split():
        links[b][a] = links[a].setdefault(b, set())
        links[a][b].add(int(*channel))
    found = plan.routes(links, wishes, Random(1))
    return [" ".join(f"{a}{b}{channel or ''}" for a, b, channel in route) for route in found]


def q_cast(network, *wishes, **options):
    return make_policy(QCast, options).plan(network, wishes)


def majors(plan):
    return [("".join(path.nodes), len(path.channels[0])) for path, _ in plan.major]


def test_messages_take_the_quickest_fibres_and_an_edge_node_hangs_on_its_esp():
    fibres = {"ab": {"delay": 2}, "bc": {"delay": 3}, "ac": {"delay": 9}, "de": {}}
    network = atlas(fibres, edge_nodes={"x": "c", "y": "z"}, modes=5000)
    assert network.delays_from("a") == {"a": 0, "b": 2, "c": 5, "x": 5 + 1e-6}
    assert (network.access("x"), network.access("c")) == (("c", 1e-6), ("c", 0))
    assert [network.spans["c"][end].channels for end in "ax"] == [1000, 3]
    assert "y" not in network.spans


def test_a_route_is_collected_at_its_source_swapped_on_its_way_and_offered_at_its_end():
    work = work_for([[("a", "b", 0), ("b", "c", 2)], [("c", "b", 1)]])
    assert work == {
        "a": Work([], [], [("b", 0)]),
        "b": Work([("a", 0, "c", 2, "a")], [("c", 1, "c")], []),
        "c": Work([], [("b", 2, "a")], [("b", 1)]),
    }


def test_pants_rules_attempt_every_fibre_in_reach_and_only_the_wanted_edge_nodes():
    network = atlas("ab bc bd ef", edge_nodes={"x": "c", "y": "a"}, modes=4)
    plan = GreedyGlobal().plan(network, [wish("ax")])
    assert attempted(plan) == {"ab": 4, "bc": 4, "bd": 4, "cx": 2}


@pytest.mark.parametrize(
    ("memory", "channels"), [(2, [0, 1, 1]), (3, [1, 1, 1]), (6, [2, 2, 2]), (7, [3, 2, 2])]
)
def test_a_shortest_path_gets_one_channel_and_the_rest_of_a_memory_is_spread(memory, channels):
    network = atlas("ab bc bd", {"b": {"memory": memory}}, modes=9)
    plan = attempted(GreedyGlobal().plan(network, [wish("cd")]))
    assert [plan.get(fibre, 0) for fibre in ("ab", "bc", "bd")] == channels


def test_that_path_avoids_a_repeater_with_one_slot_though_an_end_needs_no_more():
    network = atlas(SQUARE, {name: {"memory": 1} for name in "abd"})
    assert attempted(GreedyGlobal().plan(network, [wish("ad")])) == {"ac": 1, "cd": 1}


def test_the_global_rule_takes_the_fewest_hops_again_and_again():
    plan = GreedyGlobal().plan(atlas(GRID), [wish("df")])
    good = "de ef ad ab bc cf dg gh"
    assert routes(plan, good, wish("df")) == ["de ef", "da ab bc cf"]
    assert routes(plan, good, wish("df", pairs=1)) == ["de ef"]
    assert routes(plan, "de ad ab cf", wish("df")) == []


def test_wishes_take_paths_in_turn_and_a_higher_priority_goes_first():
    plan, good = GreedyGlobal().plan(atlas("ab bc"), []), "ab ab1 ab2 bc bc1 bc2"
    assert routes(plan, good, wish("ac"), wish("bc")) == ["ab bc", "bc1", "ab1 bc2"]
    assert routes(plan, good, wish("bc", 2, priority=1), wish("ac")) == ["bc", "bc1", "ab bc2"]


def test_each_of_the_six_shortest_paths_across_a_grid_is_as_likely():
    graph, random = graph_of(GRID), Random(0)
    drawn = Counter("".join(fewest_hops(graph.neighbors, "a", "i", random)) for _ in range(1200))
    assert set(drawn) == {"abcfi", "abefi", "abehi", "adefi", "adehi", "adghi"}
    assert all(abs(count - 200) < 45 for count in drawn.values())


def test_the_global_rule_has_its_exact_rate_on_a_square():
    """Two paths of two links each give 2 p² q."""
    plan, rate = GreedyGlobal().plan(atlas(SQUARE), [wish("ad")]), 0
    for luck in product((0, 1), repeat=4):
        found = routes(plan, " ".join(compress(SQUARE.split(), luck)), wish("ad"))
        rate += 0.6 ** sum(luck) * 0.4 ** (4 - sum(luck)) * 0.9 * len(found)
    assert rate == pytest.approx(0.648)


def test_distance_is_a_straight_line_only_if_all_esps_have_coordinates():
    places = {"a": {"position": (0, 0)}, "b": {"position": (3, 0)}, "c": {"position": (3, 4)}}
    assert distances_to(atlas("ab bc", places, cost=7), "a") == {"a": 0, "b": 3, "c": 5}
    del places["c"]
    assert distances_to(atlas("ab bc", places, cost=7), "a") == {"a": 0, "b": 7, "c": 14}


def test_an_edge_node_is_a_step_beyond_its_esp():
    network = atlas("ab bc", edge_nodes={"x": "a"}, cost=7)
    assert distances_to(network, "x") == {"x": -7, "a": 0, "b": 7, "c": 14}


@pytest.mark.parametrize(
    ("links", "joined"),
    [("bdfh", ["df", "bh"]), ("bdh", ["db"]), ("ddf", ["df"]), ("ddff", ["df"] * 2), ("dd", [])],
)
def test_the_local_rule_joins_the_neighbours_that_are_nearest_to_the_two_ends(links, joined):
    """At the middle of the grid, with the source at d and the destination near f, above its row."""
    distances = {"d": (0, 2.06), "f": (2, 0.5), "b": (1.41, 1.12), "h": (1.41, 1.8)}
    held = [(neighbour, channel) for channel, neighbour in enumerate(links)]
    swaps = local_swaps(held, distances, Random(0))
    assert [{a[0], b[0]} for a, b in swaps] == [set(each) for each in joined]
    assert len({link for swap in swaps for link in swap}) == 2 * len(swaps)


def test_the_local_rule_serves_the_highest_priority_one_wish_in_each_slot():
    wishes = [wish("ab", priority=1), wish("cd", priority=1), wish("ef")]
    served = [GreedyLocal().choose(wishes, slot) for slot in range(3)]
    assert served == [wishes[:1], wishes[1:2], wishes[:1]]


@pytest.mark.parametrize(
    ("chances", "width", "expected"),
    [
        ([0.6] * 3, 1, 0.174960),
        ([0.6] * 3, 2, 0.517882),
        ([0.6] * 3, 3, 0.892783),
        ([0.9, 0.5, 0.7, 0.6], 3, 0.765264),
        ([1.0, 1.0], 2, 1.8),
        ([0.0, 1.0], 2, 0),
    ],
)
def test_the_expected_yield_of_a_path(chances, width, expected):
    """It is q^(h−1) Σ_i Π_hops P[Binomial(W, p) ≥ i], here with q = 0.9."""
    fibres = {"abcde"[hop : hop + 2]: {"success": p} for hop, p in enumerate(chances)}
    found = q_cast(atlas(fibres, modes=width)).search("a", "abcde"[len(chances)])
    assert (found.width, found.expected) == (width, pytest.approx(expected, abs=1e-6))


@pytest.mark.parametrize(
    ("memories", "width"), [((9, 9, 9), 4), ((3, 9, 9), 3), ((9, 5, 9), 2), ((9, 9, 1), 1)]
)
def test_a_lane_takes_a_channel_of_each_fibre_a_slot_at_each_end_and_two_between(memories, width):
    nodes = {name: {"memory": memory} for name, memory in zip("abc", memories, strict=True)}
    plan = q_cast(atlas("ab bc", nodes, modes=4), wish("ac"), recovery_hops=0)
    assert attempted(plan) == {"ab": width, "bc": width}


def test_q_cast_reserves_the_widest_path_first_and_of_those_the_most_promising():
    fibres = {
        "ad": {"modes": 1, "success": 1},
        "ab": {},
        "bd": {},
        "ac": {"success": 0.7},
        "cd": {},
    }
    plan = q_cast(atlas(fibres, modes=2), wish("ad"))
    assert majors(plan) == [("acd", 2), ("abd", 2), ("ad", 1)]


def test_a_contested_fibre_goes_to_the_better_path_unless_priority_says_otherwise():
    network = atlas("ab bc")
    assert majors(q_cast(network, wish("ac"), wish("bc"))) == [("bc", 1)]
    assert majors(q_cast(network, wish("ac", priority=1), wish("bc"))) == [("abc", 1)]
    assert majors(q_cast(atlas("ab cd"), wish("ac"))) == []


def test_a_path_that_has_lost_its_fibre_or_its_sources_memory_is_searched_anew():
    network = atlas("ab bc ad de ec", {"b": {"memory": 2}})
    assert majors(q_cast(network, wish("ac"), wish("bc"))) == [("bc", 1), ("adec", 1)]
    network = atlas({"ab": {"modes": 2, "success": 1}, "ac": {"modes": 2}}, {"a": {"memory": 3}})
    assert majors(q_cast(network, wish("ac"), wish("ab"))) == [("ab", 2), ("ac", 1)]


def ladder(detours, **options):
    """The path abcdef, whose source has no memory for a second one, and poorer fibres beside it."""
    fibres = {ends: {"success": 0.9} for ends in ("ab", "bc", "cd", "de", "ef")}
    fibres |= {ends: {"success": 0.3} for ends in detours.split()}
    return q_cast(atlas(fibres, {"a": {"memory": 1}}), wish("af"), **options)


@pytest.mark.parametrize(
    ("hops", "spare"), [(0, ""), (1, "bx cx"), (2, "bx cx cy ey"), (3, "bx cx cy ey bz ez")]
)
def test_recovery_paths_go_around_spans_of_up_to_so_many_hops(hops, spare):
    plan = ladder("bx xc cy ye bz ze", recovery_hops=hops)
    assert attempted(plan).keys() == {"ab", "bc", "cd", "de", "ef", *spare.split()}


@pytest.mark.parametrize(
    ("broken", "route"),
    [
        ("", "ab bc cd de ef"),
        ("bc", "ab bx xc cd de ef"),
        ("de", "ab bc cy ye ef"),
        ("cd de", "ab bc cy ye ef"),
        ("bc cd", "ab bx xc cy ye ef"),
        ("bc xc", None),
        ("ef", None),
    ],
)
def test_broken_hops_are_covered_by_recovery_paths_that_are_whole(broken, route):
    good = {"ab", "bc", "cd", "de", "ef", "bx", "xc", "cy", "ye"} - set(broken.split())
    found = routes(ladder("bx xc cy ye"), " ".join(good), wish("af"))
    assert found == ([route] if route else [])


def test_of_two_recovery_paths_the_earlier_is_taken_and_none_may_overlap_it():
    plan, detours = ladder("bx xd cy ye"), " bx xd cy ye"
    assert routes(plan, "ab bc de ef" + detours, wish("af")) == ["ab bx xd de ef"]
    assert routes(plan, "ab cd ef" + detours, wish("af")) == []


def test_a_recovery_path_that_comes_back_over_its_own_path_is_cut_short():
    """The way around bc leads by x to d, and from there back to c on a spare channel."""
    fibres = {"ab": {}, "bc": {}, "cd": {"modes": 2}, "bx": {"success": 0.1}, "xd": {}}
    plan = q_cast(atlas(fibres), wish("ad"), recovery_hops=1)
    assert routes(plan, "ab cd cd1 bx xd", wish("ad")) == ["ab bx xd"]


def test_lanes_share_no_link_and_are_no_more_than_are_wanted():
    plan = q_cast(atlas("ab bc ac", modes=3), wish("ac"))
    good = "ab ab2 bc1 bc2 bc ac1"
    assert routes(plan, good, wish("ac")) == ["ac1", "ab bc", "ab2 bc1"]
    assert routes(plan, good, wish("ac", pairs=2)) == ["ac1", "ab bc"]
    assert routes(plan, good) == []


def test_a_path_uses_only_the_channels_that_were_reserved_for_it():
    network = atlas({"ab": {}, "bc": {"modes": 2}, "bd": {}})
    wishes = wish("ac", priority=1), wish("dc")
    assert routes(q_cast(network, *wishes), "ab bd bc1", *wishes) == ["db bc1"]


@pytest.mark.parametrize("hops", [-1, 1.5, True, "2"])
def test_recovery_hops_must_be_a_whole_number(hops):
    with pytest.raises(PolicyError, match="recovery_hops must be a whole number"):
        make_policy(QCast, {"recovery_hops": hops})


def test_a_long_recovery_path_that_starts_earlier_goes_before_a_short_one():
    plan = ladder("bx xe cy yd")
    assert routes(plan, "ab bc de ef bx xe cy yd", wish("af")) == ["ab bx xe ef"]

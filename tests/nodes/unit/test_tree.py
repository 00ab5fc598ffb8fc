"""GHZ states from the ebits of a tree's edges, as docs/model.md describes them under "Trees"."""

import math
from itertools import permutations, product

import pytest
from msgspec.structs import replace

from emulator.messages import hardware as hw
from emulator.messages import trees as m
from emulator.messages.chains import Cancel, Ending, Leg, Routed
from emulator.messages.hardware import Fate
from emulator.messages.packets import Packet
from nodes.network.tree.branch import Fork
from nodes.network.tree.trees import Owner
from tests.nodes.unit.bench import HOP, MS, US, Bench, fibre, info

FROM_END, FROM_MIDDLE = [(0, 1), (1, 2)], [(1, 0), (1, 2)]
HUB = [(0, 1), (1, 2), (1, 3)]


class Tree(Bench):
    """Each edge is a parent and a child, and the first parent is the source.

    The test plays the routers and the request. Unless it says otherwise, each edge is a fibre and
    each vertex a party.
    """

    def __init__(self, edges, link=None, parties=None, floor=0.0, header=(), **changes):
        fibres = changes.pop("fibres", [tuple(sorted(edge)) for edge in edges])
        super().__init__(1 + max(map(max, fibres)), link, fibres=fibres, **changes)
        self.edges, self.source, self.endings, self.wakings = edges, edges[0][0], [], 0
        self.destinations = tuple(parties or [child for _, child in edges])
        self.shape = m.Shape(tuple(sorted({end for edge in edges for end in edge})), floor)
        self.trees = [node.stack.trees for node in self]
        for node, trees in zip(self, self.trees, strict=True):
            node.chains.stopped.connect(node.chains.forward)
            trees.arrived.connect(lambda packet, node=node: self.route(node.ctx.address, packet))
        terms = {"first_try": True, "retry": False, "cautious": False, "shortfalls": 0}
        terms |= {"shape": self.shape} | dict(header)
        self.number = self[self.source].ctx.handle()
        classical = m.TreeHeader(self.number, info(), floor, **terms)
        owner = Owner(self._wake, self.endings.append)
        self.trees[self.source].open(classical, self.destinations, owner)
        self.run(0)

    def route(self, node, packet):
        forks = []
        for child in self._children(node):
            path = (child,) if child in self[node].config.fibres else ()
            edge = m.Edge(node, child, (Leg(child, path),), Routed("I", (child,)))
            below = tuple([each for each in packet.destinations if each in self._below(child)])
            forks.append(Fork(edge, child, below, (), len(self._children(child))))
        self.trees[node].split(packet, forks)

    def ask(self):
        """For a state. If there is none, it is begun."""
        state = self.trees[self.source].take_state(self.number)
        self.run()
        return state

    def make(self, *fibres):
        """One pair on each of these in turn."""
        for ends in fibres:
            assert self.hardware.herald(*ends), f"the fibre {ends} is not being tried"
            self.run()

    def grow(self, rounds=40):
        """A state, for which every fibre gives a pair whenever it is asked."""
        for _ in range(rounds):
            if state := self.ask():
                return state
            for ends in self.fibres:
                self.hardware.herald(*ends)
            self.run()
        return None

    def spend(self, state):
        """Checks that it joins the parties and owes the corrections that it names."""
        flips, phase = self.hardware.state_of(state.qubit.handle)
        own = flips[state.qubit.handle]
        named = {state.qubit.handle: 0} | {member.qubit: member.flip for member in state.members}
        assert (named, state.phase) == ({q: flip ^ own for q, flip in flips.items()}, phase)
        assert sorted(member.node for member in state.members) == sorted(self.destinations)
        self[self.source].memory.release(Fate.DELIVERED, state.qubit)
        for member in state.members:
            qubit = self.trees[member.node].take_member(self.number, member.qubit)
            self[member.node].memory.release(Fate.DELIVERED, qubit)

    def finish(self):
        """One more state is made and spent, and then the tree ends and leaves nothing."""
        state = self.grow()
        self.spend(state)
        self.trees[self.source].end(self.number, Ending.CANCELLED)
        assert self.is_gone()
        return state

    def is_gone(self):
        return self.is_clean() and not any(self.number in trees for trees in self.trees)

    def pairs(self):
        """How many each fibre has made."""
        return [self.hardware.made[ends] for ends in self.fibres]

    def _wake(self):
        self.wakings += 1

    def _children(self, node):
        return [child for parent, child in self.edges if parent == node]

    def _below(self, node):
        return {node}.union(*map(self._below, self._children(node)))


@pytest.mark.parametrize(
    ("edges", "parties", "fidelity"),
    [
        (FROM_MIDDLE, None, 0.902778),
        (FROM_END, None, 0.902778),
        (HUB, (2, 3), 0.858185),
        ([*HUB, (1, 4)], (2, 3, 4), 0.816011),
        ([*HUB, (3, 4), (3, 5)], (2, 4, 5), 0.776198),
        ([*FROM_END, (2, 3), (3, 4)], None, 0.816010),
    ],
)
def test_a_state_takes_one_pair_of_each_fibre_and_has_the_exact_fidelity(edges, parties, fidelity):
    """For N parties it is ½ Π w + 2^−N Σ Π w, where the sum runs over the even sets of parties,
    and its product over the edges that split such a set oddly. Here each w is (4·0.95 − 1) / 3."""
    tree = Tree(edges, fibre(0.95), parties)
    assert tree.finish().estimate == pytest.approx(fidelity, abs=1e-6)
    assert tree.pairs() == [1] * len(edges)


@pytest.mark.parametrize("order", list(permutations(HUB)))
def test_a_state_is_whole_with_its_last_ebit_whichever_that_is(order):
    tree = Tree(HUB)
    tree.run()
    assert (tree.trying(), tree.wakings) == ([(0, 0)] * 3, 1), "nothing is made until it is asked"
    tree.ask()
    assert tree.trying() == [(1, 1)] * 3
    tree.make(*order[:2])
    assert (tree.wakings, tree.ask()) == (1, None)
    tree.make(order[2])
    assert (tree.wakings > 1, tree.taken()) == (True, [1] * 4)
    tree.finish()


@pytest.mark.parametrize(("fusion", "swap"), list(product(range(2), range(4))))
def test_the_source_learns_the_corrections_for_all_outcomes(fusion, swap):
    """The vertex 2 is no party, and its edge to 5 is a chain, whose swaps give 3 and 0."""
    line = [(n, n + 1) for n in range(5)]
    tree = Tree([(1, 0), (1, 2), (2, 3), (2, 5)], parties=(0, 3, 5), fibres=line)
    tree.ask()
    tree.hardware.outcomes += [3, 0, fusion, swap, 1 - fusion]
    tree.make((2, 3), (2, 3), (3, 4), (4, 5), (0, 1), (1, 2))
    tree.finish()


def test_each_child_gets_a_header_with_the_destinations_that_lie_its_way():
    tree = Tree([*HUB, (3, 4)], parties=(2, 3, 4))
    tree.run()
    headers = {order.to: [each for _, (each,) in order.registers] for order in tree.sent(hw.Emit)}
    assert headers == {1: [0, 2, 3, 4], 2: [0, 2], 3: [0, 3, 4], 4: [0, 4]}
    assert {member.node: member.routed.via for member in tree.finish().members} == {
        node: (node,) for node in (2, 3, 4)
    }


def test_states_are_made_one_after_another_while_the_parties_keep_the_earlier_ones():
    tree = Tree(FROM_END)
    states = [tree.grow(), tree.grow()]
    assert (tree.taken(), tree.trying()) == ([2, 2, 2], [(0, 0)] * 2)
    for state in states:
        tree.spend(state)
    tree.finish()
    assert tree.pairs() == [3, 3]


def test_a_source_that_is_an_edge_node_waits_to_be_told_the_shape():
    class FromEdgeNode(Tree):
        def route(self, node, packet):
            if node == 1:
                self.trees[1].tell_shape(self.number, self.shape)
                packet = packet._replace(classical=replace(packet.classical, shape=self.shape))
            super().route(node, packet)

    tree = FromEdgeNode(FROM_END, header={"shape": None})
    assert (tree.wakings, tree.ask(), tree.wakings, tree.sent(m.Grow)) == (0, None, 1, [])
    tree.finish()


@pytest.mark.parametrize("edges", [FROM_END, FROM_MIDDLE])
@pytest.mark.parametrize(
    ("errors", "fidelity"), [({"readout_error": 0.1}, 0.9), ({"gate_error": 0.2}, 0.8 + 0.2 / 8)]
)
def test_the_estimate_counts_the_errors_of_a_fusion(edges, errors, fidelity):
    """A misread bit flips a qubit, and a faulty gate leaves all three fully mixed."""
    assert Tree(edges, **errors).finish().estimate == pytest.approx(fidelity)


def test_the_estimate_counts_the_errors_of_the_swap_at_a_vertex_that_is_no_party():
    assert Tree(FROM_END, parties=(2,), readout_error=0.1).finish().estimate == pytest.approx(0.81)


@pytest.mark.parametrize(("edges", "parties"), [(HUB, None), (HUB, (2, 3)), (FROM_MIDDLE, None)])
def test_the_estimate_counts_the_dephasing_of_every_qubit_for_its_own_time(edges, parties):
    tree = Tree(edges, parties=parties, t2=0.01)
    tree.ask()
    births = []
    for ends in reversed(tree.fibres):
        births.append(tree.now)
        tree.make(ends)
        tree.run(MS)
    measured = tree.times(hw.Fuse) + tree.times(hw.Swap) * 2
    stored = sum(measured) + tree.now * (1 + len(tree.destinations)) - 2 * sum(births)
    assert tree.finish().estimate == pytest.approx((1 + math.exp(-stored / (10 * MS))) / 2)


@pytest.mark.parametrize("order", [1, -1])
def test_a_states_grace_is_that_of_its_furthest_party(order):
    line = [(0, 1), (1, 2), (2, 3)]
    near, far = (Tree([(1, child)], fibres=line).finish().grace for child in (0, 3))
    tree = Tree([(1, 0), (1, 3)], fibres=line)
    tree.ask()
    tree.make(*line[::order])
    assert near < tree.finish().grace == far
    assert Tree(FROM_END).finish().grace == 2 * near


@pytest.mark.parametrize(
    ("answer", "fate"), [(hw.FAILED_SWAP, Fate.FAILED_SWAP), ("missing", Fate.FAULT)]
)
def test_a_failed_fusion_costs_only_the_two_parts_that_it_would_have_joined(answer, fate):
    tree = Tree([*HUB, (1, 4)])
    tree.ask()
    tree.hardware.outcomes.append(answer)
    tree.make((0, 1), (1, 2), (1, 3))
    assert (tree.trying(), tree.hardware.fates) == ([(0, 0), *[(1, 1)] * 3], {fate: 3})
    tree.finish()
    assert tree.pairs() == [1, 2, 2, 1]


@pytest.mark.parametrize("parties", [None, (2, 3)])
def test_a_failure_to_join_the_parent_costs_that_subtree_and_no_other(parties):
    tree = Tree([*FROM_END, (0, 3)], parties=parties)
    tree.ask()
    tree.hardware.outcomes.append(hw.FAILED_SWAP)
    tree.make((0, 3), (1, 2), (0, 1))
    tree.finish()
    assert tree.pairs() == [2, 2, 1]


def test_a_node_that_cannot_fuse_ends_the_tree_with_the_memory_that_would_do():
    tree = Tree(FROM_END)
    tree.hardware.outcomes.append("invalid")
    assert tree.grow(2) is None
    assert tree.endings == [Cancel(tree.number, Ending.MEMORY, node=1, slots=2)]
    assert tree.is_gone()


@pytest.mark.parametrize("wiped", range(4))
def test_the_loss_of_any_qubit_of_a_finished_state_costs_all_of_it(wiped):
    tree = Tree(HUB)
    tree.ask()
    tree.make(*HUB)
    tree.from_hardware(wiped, hw.Rebooted())
    tree.run()
    assert (tree.hardware.fates, tree.ask()) == ({Fate.FAULT: 4}, None)
    tree.finish()
    assert tree.pairs() == [2, 2, 2]


def test_the_loss_of_a_branch_that_is_not_fused_yet_leaves_the_others():
    tree = Tree([*FROM_END, (0, 3)])
    tree.ask()
    tree.make((0, 3), (0, 1))
    tree[1].memory.ask_back(tree[1].memory.qubits[max(held(tree, 1))], Fate.EVICTED)
    tree.run()
    assert tree.hardware.fates == {Fate.EVICTED: 2}
    tree.finish()
    assert tree.pairs() == [2, 1, 1]


def held(tree, node):
    """The handles of its qubits that have been heralded."""
    return tree[node].memory.qubits.keys() & tree.hardware.partner.keys()


def test_a_party_that_has_lost_its_qubit_of_an_earlier_state_finds_it_gone():
    tree = Tree([(0, 1)])
    first = tree.grow()
    tree.ask()
    tree.make((0, 1))
    (member,) = first.members
    tree[1].memory.ask_back(tree[1].memory.qubits[member.qubit], Fate.EVICTED)
    tree[0].memory.release(Fate.DELIVERED, first.qubit)
    tree.run()
    assert tree.trees[1].take_member(tree.number, member.qubit) is None
    tree.finish()
    assert tree.pairs() == [2], "the state under way was not harmed"


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("edges", [FROM_END, FROM_MIDDLE])
def test_a_state_is_given_up_in_time_for_the_cutoff_of_its_oldest_party(edges, first):
    tree = Tree(edges, cutoff=MS)
    tree.ask()
    born = tree.now
    tree.make(FROM_END[first], FROM_END[1 - first])
    tree.run(born + MS - 3 * HOP - tree.now)
    assert not tree.hardware.fates
    tree.run(MS // 10)
    assert tree.hardware.fates == {Fate.EXPIRED: 3}
    oldest_party = 2 * first
    (released,) = [t for t, by, _, o in tree.log if by == oldest_party and type(o) is hw.Release]
    assert released <= born + MS


@pytest.mark.parametrize(("rule", "lasts"), [("age", False), ("storage", True)])
def test_only_under_the_rule_of_age_does_a_link_count_once_its_qubits_are_swapped(rule, lasts):
    line = [(0, 1), (1, 2), (2, 3)]
    tree = Tree([(0, 3)], fibres=line, cutoff=MS, cutoff_rule=rule)
    tree.ask()
    tree.make((1, 2), (0, 1), (2, 3))
    tree.run(MS // 2)
    assert (tree.ask() is not None) is lasts


def test_a_piece_that_waits_for_its_other_branch_is_given_up_at_its_oldest_cutoff():
    tree = Tree([(1, 0), (1, 2), (2, 3), (1, 4)], cutoff=MS)
    tree.ask()
    born = tree.now
    tree.make((2, 3))
    tree.run(born + MS // 2 - tree.now)
    tree.make((0, 1), (1, 2))
    tree.run(2 * MS)
    released = [t for t, by, _, o in tree.log if by == 1 and type(o) is hw.Release]
    assert born < released[0] < born + MS


def test_word_of_a_join_that_comes_after_the_cutoff_gives_no_state():
    tree = Tree([(0, 1)], cutoff=MS)
    tree.delay = lambda sender, to, message: 600 * US * isinstance(message, m.Joined)
    tree.ask()
    tree.make((0, 1))
    tree.run(450 * US)
    assert (tree.wakings, tree.hardware.fates) == (1, {Fate.EXPIRED: 2})
    tree.lose()
    tree.finish()


def test_a_join_that_crosses_the_loss_of_its_ebit_is_not_taken_for_the_next():
    tree = Tree([(0, 1)])
    tree.delay = lambda sender, to, message: MS * isinstance(message, m.Joined)
    tree.ask()
    tree.make((0, 1))
    tree.from_hardware(0, hw.Rebooted())
    tree.run()
    tree.make((0, 1))
    tree.run(MS)
    tree.finish()
    assert tree.pairs() == [2]


def test_a_child_that_lacks_its_half_says_so_and_gets_another():
    tree = Tree([(0, 1)])
    tree.delay = lambda sender, to, message: MS * isinstance(message, m.Attach)
    tree.ask()
    tree.make((0, 1))
    tree[1].layers.ebits.drop_half(tree.sent(m.Attach)[0].tag, Fate.EVICTED)
    tree.lose()
    tree.run(MS)
    tree.finish()
    assert tree.pairs() == [2]


@pytest.mark.parametrize("kind", [m.TreePacket, m.Grow, m.Attach, m.Joined])
def test_a_lost_message_between_vertices_ends_the_tree_as_a_fault(kind):
    tree = Tree(FROM_END)
    tree.start_heartbeats()
    tree.lose(kind)
    assert tree.grow(2) is None
    tree.run(40 * MS)
    assert ([news.ending for news in tree.endings], tree.is_gone()) == ([Ending.FAULT], True)
    assert tree.count("timeouts_chain") > 0


@pytest.mark.parametrize("ends_at", [0, 2])
def test_a_vertex_that_has_not_heard_of_the_trees_end_finds_out(ends_at):
    tree = Tree(FROM_END)
    tree.start_heartbeats()
    tree.run(15 * MS)
    tree.lose(m.TreeEnded)
    tree.trees[ends_at].end(tree.number, Ending.CANCELLED)
    tree.run(150 * MS)
    assert tree.is_gone()


def test_a_slow_tree_is_not_taken_for_a_broken_one():
    tree = Tree(FROM_END)
    tree.start_heartbeats()
    tree.ask()
    tree.run(100 * MS)
    tree.finish()


@pytest.mark.parametrize("ending", [Ending.FAULT, Ending.EVICTED])
def test_an_edge_whose_chain_breaks_is_made_again_alone(ending):
    tree = Tree(FROM_MIDDLE)
    tree.ask()
    tree.make((0, 1))
    tree[2].chains.end_over(1, ending)
    tree.run()
    tree.finish()
    assert (tree.pairs(), tree.count("packets_resent")) == ([1, 1], 1)


def test_an_edge_with_no_route_ends_the_whole_tree():
    tree = Tree(FROM_END)
    tree[1].unusable.add(2)
    tree.ask()
    assert ([news.ending for news in tree.endings], tree.is_gone()) == ([Ending.NO_ROUTE], True)


def test_a_header_that_cannot_be_read_ends_the_tree():
    tree = Tree(FROM_END)
    tree.hardware.is_deaf = True
    tree.run()
    tree.from_hardware(1, hw.Rebooted())
    assert (tree.is_gone(), [news.ending for news in tree.endings]) == (True, [Ending.FAULT])


def test_a_copy_of_the_packet_begins_no_second_tree():
    tree = Tree(FROM_END)
    tree.run()
    (packet,) = tree.sent(m.TreePacket, to=1)
    tree.tell(1, packet, sender=0)
    tree.finish()
    tree.tell(1, packet, sender=0)
    assert tree.is_gone()


@pytest.mark.parametrize("after", range(0, 70 * US, 10 * US))
def test_a_tree_that_is_cancelled_at_any_moment_leaves_nothing(after):
    tree = Tree(HUB)
    tree.ask()
    for ends in HUB:
        tree.hardware.herald(*ends)
    tree.run(after + 3 * US)
    tree.trees[1].end(tree.number, Ending.CANCELLED)
    assert (tree.is_gone(), [news.ending for news in tree.endings]) == (True, [Ending.CANCELLED])
    assert len(tree.sent(m.TreeEnded)) == 3, "one along each edge"


@pytest.mark.parametrize("made", [0, 2, 3])
def test_nothing_is_left_when_the_run_stops(made):
    tree = Tree(HUB)
    tree.ask()
    tree.make(*HUB[:made])
    tree.stop()
    assert tree.is_gone()


@pytest.mark.parametrize(("memory", "at_once"), [(5, 4), (4, 2), (3, 1)])
def test_a_vertex_with_more_edges_than_slots_takes_its_branches_in_turn(memory, at_once):
    """One slot is for its parent's ebit, and one for what it has fused so far."""
    tree = Tree([(0, 1), *[(1, leaf) for leaf in range(2, 6)]], memory=memory)
    tree.ask()
    assert len(tree.sent(m.Grow, 1)) == at_once
    tree.make((1, 2))
    assert len(tree.sent(m.Grow, 1)) == min(4, at_once + 1)
    tree.finish()
    assert tree.pairs() == [1] * 5


def test_a_cautious_tree_makes_one_ebit_at_a_time_from_the_leaves_up_in_two_slots():
    tree = Tree(HUB, header={"cautious": True}, memory=2)
    tree.ask()
    for ends in [(1, 2), (1, 3), (0, 1)]:
        assert tree.trying() == [(1, 1) if each == ends else (0, 0) for each in HUB]
        tree.make(ends)
    tree.finish()


def test_a_cautious_vertex_that_has_lost_its_piece_gives_its_parents_ebit_back():
    tree = Tree(FROM_END, header={"cautious": True})
    tree.ask()
    tree.make((1, 2))
    tree.from_hardware(2, hw.Rebooted())
    tree.run()
    tree.make((0, 1))
    assert held(tree, 1) == set()
    tree.finish()
    assert tree.pairs() == [2, 2]


def test_only_a_request_that_has_had_nothing_of_an_edge_may_be_turned_away_there():
    tree = Tree([(0, 1)])
    tree.spend(tree.grow())
    tree.finish()
    headers = [packet.classical for packet in tree.sent(Packet)]
    assert [(each.first_try, each.info.held_at) for each in headers] == [
        (True, (0, 1)),
        (False, (0, 1)),
    ]


BBPSSW = {"link": fibre(0.85), "purification": "bbpssw"}
"""Its rounds give fidelities of 0.8841, 0.9134, 0.9371 and 0.9553."""


@pytest.mark.parametrize(
    ("each", "shortfalls", "pairs"), [(0.84, 0, 1), (0.88, 0, 2), (0.89, 0, 4), (0.82, 1, 4)]
)
def test_each_ebit_is_purified_to_its_share_of_the_least_fidelity(each, shortfalls, pairs):
    tree = Tree(FROM_END, floor=each**2, header={"shortfalls": shortfalls}, **BBPSSW)
    state = tree.finish()
    assert (tree.pairs(), state.shortage, state.min_fidelity) == ([pairs] * 2, (0, 0), each**2)


@pytest.mark.parametrize(
    ("edges", "memories", "shortage"),
    [
        (FROM_MIDDLE, (8, 3, 8), (4, 1)),
        (FROM_MIDDLE, (2, 8, 8), (4, 0)),
        (FROM_MIDDLE, (8, 8, 2), (4, 2)),
        (FROM_END, (8, 8, 2), (4, 2)),
    ],
)
def test_an_ebit_that_lacks_the_slots_for_its_rounds_is_used_and_says_where(
    edges, memories, shortage
):
    """Two rounds take three slots, and the state has one more qubit at the middle node."""
    tree = Tree(edges, floor=0.9**2, memories=memories, **BBPSSW)
    assert tree.finish().shortage == shortage


@pytest.mark.parametrize("cautious", [False, True])
def test_purification_leaves_a_small_child_the_slot_for_its_piece(cautious):
    tree = Tree(FROM_END, floor=0.9**2, memories=(8, 3, 8), header={"cautious": cautious}, **BBPSSW)
    assert tree.finish().shortage == (4, 1)


def test_a_party_counts_gaussian_dephasing_from_its_qubits_birth():
    tree = Tree(FROM_END, t2=0.01, dephasing="gaussian")
    tree.run(5 * MS)
    tree.ask()
    born = tree.now
    tree.make((1, 2), (0, 1))
    tree.run(4 * MS)
    ((fused,), later) = tree.times(hw.Fuse), born + 200 * US
    ages = [tree.now - born] * 2 + [tree.now - later, fused - later]
    coherence = math.exp(-sum((age / (10 * MS)) ** 2 for age in ages))
    assert tree.finish().estimate == pytest.approx((1 + coherence) / 2)


def test_the_outcome_of_a_fusion_whose_piece_was_lost_meanwhile_is_ignored():
    tree = Tree(FROM_MIDDLE)
    tree.ask()
    tree.make((0, 1))
    tree.hardware.herald(1, 2)
    while not tree.sent(hw.Fuse):
        tree.run(US)
    tree[1].memory.ask_back(tree[1].memory.qubits[tree.sent(hw.Fuse)[0].qubit], Fate.EVICTED)
    tree.finish()
    assert tree.pairs() == [2, 2]


def test_a_child_that_says_it_has_grown_when_it_is_no_longer_asked_gets_no_ebit():
    tree = Tree([(0, 1)], header={"cautious": True})
    tree.run()
    tree.tell(0, m.Grown(tree.number, 1), sender=1)
    tree.run()
    assert tree.trying() == [(0, 0)]

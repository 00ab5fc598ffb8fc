"""Asking a scheme, and refusing an answer that is none.

`numbers` holds every node that may be named. To name one that is down at the moment is no mistake.
"""

from collections.abc import Mapping, Sequence

import networkx as nx

from controller.schemes.base import Scheme
from emulator.policy import ask_for_list, bad_answer
from emulator.routing import MAX_PATHS

Stops = tuple[int, ...]
"""A route as the scheme gave it, with both ends."""


def ask_links(scheme: Scheme, graph: nx.Graph, numbers: Mapping[str, int]) -> set[Stops]:
    """Each link in both directions."""
    pairs = ask_for_list(scheme.links, len(numbers) ** 2, graph)
    if not isinstance(pairs, list):
        raise bad_answer(scheme.links, pairs, "pairs of ESPs")
    links: set[Stops] = set()
    for pair in pairs:
        ends = list(pair) if isinstance(pair, list | tuple | set | frozenset) else []
        if len(ends) != 2:
            raise bad_answer(scheme.links, pair, "a pair of ESPs in each place")
        if flaw := _flaw(ends, numbers):
            raise bad_answer(scheme.links, pair, f"a pair of ESPs, but {flaw}")
        a, b = (numbers[name] for name in ends)
        links |= {(a, b), (b, a)}
    return links


def ask_routes(
    scheme: Scheme, graph: nx.Graph, numbers: Mapping[str, int], source: str, destination: str
) -> list[Stops]:
    answer = ask_for_list(scheme.route, len(numbers) + MAX_PATHS, graph, source, destination)
    expected = f"a list of ESPs from {source!r} to {destination!r}"
    if not (isinstance(answer, list) and answer):
        raise bad_answer(scheme.route, answer, expected)
    routes = answer if all(isinstance(each, list | tuple) for each in answer) else [answer]
    if len(routes) > MAX_PATHS:
        raise bad_answer(scheme.route, answer, f"at most {MAX_PATHS} routes")
    for route in routes:
        if flaw := _flaw(route, numbers):
            raise bad_answer(scheme.route, route, f"{expected}, but {flaw}")
        if not route or (route[0], route[-1]) != (source, destination):
            raise bad_answer(scheme.route, route, f"{expected}, with both ends")
    return [tuple([numbers[name] for name in route]) for route in routes]


def _flaw(names: Sequence[object], numbers: Mapping[str, int]) -> str:
    for name in names:
        if not isinstance(name, str):
            return f"{name!r:.80} is no name"
        if name not in numbers:
            return f"no ESP is named {name!r:.80}"
    if len(set(names)) < len(names):
        return f"{next(name for name in names if names.count(name) > 1)!r} is in it twice"
    return ""

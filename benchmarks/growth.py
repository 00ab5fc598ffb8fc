"""What ten times the work costs: `python -m benchmarks.growth [NAME...]`.

It times whole inline runs, from the checks to the results, without Python's imports. It exits
with 1 if a ratio is above MOST.
"""

import sys
import time
import warnings
from collections.abc import Callable
from random import Random
from statistics import fmean
from typing import Any

import ebitnet

FACTOR = 10
MOST = 12
TURNS = (1, 1, FACTOR, 1, 1, FACTOR, 1, 1)
"""The sizes take turns, so that a change in the machine's speed falls on both."""
SCARCE = 16
"""Slots. Requests then queue for memory at both sizes, and a request that queues sends more."""

_PATIENT = {"app": "entangle", "deadline": 1000}
_ALONG_LINE = {"source": "n0", "destination": "n4", **_PATIENT}


def scenario(source: str, traffic: list[dict[str, Any]], **values: object) -> ebitnet.Scenario:
    """In `values`, a double underscore stands for a key's dot."""
    document = {
        "run": {"mode": "inline"},
        "topology": {"source": source, "edge_nodes": 0},
        "routing": {"scheme": "shortest-path"},
        "traffic": traffic,
    }
    dotted = {key.replace("__", "."): value for key, value in values.items()}
    return ebitnet.Scenario.from_dict(document).with_values(dotted)


def flows(count: int) -> ebitnet.Scenario:
    """All begin together on one grid, and each sends three requests, one after another."""
    pairs = [(f"n{a}", f"n{b}") for a in range(16) for b in range(16) if a != b]
    Random(1).shuffle(pairs)
    # The large run repeats the routes of the small one.
    ends = [pairs[number % 100] for number in range(count)]
    flow = {"requests": 3, "in_flight": 1, **_PATIENT}
    traffic = [{"source": a, "destination": b, **flow} for a, b in ends]
    return scenario("grid:4x4", traffic, hardware__memory=SCARCE)


def in_flight(count: int) -> ebitnet.Scenario:
    """Most of them wait for memory."""
    flow = {"requests": 3 * count, "in_flight": count, **_ALONG_LINE}
    return scenario("line:5", [flow], hardware__memory=SCARCE)


def in_flight_with_memory(count: int) -> ebitnet.Scenario:
    """All of them have memory, and wait for the fibres."""
    return in_flight(count).with_values({"hardware.memory": 4096})


def pairs(count: int) -> ebitnet.Scenario:
    return scenario("line:5", [{"requests": 1, "pairs": count, **_ALONG_LINE}])


def repeaters(count: int) -> ebitnet.Scenario:
    """Two ESPs stream pairs over one long fibre, in spans of 10 km."""
    flow = {"source": "n0", "destination": "n1", "requests": 1, "pairs": 300, **_PATIENT}
    length = 10 * (count + 1)
    return scenario("line:2", [flow], topology__link_length=length, topology__max_span=10)


CASES: dict[str, tuple[str, Callable[[int], ebitnet.Scenario], int]] = {
    "flows": ("flows", flows, 100),
    "in-flight": ("requests in flight, waiting for memory", in_flight, 100),
    "ample": ("requests in flight, with ample memory", in_flight_with_memory, 100),
    "pairs": ("pairs in one request", pairs, 1000),
    "repeaters": ("repeaters on a line", repeaters, 10),
}


def cpu_seconds(plan: ebitnet.Scenario) -> float:
    began = time.process_time()
    summary = ebitnet.run(plan).summary
    seconds = time.process_time() - began
    assert summary["requests"]["delivered"] == summary["requests"]["total"], summary["failures"]
    return seconds


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"unknown case {unknown.pop()}; there are {', '.join(CASES)}")
    warnings.simplefilter("ignore", ebitnet.InputWarning)
    # The first run imports Cirq and compiles the circuits.
    cpu_seconds(pairs(20))
    print("| ten times the | from | to | CPU seconds | and then | ratio |\n" + "| --- " * 6 + "|")
    ratios = []
    for label, build, size in map(CASES.__getitem__, sys.argv[1:] or CASES):
        times: dict[int, list[float]] = {1: [], FACTOR: []}
        for factor in TURNS:
            times[factor].append(cpu_seconds(build(factor * size)))
        small, large = map(fmean, times.values())
        ratios.append(large / small)
        cells = f"{size:,} | {FACTOR * size:,} | {small:.2f} | {large:.2f} | {ratios[-1]:.1f}"
        print(f"| {label} | {cells} |", flush=True)
    sys.exit(max(ratios) > MOST)


if __name__ == "__main__":
    main()

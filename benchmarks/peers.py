"""ebitnet beside SimQN, QuNetSim and MQNS, in pairs per CPU second: `python -m benchmarks.peers`.

Each measurement has a process of its own. The rounds take turns, so that a change in the machine's
load falls on all tools alike.
"""

import argparse
import importlib
import importlib.util
import json
import shutil
import subprocess
import sys
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.workloads import STREAM_LINE, Measurement, workload

# A label, a driver, and its arguments after the workload.
Contender = tuple[str, str, tuple[Any, ...]]


def _ours(mode: str, requests: int, flows: int, in_flight: int, km: float) -> Contender:
    label = f"ebitnet {mode}, {flows * in_flight} in flight, {km:g} km"
    return label, "ours", (requests, in_flight, mode, km)


# A fibre gives one pair per light trip, so only short ones let many requests share a window.
CONTENDERS: dict[str, list[Contender]] = {
    "line": [
        ("QuNetSim, 1 in flight", "qunetsim", (40,)),
        ("SimQN, 1 in flight", "simqn", (6000,)),
        ("QuNetSim on one core, 1 in flight", "qunetsim", (40, True)),
        _ours("processes", 500, 1, 1, 20),
        _ours("processes", 1500, 1, 32, 20),
        _ours("processes", 6000, 1, 32, 0.1),
        _ours("inline", 4000, 1, 1, 20),
        _ours("inline", 4000, 1, 32, 20),
        _ours("inline", 8000, 1, 32, 0.1),
    ],
    "surfnet": [
        ("QuNetSim, 1 in flight", "qunetsim", (20,)),
        ("SimQN, 10 in flight", "simqn", (4000,)),
        ("QuNetSim on one core, 1 in flight", "qunetsim", (20, True)),
        _ours("processes", 500, 10, 1, 20),
        _ours("processes", 1000, 10, 16, 20),
        _ours("processes", 4000, 10, 16, 0.1),
        _ours("inline", 3000, 10, 1, 20),
        _ours("inline", 3000, 10, 16, 20),
        _ours("inline", 6000, 10, 16, 0.1),
    ],
}
TITLES = {"line": "a line of 5 nodes", "surfnet": "Surfnet's 50 nodes, 10 flows"}

STREAMS = [(1000, "processes"), (4000, "inline")]
MQNS_SECONDS = 5
"""Of virtual time."""


def last_line(*command: str) -> dict[str, Any]:
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=900)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def measure_apart(name: str, number: int) -> dict[str, Any]:
    return last_line(
        sys.executable, "-m", "benchmarks.peers", "--only", name, "--child", f"{number}"
    )


def measure_here(name: str, number: int) -> Measurement:
    if name == "stream":
        return importlib.import_module("benchmarks.drivers.ours").measure_stream(*STREAMS[number])
    _, driver, arguments = CONTENDERS[name][number]
    return importlib.import_module(f"benchmarks.drivers.{driver}").measure(
        workload(name), *arguments
    )


def compare(name: str, rounds: int) -> None:
    contenders = CONTENDERS[name]
    results = [[measure_apart(name, n) for n in range(len(contenders))] for _ in range(rounds)]
    rates = [
        [each["pairs"] / each["cpu_seconds"] for each in row] for row in zip(*results, strict=True)
    ]
    qunetsim, simqn = median(rates[0]), median(rates[1])
    print(f"\n| {TITLES[name]} | pairs per CPU second | range | × QuNetSim | × SimQN |")
    print("| --- " * 5 + "|")
    for (label, _, _), each in zip(contenders, rates, strict=True):
        rate, span = median(each), f"{min(each):.4g} to {max(each):.4g}"
        ratios = f"{rate / qunetsim:.0f} | {rate / simqn:.2f}"
        print(f"| {label} | {rate:.4g} | {span} | {ratios} |")
    fidelities = {f"{each['fidelity']:.8f}" for each in results[0] if each["fidelity"] is not None}
    print("\nMean fidelities:", ", ".join(sorted(fidelities)), flush=True)


def compare_streams(mqns: str | None, rounds: int) -> None:
    driver = str(Path(__file__).parent / "drivers" / "mqns_line.py")
    line = json.dumps(STREAM_LINE | {"seconds": MQNS_SECONDS})
    results: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
    for _ in range(rounds):
        if mqns is not None:
            results["MQNS"].append(last_line(mqns, "-P", driver, line))
        for number, (_, mode) in enumerate(STREAMS):
            results[f"ebitnet, {mode}"].append(measure_apart("stream", number))
    print("\n| stream | pairs per virtual second | fidelity | pairs per CPU second | range |")
    print("| --- " * 5 + "|")
    for label, runs in results.items():
        first, rates = runs[0], [each["pairs"] / each["cpu_seconds"] for each in runs]
        physics = f"{first['pairs'] / first['virtual_seconds']:.0f} | {first['fidelity']:.4f}"
        print(
            f"| {label} | {physics} | {median(rates):.4g} | {min(rates):.4g} to {max(rates):.4g} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Runs ebitnet beside SimQN, QuNetSim and MQNS.")
    parser.add_argument("--only", choices=[*CONTENDERS, "stream"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--mqns", metavar="PYTHON", help="an interpreter that has MQNS")
    parser.add_argument("--child", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.only != "stream" and not all(map(importlib.util.find_spec, ("qns", "qunetsim"))):
        parser.error("the peers are not installed; run: pip install -e '.[bench]'")
    if args.mqns is not None and shutil.which(args.mqns) is None:
        parser.error(f"--mqns: {args.mqns} is no program")
    if args.child is not None:
        print(json.dumps(asdict(measure_here(args.only, args.child))), flush=True)
        return
    for name in [args.only] if args.only else [*CONTENDERS, "stream"]:
        if name == "stream":
            compare_streams(args.mqns, max(1, args.rounds))
        else:
            compare(name, max(1, args.rounds))


if __name__ == "__main__":
    main()

"""ebitnet beside SimQN and QuNetSim, in pairs per CPU second: `python -m benchmarks.peers`.

Each measurement has a process of its own. The rounds take turns, so that a change in the machine's
load falls on all tools alike.
"""

import argparse
import importlib
import importlib.util
import json
import subprocess
import sys
from dataclasses import asdict
from statistics import median
from typing import Any

from benchmarks.workloads import workload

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


def measure_apart(name: str, number: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.peers", "--only", name, "--child", str(number)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=900)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def compare(name: str, rounds: int) -> None:
    contenders = CONTENDERS[name]
    results = [[measure_apart(name, n) for n in range(len(contenders))] for _ in range(rounds)]
    rates = [
        [each["pairs"] / each["cpu_seconds"] for each in row] for row in zip(*results, strict=True)
    ]
    qunetsim, simqn = median(rates[0]), median(rates[1])
    print(f"\n| {name} | pairs per CPU second | range | × QuNetSim | × SimQN | fidelity |")
    print("| --- " * 6 + "|")
    for (label, _, _), each, first in zip(contenders, rates, results[0], strict=True):
        rate, span = median(each), f"{min(each):.4g} to {max(each):.4g}"
        fidelity = "-" if first["fidelity"] is None else f"{first['fidelity']:.8f}"
        ratios = f"{rate / qunetsim:.0f} | {rate / simqn:.2f}"
        print(f"| {label} | {rate:.4g} | {span} | {ratios} | {fidelity} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Runs ebitnet beside SimQN and QuNetSim.")
    parser.add_argument("--only", choices=list(CONTENDERS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--child", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if not all(map(importlib.util.find_spec, ("qns", "qunetsim"))):
        parser.error("the peers are not installed; run: pip install -e '.[bench]'")
    if args.child is not None:
        _, driver, arguments = CONTENDERS[args.only][args.child]
        measure = importlib.import_module(f"benchmarks.drivers.{driver}").measure
        print(json.dumps(asdict(measure(workload(args.only), *arguments))), flush=True)
        return
    for name in [args.only] if args.only else CONTENDERS:
        compare(name, max(1, args.rounds))


if __name__ == "__main__":
    main()

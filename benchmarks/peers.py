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

CONTENDERS: dict[str, list[Contender]] = {
    "line": [
        ("QuNetSim, 1 in flight", "qunetsim", (40,)),
        ("SimQN, 1 in flight", "simqn", (4000,)),
        ("ebitnet processes, 1 in flight", "ours", (1000, 1, "processes")),
        ("ebitnet processes, 64 in flight", "ours", (4000, 64, "processes")),
        ("ebitnet inline, 1 in flight", "ours", (6000, 1, "inline")),
        ("ebitnet inline, 64 in flight", "ours", (6000, 64, "inline")),
    ],
    "surfnet": [
        ("QuNetSim, 1 in flight", "qunetsim", (20,)),
        ("SimQN, 10 in flight", "simqn", (3000,)),
        ("ebitnet processes, 10 in flight", "ours", (1000, 1, "processes")),
        ("ebitnet processes, 80 in flight", "ours", (2000, 8, "processes")),
        ("ebitnet inline, 10 in flight", "ours", (4000, 1, "inline")),
        ("ebitnet inline, 80 in flight", "ours", (4000, 8, "inline")),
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
    print(f"\n{name:34}{'pairs/CPU s':>12}{'range':>16}{'x QuNetSim':>12}{'x SimQN':>9}  fidelity")
    for (label, _, _), each, first in zip(contenders, rates, results[0], strict=True):
        rate, span = median(each), f"{min(each):.4g} to {max(each):.4g}"
        fidelity = "-" if first["fidelity"] is None else f"{first['fidelity']:.8f}"
        print(
            f"{label:34}{rate:12.1f}{span:>16}{rate / qunetsim:12.1f}{rate / simqn:9.2f}  {fidelity}"
        )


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

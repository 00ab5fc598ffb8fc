"""This tree beside an earlier commit: `python -m benchmarks.release [COMMIT]`.

Both run in this environment and take turns, so that a change in the machine's speed falls on both.
The inline cases count CPU time without start-up. The demo runs as processes, and is timed on the
wall clock from the command's start. A ratio is the median of those within each round.
"""

import argparse
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.drivers import ours
from benchmarks.workloads import Measurement, workload

ROOT = Path(__file__).parents[1]
LAST_RELEASE = "3e4d417"
PACKAGES = ("emulator", "nodes", "controller", "launch", "ebitnet")

INLINE: dict[str, Callable[[], Measurement]] = {
    "a streamed pair": lambda: ours.measure_stream(500, "inline"),
    "a single request": lambda: ours.measure(workload("line"), 400, 1, "inline", 20),
}
INLINE_ROUNDS = 3
"""For each round of the demo. Short turns even out the machine's speed best."""


def serve() -> None:
    """Measure each inline case that standard input names."""
    for case in sys.stdin:
        measurement = INLINE[case.strip()]()
        print(1e6 * measurement.cpu_seconds / measurement.pairs, flush=True)


def python_in(tree: Path, *arguments: str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=tree,
        env={**os.environ, "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def ask(server: subprocess.Popen[str], case: str) -> float:
    assert server.stdin and server.stdout
    print(case, file=server.stdin, flush=True)
    return float(server.stdout.readline() or sys.exit(f"the measurement of {case} failed"))


def demo(tree: Path) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.monotonic()
        output, _ = python_in(tree, "-m", "ebitnet", "run", "--json", "--out", out).communicate()
        seconds = time.monotonic() - began
    assert json.loads(output)["requests"]["delivered"] == 200, output
    return seconds


def compare(label: str, sides: Sequence[Callable[[], float]], rounds: int) -> None:
    earlier, now = figures = list[float](), list[float]()
    for number in range(rounds):
        for side in (number % 2, 1 - number % 2):
            figures[side].append(sides[side]())
    ratios = [b / a for a, b in zip(earlier, now, strict=True)]
    cells = f"{median(earlier):.4g} | {median(now):.4g} | {median(ratios):.2f}"
    print(f"| {label} | {cells} | {min(ratios):.2f} to {max(ratios):.2f} |", flush=True)


def check_out(commit: str, folder: Path) -> Path:
    """With today's benchmarks in place of its own."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    shutil.copytree(ROOT / "benchmarks", folder / "benchmarks", dirs_exist_ok=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description="Times this tree against an earlier commit.")
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE)
    parser.add_argument("--only", choices=["inline", "demo"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        serve()
        return
    rounds = max(1, args.rounds)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        trees = [check_out(args.commit, scratch), ROOT]
        for tree in trees:
            # A user's Python has compiled the code before.
            python_in(tree, "-m", "compileall", "-q", *PACKAGES).communicate()
        print(f"| | {args.commit} | this tree | ratio | range of the ratio |")
        print("| --- " * 5 + "|")
        if args.only != "demo":
            command = ("-m", "benchmarks.release", "--serve")
            servers = [stack.enter_context(python_in(tree, *command)) for tree in trees]
            for case in INLINE:
                sides = [partial(ask, server, case) for server in servers]
                for side in sides:
                    # The first run imports Cirq and compiles the circuits.
                    side()
                compare(f"{case}, µs of CPU", sides, INLINE_ROUNDS * rounds)
        if args.only != "inline":
            compare("the demo as processes, s", [partial(demo, tree) for tree in trees], rounds)


if __name__ == "__main__":
    main()

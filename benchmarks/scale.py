"""Start-up and size, through the real command: `python -m benchmarks.scale [NAME...]`."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

EBITNET = (sys.executable, "-m", "ebitnet")
MIB = 2**20


@dataclass
class Outcome:
    summary: dict[str, Any]
    seconds: float
    memory: float
    """The peak MiB of all processes, with each shared page counted once (PSS)."""

    def show(self, label: str) -> None:
        summary, requests = self.summary, self.summary["requests"]
        cells = (
            label,
            f"{requests['delivered']:,} of {requests['total']:,}",
            f"{summary['events']:,}",
            f"{summary['wall']['startup']:.1f} s",
            f"{self.seconds:.1f} s",
            f"{self.memory:,.0f} MiB",
        )
        print("|", " | ".join(cells), "|", flush=True)


def run(*arguments: str, **values: object) -> Outcome:
    flags = [f"--set={key.replace('__', '.')}={value}" for key, value in values.items()]
    memory = 0.0
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [*EBITNET, "run", *arguments, *flags, "--out", folder]
        launcher = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while launcher.poll() is None:
            with suppress(psutil.Error):
                family = [launcher, *launcher.children(recursive=True)]
                memory = max(memory, sum(each.memory_full_info().pss for each in family) / MIB)
            with suppress(psutil.TimeoutExpired):
                launcher.wait(2)
        seconds = time.perf_counter() - start
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
    return Outcome(summary, seconds, memory)


def demo() -> None:
    run().show("the demo, 102 processes")
    run("--mode=inline").show("the demo, inline")


def many_processes() -> None:
    traffic = {"traffic__requests": 50, "traffic__rate": 2000}
    outcome = run("waxman:499", routing__k=10, topology__length_scale=0.2, **traffic)
    outcome.show("`waxman:499`, k = 10, lengths × 0.2, 1,000 processes")


def many_esps(new_links_at_once: int | str = "") -> None:
    outcome = run(
        "waxman:2000",
        "--mode=inline",
        routing__k=45,
        routing__new_links_at_once=new_links_at_once,
        topology__link_length="2 km",
        hardware__memory=4096,
        traffic__rate=2000,
    )
    paced = f", `new_links_at_once = {new_links_at_once}`" if new_links_at_once else ""
    outcome.show(f"`waxman:2000`, k = 45, 2 km links, 4,096-qubit memories, inline{paced}")


def many_requests() -> None:
    for requests in (5_000, 50_000):
        flow = {"traffic__requests": requests, "traffic__in_flight": 8}
        outcome = run("line:5", "--mode=inline", topology__edge_nodes=0, **flow)
        outcome.show("`line:5`, 8 in flight, inline")


BENCHMARKS: dict[str, Callable[[], None]] = {
    "demo": demo,
    "processes": many_processes,
    "esps": many_esps,
    "paced-esps": partial(many_esps, 4),
    "requests": many_requests,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()}; there are {', '.join(BENCHMARKS)}")
    print("| run | delivered | events | ready in | whole run | memory |\n" + "| --- " * 6 + "|")
    for benchmark in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[benchmark]()

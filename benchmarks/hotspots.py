"""Where inline mode spends its CPU on the line, by sampling: `python -m benchmarks.hotspots`."""

import signal
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from types import FrameType

from benchmarks.drivers import ours
from benchmarks.workloads import workload

ROOT = str(Path(__file__).parents[1])

# A sample goes to the innermost frame that is ours, and to the first prefix that fits it.
PARTS = {
    "emulator/quantum/states": "quantum arithmetic",
    "emulator/quantum": "state service: ownership, fibres, registers",
    "emulator": "bus, timers and encoding",
    "nodes/network": "chains: reserving, swapping and collecting",
    "nodes/device": "device and links",
    "nodes/link": "device and links",
    "nodes/sharing": "memory and queues",
    "nodes/policies": "memory and queues",
    "nodes/requests": "requests and applications",
    "nodes/apps": "requests and applications",
    "nodes": "routing, control and wiring",
    "launch": "traffic and results",
}


def sample(work: Callable[[], object]) -> Counter[str]:
    samples: Counter[str] = Counter()

    def take(_number: int, frame: FrameType | None) -> None:
        while frame is not None:
            path = frame.f_code.co_filename.removeprefix(f"{ROOT}/")
            if part := next((name for top, name in PARTS.items() if path.startswith(top)), None):
                samples[part] += 1
                return
            frame = frame.f_back

    signal.signal(signal.SIGPROF, take)
    signal.setitimer(signal.ITIMER_PROF, 0.002, 0.002)
    work()
    signal.setitimer(signal.ITIMER_PROF, 0)
    return samples


if __name__ == "__main__":
    # The first run imports Cirq and compiles the circuits.
    ours.measure(workload("line"), 10, 1, "inline", 20)
    columns = [
        sample(lambda: ours.measure(workload("line"), 6000, 1, "inline", 20)),
        sample(lambda: ours.measure_stream(10_000, "inline")),
    ]
    print("| share of inline CPU time | single requests | a stream |\n| --- | --- | --- |")
    for name, _ in columns[0].most_common():
        print(f"| {name} |", " | ".join(f"{c[name] / c.total():.0%}" for c in columns), "|")

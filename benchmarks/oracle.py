"""Times oracle queries on the routing table of a million ESPs: `python benchmarks/oracle.py`."""

import math
import random
import sys
import time

from emulator import grover
from emulator.quantum.oracle import draw, search

ESPS = 1_000_000
ENTRIES = round(math.sqrt(ESPS) * math.log(ESPS))
PARTITIONS = round(math.log(ESPS) ** 2)
QUERIES = 10
LIMIT_SECONDS = 1.0


def hidden_addresses(rng: random.Random) -> list[list[int]]:
    """Each e-neighborhood is a run of ENTRIES addresses, which a range holds in no memory."""
    bits = ESPS.bit_length()
    table = []
    for _ in range(ENTRIES):
        first = rng.randrange(ESPS - ENTRIES)
        neighborhood = range(first, first + ENTRIES)
        table.append([draw(neighborhood[i::PARTITIONS], bits, 0, rng) for i in range(PARTITIONS)])
    return table


def main() -> int:
    rng = random.Random(1)
    start = time.perf_counter()
    table = hidden_addresses(rng)
    elapsed = time.perf_counter() - start
    print(f"{ENTRIES} entries of {PARTITIONS} registers, prepared in {elapsed:.2f} s")
    iterations = grover.best_iterations(ENTRIES, PARTITIONS / ENTRIES, ENTRIES**2 / ESPS)
    slowest = 0.0
    for _ in range(QUERIES):
        start = time.perf_counter()
        search(table, rng.randrange(ESPS), iterations, rng)
        slowest = max(slowest, time.perf_counter() - start)
    print(
        f"slowest of {QUERIES} queries of {iterations} iterations: {slowest:.3f} s "
        f"(limit {LIMIT_SECONDS:g} s)"
    )
    return int(slowest > LIMIT_SECONDS)


if __name__ == "__main__":
    sys.exit(main())

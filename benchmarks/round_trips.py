"""What process mode pays for: `python -m benchmarks.round_trips`.

It counts the demo's batches, and times as many empty round trips to processes that only echo.
"""

import multiprocessing
import os
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import zmq

import ebitnet
from emulator.bus.frames import Batch, Frame
from emulator.bus.hub import Hub
from emulator.messages.codec import decode_bundle

PEERS, TRIPS = 50, 30_000


def echo(endpoint: str) -> None:
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.connect(endpoint)
        socket.send(b"ready")
        while frame := socket.recv():
            socket.send(frame)


def empty_round_trip() -> float:
    """In seconds, on one core, where it is quickest."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    with tempfile.TemporaryDirectory() as folder:
        endpoint, fork = f"ipc://{Path(folder, 'bus')}", multiprocessing.get_context("fork")
        children = [fork.Process(target=echo, args=(endpoint,), daemon=True) for _ in range(PEERS)]
        for child in children:
            child.start()
        with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
            socket.rcvtimeo = 60_000
            socket.bind(endpoint)
            peers = [socket.recv_multipart()[0] for _ in children]
            began = time.perf_counter()
            for trip in range(TRIPS):
                socket.send(peers[trip % PEERS], zmq.SNDMORE.value)
                socket.send(bytes(100))
                socket.recv(), socket.recv()
            seconds = time.perf_counter() - began
            for peer in peers:
                socket.send_multipart([peer, b""])
            for child in children:
                child.join()
    os.sched_setaffinity(0, allowed)
    return seconds / TRIPS


def main() -> None:
    warnings.simplefilter("ignore", ebitnet.InputWarning)
    floor, last, send = empty_round_trip(), list[bytes](), Hub.send

    def noting(hub: Hub, peer: bytes, frame: Frame) -> bool:
        if isinstance(frame, Batch):
            last.append(frame.events[-1][2])
        return send(hub, peer, frame)

    with patch.object(Hub, "send", noting):
        summary = ebitnet.run().summary
    inline = ebitnet.run(ebitnet.Scenario.load(None, {"run.mode": "inline"})).summary
    running, computing = (s["wall"]["total"] - s["wall"]["startup"] for s in (summary, inline))
    trips = floor * len(last)
    print("| part | seconds |\n| --- | --- |")
    print(f"| the work of {summary['events']:,} events, as inline | {computing:.1f} |")
    label = f"{len(last):,} empty ZeroMQ round trips, one for each batch, at {1e6 * floor:.0f} µs"
    print(f"| {label} | {trips:.1f} |")
    label = "the rest: framing, and Python running cold after each switch of process"
    print(f"| {label} | {running - computing - trips:.1f} |\n")
    kinds = Counter(type(decode_bundle(payload)[0]).__name__ for payload in last)
    print("batches by their last event:", ", ".join(f"{k} {n:,}" for k, n in kinds.most_common(12)))


if __name__ == "__main__":
    main()

from collections import Counter

import pytest

from emulator.actor import Context
from emulator.bus.riders import Riders
from emulator.messages.codec import decode_bundle

SEEDS = {
    "chaos": "0-11",
    "calm": "2-9",
    "load": "0-2",
    "leaderless": "1-4",
    "tree": "1-3",
    "repeater": "3-5",
}
"""Of the random scenarios with faults, without, under load, with no EDC, of trees and repeaters."""
RARE = {"calm": [257, 270, 310, 345]}
"""Seeds that reach cases which those do not."""


def pytest_addoption(parser):
    for kind, default in SEEDS.items():
        text = "One seed, such as 17, or a range, such as 0-999."
        parser.addoption(f"--{kind}-seeds", default=default, help=text)


def pytest_generate_tests(metafunc):
    for kind in SEEDS:
        if f"{kind}_seed" in metafunc.fixturenames:
            first, _, last = metafunc.config.getoption(f"--{kind}-seeds").partition("-")
            seeds = list(range(int(first), int(last or first) + 1))
            if metafunc.config.getoption(f"--{kind}-seeds") == SEEDS[kind]:
                seeds += RARE.get(kind, [])
            metafunc.parametrize(f"{kind}_seed", seeds)


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path_factory, monkeypatch):
    """Keeps tests away from the user's live clusters, and from each other's."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.delenv("EBITNET_CLUSTER", raising=False)


@pytest.fixture
def riders(monkeypatch):
    """Checks inline that quiet messages get no answer, as processes need, and counts them."""
    step, counts = Context.step, Counter()

    def checked(ctx, now, sender, payload):
        book = vars(ctx).setdefault("riders", Riders())
        rides = book.admit([(now, sender, payload)])
        outputs = step(ctx, now, sender, payload)
        if rides:
            assert not outputs, decode_bundle(payload)
            counts[type(decode_bundle(payload)[0]).__name__] += 1
        else:
            book.on_answer(ctx.next_alarm)
        return outputs

    monkeypatch.setattr(Context, "step", checked)
    return counts

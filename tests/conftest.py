import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--chaos-seeds",
        default="0-29",
        help="The seeds of the chaos test: one, such as 17, or a range, such as 0-999.",
    )


def pytest_generate_tests(metafunc):
    if "chaos_seed" in metafunc.fixturenames:
        first, _, last = metafunc.config.getoption("--chaos-seeds").partition("-")
        metafunc.parametrize("chaos_seed", range(int(first), int(last or first) + 1))


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path_factory, monkeypatch):
    """Keeps tests away from the user's live clusters, and from each other's."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.delenv("EBITNET_CLUSTER", raising=False)

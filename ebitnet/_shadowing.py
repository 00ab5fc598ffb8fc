"""Our four packages have common names. This says so when a user's own file hides one."""

from importlib.util import find_spec
from pathlib import Path


def check() -> None:
    root = Path(__file__).resolve().parents[1]
    for name in ("emulator", "nodes", "controller", "launch"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != root / name:
            raise ImportError(
                f"{spec.origin} hides ebitnet's own package {name!r}. Rename it, or keep its"
                " folder off the module path, for example with `python -P`."
            )

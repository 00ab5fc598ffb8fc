"""Users' own classes, named as `module:Class`."""

import importlib
import linecache
import sys
from types import ModuleType

import msgspec


class Plugin(msgspec.Struct, frozen=True, array_like=True):
    """A class and, unless its module is installed, that module's source.

    The source travels with the run, so other hosts and later replays need no copy of the file.
    """

    module: str
    name: str
    source: str | None = None

    def load(self) -> object:
        """The class. Each call runs the source anew, so actors in one process share no globals."""
        if self.source is None:
            return getattr(importlib.import_module(self.module), self.name)
        filename = f"{self.module}.py"
        lines = self.source.splitlines(keepends=True)
        linecache.cache[filename] = (len(self.source), None, lines, filename)
        module = ModuleType(f"ebitnet_plugin_{self.module}")
        # Decorators such as dataclass look their module up by name.
        sys.modules[module.__name__] = module
        exec(compile(self.source, filename, "exec"), module.__dict__)
        return getattr(module, self.name)

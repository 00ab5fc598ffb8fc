"""Applications by name."""

from collections.abc import Mapping
from functools import cache, partial
from importlib.util import find_spec
from inspect import iscoroutinefunction, unwrap
from typing import Any

from emulator.errors import InputError
from emulator.plugins import Plugin
from nodes.apps.base import Application, Hosted, play, roles_of
from nodes.apps.correlations import Chsh, MeasureAlike, Qkd
from nodes.apps.endpoint import Endpoint
from nodes.apps.entangle import Entangle
from nodes.apps.folders import in_folder
from nodes.apps.ghz import Ghz
from nodes.apps.teleport import Teleport
from nodes.requests.party import Party
from nodes.requests.script import Script

BUILT_IN: dict[str, type[Application]] = {
    "measure": MeasureAlike,
    "entangle": Entangle,
    "teleport": Teleport,
    "qkd": Qkd,
    "chsh": Chsh,
    "ghz": Ghz,
}
MAX_ROLES = 64
NETQASM = "netqasm"
"""The module in the name of a folder of NetQASM programs."""


def load_application(name: str, plugins: Mapping[str, Plugin]) -> type[Application]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    plugin = plugins[name]
    if plugin.files is None:
        return _checked(plugin.load(), name)
    if plugin.module == NETQASM:
        require_netqasm()
        from nodes.apps.netqasm.application import netqasm_application

        return _checked(netqasm_application(plugin.files), name)
    return in_folder(plugin.module, plugin.name, plugin.files, partial(_checked, name=name))


def require_netqasm() -> None:
    if not (find_spec("netqasm") and find_spec("greenlet")):
        raise InputError(
            "NetQASM and SquidASM programs need an optional extra;"
            " install it with: pip install 'ebitnet[netqasm]'"
        )


def _checked(app: object, name: str) -> type[Application]:
    if not (isinstance(app, type) and issubclass(app, Application)):
        raise TypeError(f"{name} is not a subclass of ebitnet.Application")
    roles = roles_of(app)
    if not len(set(roles)) == len(roles) <= MAX_ROLES:
        raise TypeError(f"{name} may have up to {MAX_ROLES} roles, each with a name of its own")
    for role in () if issubclass(app, Hosted) else roles or ("source", "destination"):
        method: Any = getattr(app, role, None)
        if method is getattr(Application, role, None) or not iscoroutinefunction(unwrap(method)):
            raise TypeError(f"{name} needs `async def {role}(self, node)`")
    return app


class Catalog:
    """The applications of one node, each loaded when a request first needs it."""

    def __init__(self, plugins: Mapping[str, Plugin]) -> None:
        self._load = cache(lambda name: load_application(name, plugins))

    def script(self, party: Party) -> Script:
        return play(self._load(party.job.app), Endpoint(party))

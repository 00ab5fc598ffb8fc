"""Which node plays each of an application's named roles."""

from collections.abc import Mapping, Sequence

from emulator.errors import InputError
from launch.inputs.names import suggest
from launch.inputs.scenario.roster import Roster
from launch.inputs.scenario.traffic import RANDOM, RequestValues
from launch.inputs.topology import clean_name
from launch.inputs.topology.yaml_text import parse_yaml


def given_places(values: RequestValues, roles: Sequence[str], key: str) -> dict[str, str]:
    """From `roles`, or from `source` and `destination` in the order of the roles."""
    if values.parties not in (None, len(roles)):
        raise InputError(f"{key}: parties = {values.parties}, but the roles are {listed(roles)}")
    check_roles(values.roles or {}, roles, f"{key}.roles")
    places = {} if values.source.lower() == RANDOM else {roles[0]: values.source}
    if [name.lower() for name in values.destination] != [RANDOM]:
        if len(values.destination) != len(roles) - 1:
            raise InputError(f"{key}: the roles are {listed(roles)}; place them with `roles`")
        places |= zip(roles[1:], values.destination, strict=True)
    if places and values.roles:
        raise InputError(f"{key}: give either roles, or source and destination")
    return places or dict(values.roles or {})


def check_roles(table: Mapping[str, object], roles: Sequence[str], key: str) -> None:
    for name in table:
        if name not in roles:
            hint = suggest(name, roles) or f"; the roles are {listed(roles)}"
            raise InputError(f"{key}: there is no role {name!r}{hint}")


def wished_places(roles: Sequence[str], files: Mapping[str, bytes]) -> dict[str, str]:
    """What a NetQASM folder's roles.yaml says, with names read as they are in network.yaml."""
    try:
        wishes = parse_yaml(files.get("roles.yaml", b""), name_keys=roles) or {}
    except InputError as error:
        raise InputError(f"roles.yaml, {error}") from None
    if not isinstance(wishes, dict):
        raise InputError("roles.yaml must hold lines of the form `name: value`")
    places = {str(role): str(node) for role, node in wishes.items()}
    check_roles(places, roles, "roles.yaml")
    return places


def node_named(name: str, roster: Roster) -> str | None:
    """NetQASM's files often spell in lower case what a map spells with a capital."""
    nodes = roster.names[: roster.parties.stop]
    alike = [node for node in nodes if node.casefold() == clean_name(name).casefold()]
    return name if name in alike else next(iter(alike), None)


def listed(roles: Sequence[str]) -> str:
    return ", ".join(roles)

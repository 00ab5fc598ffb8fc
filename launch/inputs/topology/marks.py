"""How a file marks one of its nodes as a repeater."""

from launch.inputs.topology.fields import is_missing, squash

_FLAGS = ("repeater", "isrepeater")
"""The names of attributes that are true or false, without case, spaces or punctuation."""
_ROLES = ("role", "type", "kind", "noderole", "nodetype", "nodekind")
"""The names of those that say what a node is, in any word."""

# Maps of classical networks have an "optical repeater" or a "repeaterSite", which only amplifies.
_REPEATER = ("repeater", "quantumrepeater")
_TRUE = ("true", "1", "1.0", "yes", "y", "x", "repeater")
_FALSE = ("false", "0", "0.0", "no", "n")


def is_mark(name: str) -> bool:
    return squash(name) in (*_FLAGS, *_ROLES)


def is_flag(name: str) -> bool:
    """Also of a mark that names a link's end, such as "source is repeater"."""
    return "repeater" in squash(name)


def read_mark(name: str, value: object) -> bool | None:
    """Whether the node is a repeater, or None if this mark leaves that open.

    Raises ValueError for a flag that is neither true nor false.
    """
    if not is_flag(name):
        # The Open Fibre Data Standard gives a node a list of types.
        roles = value if isinstance(value, list | tuple) else [value]
        return any(isinstance(role, str) and squash(role) in _REPEATER for role in roles) or None
    if is_missing(value) or is_missing(text := str(value).strip().casefold()):
        return None
    if text not in (*_TRUE, *_FALSE):
        raise ValueError(
            f"{value!r:.40} is neither true nor false; write true, yes or 1 for a repeater,"
            " and false, no, 0 or nothing for an ESP"
        )
    return text in _TRUE


def says_repeater(name: str, value: object) -> bool:
    """For a mark that belongs to no node, and so need not be valid."""
    try:
        return bool(read_mark(name, value))
    except ValueError:
        return False

"""How large a topology may be."""

from emulator.errors import InputError

MAX_ESPS = 20_000
MAX_REPEATERS = 20_000
MAX_LINKS = 100_000
MAX_NAME_LENGTH = 200
MAX_LINK_KM = 1_000_000
MAX_XML_ELEMENTS = 2_000_000
MAX_VALUES = 2_000_000
"""In a file that refers to its own parts, once every reference is written out."""


def check_size(*, esps: int = 0, repeaters: int = 0, nodes: int = 0, links: int = 0) -> None:
    """`nodes` is for a reader that cannot tell ESPs from repeaters yet."""
    most_esps, most_repeaters = f"{MAX_ESPS:,} ESPs", f"{MAX_REPEATERS:,} repeaters"
    for is_over, limit in (
        (esps > MAX_ESPS, most_esps),
        (repeaters > MAX_REPEATERS, most_repeaters),
        (nodes > MAX_ESPS + MAX_REPEATERS, f"{most_esps} and {most_repeaters}"),
        (links > MAX_LINKS, f"{MAX_LINKS:,} links"),
    ):
        if is_over:
            raise InputError(
                f"more than the limit of {limit}; use a smaller network or a part of it"
            )


class Allowance:
    """A limit that is used up bit by bit while a file is read."""

    def __init__(self, limit: int, refusal: str) -> None:
        self._left: float = limit
        self._refusal = refusal

    def spend(self, amount: float = 1) -> None:
        self._left -= amount
        if self._left < 0:
            raise InputError(self._refusal)


def values_written_out(references: str) -> Allowance:
    """A few `references`, such as YAML's anchors, can stand for more than any memory holds."""
    refusal = f"with its {references} written out, it has over {MAX_VALUES:,} values"
    return Allowance(MAX_VALUES, refusal)


def weight_of(text: str) -> int:
    """How many values a text counts as, since a long one takes longer to read."""
    return 1 + len(text) // 100

"""Which links the overlay keeps, and the routes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, ClassVar

from emulator.policy import Policy

if TYPE_CHECKING:
    # Nodes may load the file of a scheme for another class in it.
    import networkx as nx


class Scheme(Policy, ABC):
    """Subclass this and write `route`. Each EDC has one instance.

    `graph` holds the ESPs by name, with `load`, `stock`, `links`, `own` and `number`. Its edges
    have `km`, `fidelity`, `rate`, `cost`, `load`, `virtual` and `spans`. A row of spans and
    repeaters between two ESPs is one edge. See docs/extending.md.
    """

    follows_load: ClassVar[bool] = True
    """If False, no load or stock is reported, and only a change of the network asks it again."""

    sees_repeaters: ClassVar[bool] = False
    """If True, `graph` has every repeater and span instead, and a route may name repeaters."""

    def links(self, graph: nx.Graph) -> Iterable[tuple[str, str]]:
        """The pairs of ESPs that keep stock."""
        return ()

    @abstractmethod
    def route(
        self, graph: nx.Graph, source: str, destination: str
    ) -> Sequence[str] | Sequence[Sequence[str]]:
        """A list of ESPs with both ends, or several such lists to try at once."""

"""ESPs as array indices. Planning numbers the ESPs that it knows from 0, in address order."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Numbering:
    """Translates between ESP ids, which may have gaps, and indices."""

    def __init__(self, esps: Iterable[int]) -> None:
        self.ids = sorted(esps)
        self.index = {esp: index for index, esp in enumerate(self.ids)}
        self._sorted = np.array(self.ids, dtype=np.int64)
        # Millions of table entries then share one integer object per ESP.
        self._objects = np.array(self.ids, dtype=object)

    def __len__(self) -> int:
        return len(self.ids)

    def esps(self, selection: Indices | Mask) -> tuple[int, ...]:
        return tuple(self._objects[selection].tolist())

    def locate(self, esps: Sequence[int]) -> tuple[Indices, Mask]:
        """An index for each of `esps`, which is valid only where the mask says it is known."""
        wanted = np.array(esps, dtype=np.int64)
        found = np.minimum(np.searchsorted(self._sorted, wanted), len(self) - 1)
        return found, self._sorted[found] == wanted

    def indices(self, esps: Sequence[int]) -> Indices:
        """The indices of those of `esps` that are known, in the same order."""
        found, known = self.locate(esps)
        return found[known]


class BitMatrix:
    """A read-only relation between ESPs, at one bit per pair."""

    def __init__(self, matrix: Mask) -> None:
        self._bytes = np.packbits(matrix, axis=1, bitorder="little")

    def has(self, row: int, column: int) -> bool:
        return bool(self._bytes.item(row, column >> 3) >> (column & 7) & 1)

    def having(self, rows: Indices, column: int) -> Indices:
        """Those of `rows` that hold `column`, in the same order."""
        return rows[np.nonzero(self._bytes[rows, column >> 3] & (1 << (column & 7)))]

    def union(self, rows: Indices, width: int) -> Mask:
        merged = np.bitwise_or.reduce(self._bytes[rows], axis=0)
        return np.unpackbits(merged, count=width, bitorder="little").view(np.bool_)

"""The names of rows and columns, for messages and for the completed table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcverify.solver.arrays import Indices

_LISTED = 8


@dataclass(frozen=True, eq=False)
class Labels:
    """Lines without labels go by their numbers, which start at `first`."""

    rows: Sequence[Any] | None = None
    columns: Sequence[Any] | None = None
    first: int = 0

    def position(self, row: int, column: int) -> str:
        return f"row {self._name(self.rows, row)}, column {self._name(self.columns, column)}"

    def lines(self, rows: Indices, columns: Indices) -> str:
        """Such as "rows 3, 4 and column 'price'". Long lists are cut short."""
        phrases = []
        for noun, labels, chosen in ("row", self.rows, rows), ("column", self.columns, columns):
            if len(chosen):
                names = ", ".join(self._name(labels, index) for index in chosen[:_LISTED])
                more = f" (and {len(chosen) - _LISTED} more)" if len(chosen) > _LISTED else ""
                phrases.append(f"{noun}{'s' * (len(chosen) > 1)} {names}{more}")
        return " and ".join(phrases)

    def _name(self, labels: Sequence[Any] | None, index: int) -> str:
        if labels is None:
            return str(index + self.first)
        label = labels[index]
        # Quoting also keeps control characters away from the terminal.
        return str(label) if isinstance(label, np.number) else repr(label)


@dataclass(frozen=True, eq=False)
class Labelled:
    """An array or sparse matrix with names for its lines, as a file gives them."""

    matrix: Any
    labels: Labels

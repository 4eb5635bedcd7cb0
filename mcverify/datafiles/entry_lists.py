"""Reading a list with a row, a column and a value on each line."""

import re
import unicodedata
from array import array

import numpy as np

from mcverify.completion.labels import Labels
from mcverify.completion.limits import MAX_SIDE
from mcverify.datafiles.cells import NumberReader, whole_number
from mcverify.datafiles.columns import DATES, IDENTIFIERS, Column, listed
from mcverify.datafiles.entries import sparse_matrix
from mcverify.datafiles.list_layout import ListLayout
from mcverify.datafiles.model import Hints, Source
from mcverify.datafiles.sheets import Sheet
from mcverify.errors import UsageError
from mcverify.solver.arrays import Indices

_POSITION = re.compile(r"(i|j|r|c|rows?|cols?|columns?)( ?id)?")


def read_entry_list(sheet: Sheet, layout: ListLayout, hints: Hints) -> Source:
    row_at, col_at, value_at = (column.place for column in layout.roles)
    numbers = NumberReader(layout.roles.value.cells, sheet.delimiter, hints.decimal, hints.missing)
    rows, cols = _Keys(layout.roles.row), _Keys(layout.roles.col)
    values = array("d")
    for line, cells in sheet.records(layout.body[0]):
        if not all(sheet.vocabulary.is_gap(cells[k]) for k in (value_at, row_at, col_at)):
            rows.add(cells[row_at], line)
            cols.add(cells[col_at], line)
            values.append(numbers.read(cells[value_at], line, value_at + 1))

    (i, row_names), (j, col_names) = rows.settle(hints), cols.settle(hints)
    sides = (i, row_names), (j, col_names)
    base = hints.index_base
    if base is None:
        base = int(all(indices.min() > 0 for indices, names in sides if names is None))
    i, j = (indices if names is None else indices + base for indices, names in sides)
    shape = tuple(hints.shape or (int(i.max()) + 1 - base, int(j.max()) + 1 - base))
    for (_, names), size in zip(sides, shape, strict=True):
        if names is not None and len(names) != size:
            raise UsageError(f"the list has {len(names)} labels, not {size}: correct --shape")
    matrix = sparse_matrix(i, j, np.frombuffer(values), shape, base)

    is_hollow = 2 * len(np.unique(i)) < shape[0] or 2 * len(np.unique(j)) < shape[1]
    notes = ["most indices are unused: set --row-labels if they are names"] if is_hollow else []
    if layout.unused:
        notes.append(f"not used: column {listed(layout.unused)}; --columns chooses the three")
    read_as = f"row-column-value list (columns {listed(layout.roles)}), "
    units = dict.fromkeys(range(shape[1]), unit) if (unit := numbers.unit(value_at + 1)) else {}
    labels = Labels(row_names, col_names, base)
    return Source(matrix, labels, read_as + sheet.describe(numbers.mark), notes=notes, units=units)


class _Keys:
    """A list's rows or its columns. Whether they are indices or labels is settled at the end."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._codes: dict[str, int] = {}
        self._first_lines = array("q")
        self._entries = array("q")

    def add(self, cell: str, line: int) -> None:
        # An accent may be one character or two, and looks the same.
        code = self._codes.setdefault(unicodedata.normalize("NFC", cell), len(self._codes))
        if code == len(self._first_lines):
            self._first_lines.append(line)
        self._entries.append(code)

    def settle(self, hints: Hints) -> tuple[Indices, list[str] | None]:
        """Each entry's index as written, or its place among the labels that are returned too."""
        keys, codes = list(self._codes), np.asarray(self._entries, np.int64)
        numbers = [-1 if (k := whole_number(key)) is None else k for key in keys]
        is_named = hints.row_labels
        if is_named is None:
            is_named = self._column.is_text or (not hints.shape and self._are_names(numbers, hints))
        for key, number, line in zip(keys, numbers, self._first_lines, strict=True):
            if not key:
                raise UsageError(
                    f"line {line} has nothing in column {self._column.name}: give each entry its "
                    "row and column, remove totals and notes, or set --format table"
                )
            if not (is_named or 0 <= number <= MAX_SIDE):
                raise UsageError(
                    f"line {line} has the index {key[:40]!r}, which is out of range: give whole "
                    f"numbers from 0 to the limit of {MAX_SIDE:,}, set --row-labels to read the "
                    "rows and columns as labels, or set --format table if this is no list"
                )
        if not is_named:
            return np.array(numbers)[codes], None
        if hints.row_labels or min(numbers) < 0:
            return codes, keys
        order = np.argsort(numbers, kind="stable")
        return np.argsort(order)[codes], [keys[code] for code in order]

    def _are_names(self, numbers: list[int], hints: Hints) -> bool:
        """Customer numbers and dates would leave most of a matrix empty if they were indices."""
        column = self._column
        if hints.index_base is not None or _POSITION.fullmatch(column.words):
            return False
        is_hollow = 2 * len(numbers) < max(numbers) or min(numbers) < 0
        is_too_large = 2 * sum(number > MAX_SIDE for number in numbers) > len(numbers)
        return is_too_large or (is_hollow and column.kind in (DATES, IDENTIFIERS))

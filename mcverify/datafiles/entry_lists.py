"""Reading a list with a row, a column and a value on each line."""

import re
import unicodedata
from array import array

import numpy as np

from mcverify.completion.labels import Labels
from mcverify.completion.limits import MAX_SIDE
from mcverify.datafiles.cells import NumberReader, whole_number
from mcverify.datafiles.entries import sparse_matrix
from mcverify.datafiles.model import Hints, Source
from mcverify.datafiles.sheets import Record, Sheet
from mcverify.errors import UsageError
from mcverify.solver.arrays import Indices

_HEADINGS = [
    re.compile(rf"(#\s*)?({names})([ _]?(id|index))?", re.IGNORECASE)
    for names in (
        "i|r|rows?|user|var1|level_0",
        "j|c|cols?|columns?|item|movie|var2|level_1",
        "values?|val|rating|score",
    )
]
_STACKED = (["", "", "0"], ["level_0", "level_1", "0"])
_FEW = 20  # so many lines with no index repeated are a small table
_DOUBT = (
    "columns like these may be a table or a row-column-value list: set --format to table or list"
)


def is_entry_list(sheet: Sheet, hints: Hints) -> bool:
    """Whether three columns are a list rather than a narrow table."""
    if hints.format is not None:
        return hints.format == "list"
    header, body = _header_and_body(sheet, hints)
    if _named_columns(header):
        return True
    if not _has_three_columns(sheet, body):
        if _starts_with_positions(sheet, body):
            raise UsageError(_DOUBT)
        return False
    if hints.shape or hints.index_base is not None:
        return True
    whole = [cells for _, cells in body if len(cells) >= 3]
    rows, cols, values = ([cells[k] for cells in whole] for k in range(3))
    repeats = min(len(set(rows)), len(set(cols))) < len(whole)
    if not (_are_keys(sheet, rows) and _are_keys(sheet, cols) and (repeats or len(whole) > _FEW)):
        return False
    has_gaps = any(map(sheet.vocabulary.is_gap, values))
    one_in_each_row = sheet.is_all_sampled and len(set(rows)) == len(rows)
    if (has_gaps or one_in_each_row) and not any(map(sheet.vocabulary.is_text, cols)):
        raise UsageError(_DOUBT)
    return True


def read_entry_list(sheet: Sheet, hints: Hints) -> Source:
    header, body = _header_and_body(sheet, hints)
    named = _named_columns(header)
    row_at, col_at, value_at = columns = named or [0, 1, 2]
    is_plain = _has_three_columns(sheet, body) or _starts_with_positions(sheet, body)
    if not body or max(columns) >= sheet.width or not (named or is_plain):
        raise UsageError(
            f"the file has {sheet.width} columns and {len(body)} entries at its start: "
            "give a row, a column and a value on each line, or set --format table"
        )
    sample = (cell for _, cells in body for cell in cells[value_at : value_at + 1])
    numbers = NumberReader(sample, sheet.delimiter, hints.decimal, hints.missing)
    rows, cols = (_Keys(sheet, body, column, hints) for column in (row_at, col_at))
    values = array("d")
    for line, cells in sheet.records(body[0]):
        if any(cells):
            rows.add(cells[row_at], line)
            cols.add(cells[col_at], line)
            values.append(numbers.read(cells[value_at], line, value_at + 1))

    base = hints.index_base
    if base is None:
        base = int(all(min(keys.indices) > 0 for keys in (rows, cols) if keys.labels is None))
    i, j = (keys.numbered_from(base) for keys in (rows, cols))
    shape = tuple(hints.shape or (int(i.max()) + 1 - base, int(j.max()) + 1 - base))
    matrix = sparse_matrix(i, j, np.frombuffer(values), shape, base)
    labels = Labels(rows.names(shape[0]), cols.names(shape[1]), base)
    is_hollow = 2 * len(np.unique(i)) < shape[0] or 2 * len(np.unique(j)) < shape[1]
    notes = ["most indices are unused: set --row-labels if they are names"] if is_hollow else []
    read_as = f"row-column-value list, {sheet.describe(numbers.mark)}"
    return Source(matrix, labels, read_as, notes=notes)


class _Keys:
    """A list's rows or its columns: indices, or labels in order of appearance."""

    def __init__(self, sheet: Sheet, body: list[Record], column: int, hints: Hints) -> None:
        sample = [cells[column] for _, cells in body if len(cells) > column]
        named = hints.row_labels
        if named is None:
            named = 2 * sum(map(sheet.vocabulary.is_text, sample)) > len(sample)
        self.labels: dict[str, int] | None = {} if named else None
        self.indices = array("q")

    def add(self, cell: str, line: int) -> None:
        if self.labels is not None and cell:
            # An accent may be one character or two, and looks the same.
            label = unicodedata.normalize("NFC", cell)
            index: int | None = self.labels.setdefault(label, len(self.labels))
        else:
            index = whole_number(cell)
        if index is None or not 0 <= index <= MAX_SIDE:
            raise UsageError(
                f"line {line} has the index {cell[:40]!r}, which is out of range: give whole "
                f"numbers from 0 to the limit of {MAX_SIDE:,}, set --row-labels to read the "
                "first two columns as labels, or set --format table if this is no list"
            )
        self.indices.append(index)

    def numbered_from(self, base: int) -> Indices:
        return np.asarray(self.indices, np.int64) + np.int64(0 if self.labels is None else base)

    def names(self, size: int) -> list[str] | None:
        if self.labels is not None and len(self.labels) != size:
            raise UsageError(f"the list has {len(self.labels)} labels, not {size}: correct --shape")
        return None if self.labels is None else list(self.labels)


def _header_and_body(sheet: Sheet, hints: Hints) -> tuple[list[str], list[Record]]:
    records = [record for record in sheet.sample if any(record.cells)]
    while hints.skip_rows is None and _is_title(sheet, records[0].cells):
        del records[0]
    top = records[0].cells
    # pandas heads a stacked table with ",,0" or "level_0,level_1,0".
    has_header = sum(map(sheet.vocabulary.is_text, top)) >= 3 or top in _STACKED
    if has_header if hints.header is None else hints.header:
        return top, records[1:]
    return [], records


def _named_columns(header: list[str]) -> list[int] | None:
    """Where the header puts the row, the column and the value, if it is a list's header."""
    found = [[k for k, name in enumerate(header) if kind.fullmatch(name)] for kind in _HEADINGS]
    if not found[2]:
        found[2] = [k for k, name in enumerate(header) if name and k not in found[0] + found[1]]
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else None


def _has_three_columns(sheet: Sheet, body: list[Record]) -> bool:
    return sheet.width >= 3 and not any(cell for _, cells in body for cell in cells[3:])


def _starts_with_positions(sheet: Sheet, body: list[Record]) -> bool:
    """A list with further columns, such as times: no value is missing and no position repeats."""
    lines = [cells[:3] for _, cells in body if len(cells) >= 3]
    if len(lines) <= _FEW or any(sheet.vocabulary.is_gap(cell) for line in lines for cell in line):
        return False
    rows, cols = ([line[k] for line in lines] for k in range(2))
    return len(set(zip(rows, cols, strict=True))) == len(lines) and all(
        _are_keys(sheet, keys) and 2 * len(set(keys)) <= len(keys) for keys in (rows, cols)
    )


def _is_title(sheet: Sheet, cells: list[str]) -> bool:
    return sheet.vocabulary.is_text(cells[0]) and not any(cells[1:])


def _are_keys(sheet: Sheet, cells: list[str]) -> bool:
    """Labels or indices. A few faulty ones must not make a list pass for a table."""
    if 2 * sum(map(sheet.vocabulary.is_text, cells)) > len(cells):
        return True
    indices = sum(whole_number(cell) is not None and cell[0] != "-" for cell in cells)
    return 5 * indices >= 4 * len(cells)

"""Reading a table with gaps."""

import re
from array import array

import numpy as np

from mcverify.completion.labels import Labels
from mcverify.completion.limits import check_entries
from mcverify.datafiles.cells import NumberReader
from mcverify.datafiles.model import Hints, Source
from mcverify.datafiles.sheets import Sheet
from mcverify.datafiles.table_layout import KEY_HEADING, find_layout

_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average", re.IGNORECASE)


def read_table(sheet: Sheet, hints: Hints) -> Source:
    layout = find_layout(sheet, hints)
    first = int(layout.row_labels)
    sample = (cell for _, cells in layout.body for cell in cells[first:])
    numbers = NumberReader(sample, sheet.delimiter, hints.decimal, hints.missing)

    values, names = array("d"), []
    for line, cells in sheet.records(layout.body[0]):
        # Without labels, a line of delimiters is a row with no entry, and keeps its place.
        if layout.row_labels and not cells[0] and all(map(sheet.vocabulary.is_gap, cells)):
            continue
        names.append(cells[0])
        values.extend([numbers.read(cells[k], line, k + 1) for k in range(first, sheet.width)])
        check_entries(len(values), "the table", "give a row-column-value list")
    matrix = np.frombuffer(values).reshape(len(names), -1)

    columns = None
    if layout.header is not None:
        # A column with neither heading nor value is a stray delimiter.
        kept = np.array(list(map(bool, layout.header[first:]))) | ~np.isnan(matrix).all(axis=0)
        columns = [name for name, keep in zip(layout.header[first:], kept, strict=True) if keep]
        matrix = matrix if kept.all() else matrix[:, kept]
    read_as = (
        f"table, {sheet.describe(numbers.mark)}, {'a' if layout.header else 'no'} header, "
        f"{'' if layout.row_labels else 'no '}row labels"
    )
    labels = Labels(names if layout.row_labels else None, columns, first=1)
    corner = layout.header[0] if layout.header and layout.row_labels else ""
    return Source(matrix, labels, read_as, corner, _notes(labels))


def _notes(labels: Labels) -> list[str]:
    rows = [k for k, name in enumerate(labels.rows or []) if _TOTAL.fullmatch(name)]
    columns = [
        k
        for k, name in enumerate(labels.columns or [])
        if _TOTAL.fullmatch(name) or KEY_HEADING.fullmatch(name)
    ]
    odd = labels.lines(np.array(rows, int), np.array(columns, int))
    return [f"the data includes {odd}: remove totals and labels from it"] if odd else []

"""Whether a table has a header and row labels. Where both readings are likely, the user says."""

import re
from dataclasses import dataclass
from itertools import pairwise

from mcverify.datafiles.cells import split_unit, whole_number
from mcverify.datafiles.columns import LONG_COUNT, SERIALS, YEARS, Column, pick
from mcverify.datafiles.model import Hints
from mcverify.datafiles.sheets import Record, Sheet
from mcverify.errors import UsageError

_LABEL_HEADINGS = {"", "#", "id", "index", "key", "label", "name", "no", "no.", "row", "unnamed: 0"}
# A heading under which whole numbers are more likely names than values.
KEY_HEADING = re.compile(r"(.*[\W_])?(id|code|zip|year|date)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    header: list[str] | None  # as wide as the sheet
    row_labels: bool
    body: list[Record]  # the sample's records below the header


def find_layout(sheet: Sheet, hints: Hints) -> Layout:
    records = sheet.sample
    if hints.skip_rows is None:
        records = _below_padded_title(sheet, hints)
    top, below = records[0], [record for record in records[1:] if any(record.cells)]
    has_header = _is_header(sheet, top, below) if hints.header is None else hints.header
    if not has_header:
        body = [record for record in records if any(record.cells)]
        return Layout(None, _has_labels(sheet, None, body, hints), records)
    if not below:
        raise UsageError("the table has a header and no rows: add them, or set --no-header")
    header = _full_header(sheet, top, below)
    return Layout(header, _has_labels(sheet, header, below, hints), records[1:])


def _below_padded_title(sheet: Sheet, hints: Hints) -> list[Record]:
    """A spreadsheet pads a title with empty cells, like a labelled row without values."""
    records, is_text = sheet.sample, sheet.vocabulary.is_text
    start = next(index for index, (_, cells) in enumerate(records) if any(cells[1:]))
    title = next((record for record in records[:start] if is_text(record.cells[0])), None)
    if title is None:
        return records[start:] if hints.header or _has_corner(sheet, records[start:]) else records
    rest = records[start:]
    if hints.header or _has_corner(sheet, rest) or not _are_labels(sheet, rest):
        return rest
    raise UsageError(
        f"line {title.line} may be a title or a row without values: set --skip-rows to "
        f"{records[start - 1].line} for a title or to {title.line - 1} for a row"
    )


def _has_corner(sheet: Sheet, records: list[Record]) -> bool:
    """Whether the top left cell is of another kind than those below, as only a header's is."""
    corner = records[0].cells[0]
    return not corner if _are_labels(sheet, records[1:]) else sheet.vocabulary.is_text(corner)


def _is_header(sheet: Sheet, top: Record, below: list[Record]) -> bool:
    cells, words = top.cells[1:], sheet.vocabulary
    columns = sheet.columns(None, below)
    # Text above a column of text says nothing, and "25%" above plain numbers is a heading.
    is_short = len(top.cells) != sheet.width
    telling = [
        "text" if split_unit(cell)[1] and not _has_unit(column) else cell
        for cell, column in zip(cells, columns[1:], strict=False)
        if is_short or not column.is_text
    ]
    texts, numbers = sum(map(words.is_text, telling)), sum(map(words.is_number, telling))
    if texts > numbers or (not telling and all(map(words.is_text, top.cells))):
        return True
    if _are_labels(sheet, below) and top.cells[0].casefold() in _LABEL_HEADINGS and any(cells):
        return True
    if not top.cells[0] and _counts(cells) and _counts(_first_column(below)):
        return True  # pandas' default labels
    is_numbering = any(_is_numbering(sheet, line, below) for line in (cells, top.cells))
    is_numbering |= not top.cells[0] and all(map(_are_serials, (cells, _first_column(below))))
    if texts or is_numbering or _has_corner(sheet, [top, *below]):
        text = next(filter(words.is_text, cells or top.cells), None)
        example = f"holds {text[:40]!r} among numbers, so it " if text and texts else ""
        raise UsageError(
            f"line {top.line} {example}may be a header or data: set --header or --no-header"
        )
    return False


def _full_header(sheet: Sheet, top: Record, below: list[Record]) -> list[str]:
    cells = top.cells
    if cells[0] == "#" and len(cells) == sheet.width + 1 and cells[-1]:
        return cells[1:]  # as `numpy.savetxt` writes a header
    if len(cells) == sheet.width - 1:
        # Either the rows end in a delimiter, or the row labels have no heading, as from R.
        return ["", *cells] if any(row[-1] for _, row in below) else [*cells, ""]
    if len(cells) < sheet.width or any(cells[sheet.width :]):
        raise UsageError(
            f"the header in line {top.line} has {len(cells)} cells and the rows have "
            f"{sheet.width}: name each column, or pass over the line with --skip-rows"
        )
    return cells[: sheet.width]


def _has_labels(sheet: Sheet, header: list[str] | None, body: list[Record], hints: Hints) -> bool:
    if hints.row_labels is not None:
        return hints.row_labels
    columns = sheet.columns(header, body)
    first = columns[0]
    if hints.columns and first in pick(columns, hints.columns, "--columns"):
        return False
    if hints.columns or first in pick(columns, hints.ignore, "--ignore"):
        return True
    column, heading = _first_column(body), None if header is None else header[0].casefold()
    if _are_labels(sheet, body) or heading == "":
        return True
    is_whole = all(whole_number(cell) is not None for cell in column)
    if heading in _LABEL_HEADINGS and is_whole:
        return True
    is_unlike_the_rest = 2 * sum(bool(each.kind_by_values) for each in columns) <= len(columns)
    if first.kind and is_unlike_the_rest and (header is not None or first.kind != SERIALS):
        return True
    is_scale = all(cell.endswith("%") for cell in column) and first.distinct == len(column)
    if is_scale and not any(map(_has_unit, columns[1:])):
        return True  # such as the quantiles 25%, 50% and 75%
    is_named = heading in _LABEL_HEADINGS or (is_whole and KEY_HEADING.fullmatch(heading or ""))
    is_count = header is not None and len(column) > 2 and _counts(column)
    if is_named or is_count or _is_numbering(sheet, column, body):
        raise UsageError(
            f"column {first.name} ({', '.join(column[:3])}, ...) may be labels or data: "
            "set --row-labels or --no-row-labels"
        )
    return False


def _has_unit(column: Column) -> bool:
    """True also for an empty column, which might have one."""
    return not column.values or any(split_unit(cell)[1] for cell in column.values)


def _first_column(records: list[Record]) -> list[str]:
    return [cells[0] for _, cells in records]


def _are_labels(sheet: Sheet, records: list[Record]) -> bool:
    column, words = _first_column(records), sheet.vocabulary
    return sum(map(words.is_text, column)) > sum(map(words.is_number, column))


def _counts(cells: list[str]) -> bool:
    first = whole_number(cells[0]) if cells else None
    return first is not None and all(cell == str(first + k) for k, cell in enumerate(cells))


def _are_serials(cells: list[str]) -> bool:
    """Distinct whole numbers, and no gap."""
    return len(set(cells)) == len(cells) >= 3 and all(c.isdecimal() and len(c) < 19 for c in cells)


def _is_numbering(sheet: Sheet, cells: list[str], body: list[Record]) -> bool:
    """Whether a line of numbers looks like years or serial numbers, unlike the table's values."""
    if not _are_serials(cells):
        return False
    if _counts(cells) and (len(cells) >= LONG_COUNT or int(cells[0]) >= 1000):
        return True
    values = [cell for _, row in body for cell in row[1:] if sheet.vocabulary.is_number(cell)]
    if any(cell != str(int(cell)) for cell in cells):
        return True  # leading zeros
    if all(int(cell) in YEARS for cell in cells):
        return 2 * sum(whole_number(cell) in YEARS for cell in values) < len(values)
    fractions = sum(not cell.lstrip("+-").isdecimal() for cell in values)
    if all(int(before) < int(after) for before, after in pairwise(cells)):
        return fractions > 0
    return len(cells) >= LONG_COUNT and 2 * fractions > len(values)

"""Whether a file is a list of entries, and which columns hold the row, the column and the value."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from mcverify.datafiles.cells import whole_number
from mcverify.datafiles.columns import DATES, SERIALS, Column, listed, pick, words_of
from mcverify.datafiles.model import Hints
from mcverify.datafiles.sheets import Record, Sheet
from mcverify.errors import UsageError

_ROW, _COLUMN, _VALUE = (
    re.compile(rf"({names})( ?(id|index|idx|name|no|number|code|title))?")
    for names in (
        "i|r|rows?|var 1|level 0|u|uid|user|customer|reviewer|rater|member|student|respondent",
        "j|c|cols?|columns?|var 2|level 1|variable|iid|item|movie|film|product|book|isbn|asin|song"
        "|track|artist|joke|anime|game|business|recipe|question",
        r"values?|val|(\w+ )?(ratings?|score|stars)|overall",
    )
)
_INDEX_HEADINGS = {"", "unnamed 0", "index", "id"}
_STACKED = ["", "", "0"]  # how pandas heads a stacked table
_FEW = 20  # so many lines with no index repeated are a small table
_WIDEST = 12  # a list with more columns is recognised by its headings only
_REPEATED = 0.02  # the share of a list's positions that may occur twice


class Roles(NamedTuple):
    row: Column
    col: Column
    value: Column


@dataclass(frozen=True)
class ListLayout:
    roles: Roles
    unused: list[Column]
    body: list[Record]  # the sample's records below the header


def find_list(sheet: Sheet, hints: Hints) -> ListLayout | None:
    """None for a table. Where both readings are likely, the user says."""
    if hints.format == "table":
        return None
    header, body = _header_and_body(sheet, hints)
    columns = sheet.columns(header, body)
    filled = [column for column in columns if any(column.cells)]
    roles = _roles(sheet, columns, filled, hints) if len(filled) >= 3 else None
    if roles is None and hints.format == "list":
        raise UsageError(
            f"found no row, column and value among the columns {listed(columns)}: name them with "
            "--columns ROW COLUMN VALUE, or set --format table"
        )
    return roles and ListLayout(roles, [column for column in filled if column not in roles], body)


def _roles(sheet: Sheet, columns: list[Column], usable: list[Column], hints: Hints) -> Roles | None:
    is_list = hints.format == "list"
    try:
        chosen = pick(columns, hints.columns, "--columns")
        ignored = pick(columns, hints.ignore, "--ignore")
    except UsageError:
        if is_list:
            raise
        return None  # a table's header may be another line
    if chosen:
        roles = Roles(*chosen) if len(chosen) == 3 else None
        return roles if roles and (is_list or _is_listing(sheet, roles)) else None
    usable = [column for column in usable if column not in ignored]
    if len(usable) < 3:
        return None
    is_plain = len(usable) == 3
    if not is_plain and _is_saved_index(usable[0]):
        usable = usable[1:]
    if roles := _by_headings(usable):
        if not is_list and sum(other.has_gaps for other in _measures(usable, roles)) > 1:
            raise _doubt(roles)
        return roles
    undated = [column for column in usable if column.kind != DATES]
    if len(undated) == 3 or len(usable) == 3:
        first, second, third = undated if len(undated) == 3 else usable
        usual = Roles(first, second, third)
        orders = [usual, Roles(second, third, first), Roles(first, third, second)]
        likely = [r for r in orders if _is_listing(sheet, r) and (r is usual or _is_a_value(r))]
        if likely:
            return max(likely, key=lambda r: (bool(_VALUE.fullmatch(r.value.words)), _positions(r)))
        if is_list or (is_plain and _is_a_rough_list(sheet, usual, hints)):
            return usual
    return None if is_plain or len(usable) > _WIDEST else _among_many(usable, is_list)


def _by_headings(usable: list[Column]) -> Roles | None:
    row, col = (
        next((each for each in usable if kind.fullmatch(each.words) and _are_keys(each)), None)
        for kind in (_ROW, _COLUMN)
    )
    if row is None or col is None:
        return None
    if len(usable) > 3 and _FEW < len(row.cells) == row.distinct == col.distinct:
        return None  # a table with two names for each row
    rest = [column for column in usable if column not in (row, col)]
    if len(rest) == 1 and not rest[0].heading and rest[0].kind == SERIALS:
        raise UsageError(f"the list has the columns {listed([row, col])}, but no values: add them")
    values = rest if len(rest) == 1 else _values(rest)
    return Roles(row, col, values[0]) if len(values) == 1 else None


def _among_many(usable: list[Column], is_list: bool) -> Roles | None:
    """Two columns whose pairs do not repeat, though each does, and one that is a value."""
    keys = [
        column
        for column in usable
        if not column.has_gaps and 2 * column.distinct <= len(column.cells) and _are_keys(column)
    ]
    for row, col in combinations(keys, 2):
        values = _values([column for column in usable if column not in (row, col)])
        if not values or _positions(roles := Roles(row, col, values[0])) < 1 - _REPEATED:
            continue
        others = _measures(usable, roles)
        if is_list or (len(values) == 1 and not any(other.has_gaps for other in others)):
            return roles
        gaps = sum(other.has_gaps for other in others)
        if len(row.cells) > _FEW and not roles.value.has_gaps and gaps < 2:
            raise _doubt(roles)
        break
    return None


def _is_listing(sheet: Sheet, roles: Roles) -> bool:
    """Whether the columns are plainly a list: a table without a gap would need no completing."""
    if roles.value.is_text or any(column.has_gaps for column in roles):
        return False
    repeats = [key.distinct < len(key.cells) for key in roles[:2]]
    is_repeating = all(repeats) if sheet.is_all_sampled else any(repeats)
    return is_repeating and all(map(_are_keys, roles[:2])) and _positions(roles) >= 1 - _REPEATED


def _is_a_value(roles: Roles) -> bool:
    """Whether a column that is not the last holds the values, even if they might be indices."""
    row, col, value = roles
    is_named = bool(_VALUE.fullmatch(value.words))
    is_scale = value.distinct <= min(row.distinct, col.distinct) or value.distinct <= 10
    return is_named or is_scale or not _are_keys(value) or (row.is_text and col.is_text)


def _is_a_rough_list(sheet: Sheet, roles: Roles, hints: Hints) -> bool:
    """Three columns in the usual order may be a list in spite of gaps and faults."""
    if hints.shape or hints.index_base is not None:
        return True
    row, col, value = roles
    lines = len(row.cells)
    repeats = min(len(set(row.cells)), len(set(col.cells))) < lines
    if value.is_text or not (_are_keys(row) and _are_keys(col) and (repeats or lines > _FEW)):
        return False
    one_in_each_row = sheet.is_all_sampled and len(set(row.cells)) == lines
    if (value.has_gaps or one_in_each_row) and not any(map(sheet.vocabulary.is_text, col.cells)):
        raise _doubt(roles)
    return True


def _doubt(roles: Roles) -> UsageError:
    return UsageError(
        f"this may be a table, or a list with the row, column and value in columns {listed(roles)}"
        ": set --format to table or list. --columns ROW COLUMN VALUE chooses others for a list"
    )


def _values(columns: list[Column]) -> list[Column]:
    numeric = [column for column in columns if not column.is_text]
    named = [column for column in numeric if _VALUE.fullmatch(column.words)]
    plainest = [column for column in named if " " not in column.words]
    return plainest or named or [column for column in numeric if column.kind is None]


def _measures(columns: list[Column], roles: Roles) -> list[Column]:
    return [column for column in columns if column not in roles and column.kind is None]


def _positions(roles: Roles) -> float:
    """The number of different positions for each line."""
    return len(set(zip(roles.row.cells, roles.col.cells, strict=True))) / len(roles.row.cells)


def _is_saved_index(column: Column) -> bool:
    if column.distinct < len(column.cells) or column.is_text:
        return False
    return column.kind == SERIALS or (column.words in _INDEX_HEADINGS and _are_keys(column))


def _are_keys(column: Column) -> bool:
    """Labels or indices. A few faulty ones must not make a list pass for a table."""
    indices = sum(whole_number(cell) is not None and cell[0] != "-" for cell in column.cells)
    return column.is_text or 5 * indices >= 4 * len(column.cells)


def _header_and_body(sheet: Sheet, hints: Hints) -> tuple[list[str], list[Record]]:
    records, words = [record for record in sheet.sample if any(record.cells)], sheet.vocabulary
    while hints.skip_rows is None and words.is_text(records[0].cells[0]):
        if any(records[0].cells[1:]):
            break
        del records[0]  # a title
    top, below = records[0].cells, records[1:]
    heads_numbers = any(
        words.is_text(cell) and all(words.is_number(row[k]) for _, row in below[:3] if row[k:])
        for k, cell in enumerate(top[:_WIDEST])
    )
    is_worded = heads_numbers or not any(map(words.is_number, top))
    is_named = all(any(kind.fullmatch(words_of(cell)) for cell in top) for kind in (_ROW, _COLUMN))
    is_stacked = top == _STACKED or (top[-1] == "0" and is_named and len(top[-2]) > 1)
    has_header = is_stacked or (is_worded and (is_named or sum(map(words.is_text, top)) >= 3))
    if not (has_header if hints.header is None else hints.header):
        return [], records
    if top[0] == "#" and len(top) > sheet.width:
        return top[1:], below
    is_short = len(top) == sheet.width - 1 and any(cells[-1] for _, cells in below)
    return [""] * is_short + top, below  # R gives its row names no heading

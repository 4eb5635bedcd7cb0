"""Reading a table with gaps. Columns that are not fitted are kept as they are written."""

import re
from array import array
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from mcverify.completion.labels import Labels
from mcverify.completion.limits import check_entries
from mcverify.datafiles.cells import NumberReader
from mcverify.datafiles.columns import TEXT, Column, listed, pick
from mcverify.datafiles.model import Carried, Hints, Source
from mcverify.datafiles.sheets import Sheet
from mcverify.datafiles.table_layout import KEY_HEADING, Layout, find_layout
from mcverify.errors import UsageError
from mcverify.solver import Array

_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average", re.IGNORECASE)
_LATE_ROWS = 100
_COMPARED = 100  # columns, with which one that may hold identifiers is compared
_UNLIKELY = 3.3  # standard deviations, which chance exceeds one time in a thousand


def read_table(sheet: Sheet, hints: Hints) -> Source:
    layout = find_layout(sheet, hints)
    first = int(layout.row_labels)
    columns = _sampled_columns(sheet, layout)
    reasons = _reasons_to_carry(columns, first, hints)
    fitted = [column for column in columns[first:] if column not in reasons]
    if len(fitted) < 2 and reasons:
        raise UsageError(
            f"fewer than two columns are left to fit, without {_explained(reasons)}: choose them "
            "with --columns, or set --format list if each line is one entry"
        )
    suspects = [] if hints.columns else _suspects(fitted, keep_first=hints.row_labels is False)
    places = [column.place for column in fitted]
    sample = (cells[k] for _, cells in layout.body for k in places if k < len(cells))
    numbers = NumberReader(sample, sheet.delimiter, hints.decimal, hints.missing)

    values, names = array("d"), []
    texts: dict[Column, list[str]] = {column: [] for column in (*reasons, *suspects)}
    is_keyed = layout.row_labels or any(not column.has_gaps for column in reasons)
    for line, cells in sheet.records(layout.body[0]):
        # Where rows have no names, a line of delimiters is a row with no entry and keeps its place.
        if is_keyed and not cells[0] and all(map(sheet.vocabulary.is_gap, cells)):
            continue
        names.append(cells[0])
        values.extend([numbers.read(cells[k], line, k + 1) for k in places])
        for column, kept_cells in texts.items():
            kept_cells.append(cells[column.place])
        check_entries(len(values), "the table", "give a row-column-value list")
    matrix = np.frombuffer(values).reshape(len(names), -1)

    others = [k for k, column in enumerate(fitted) if column not in suspects][:_COMPARED]
    for column in suspects:
        place = fitted.index(column)
        # Such a column needs no fill and helps to fill no other, so leaving it out loses nothing.
        if not (np.isnan(matrix[:, place]).any() or _is_related(matrix, place, others)):
            reasons[column] = "perhaps identifiers"
    # A column with neither heading nor value is a stray delimiter.
    is_unnamed = [layout.header is not None and not column.heading for column in fitted]
    kept = [
        column not in reasons and not (is_unnamed[k] and np.isnan(matrix[:, k]).all())
        for k, column in enumerate(fitted)
    ]
    fitted, matrix = list(compress(fitted, kept)), matrix if all(kept) else matrix[:, kept]
    written = sorted((*fitted, *reasons), key=lambda column: column.place)
    carried = [Carried(k, c.heading, texts[c]) for k, c in enumerate(written) if c in reasons]
    units = {k: unit for k, c in enumerate(fitted) if (unit := numbers.unit(c.place + 1))}
    read_as = (
        f"table, {sheet.describe(numbers.mark)}, {'a' if layout.header else 'no'} header, "
        f"{'' if layout.row_labels else 'no '}row labels"
    )
    headings = None if layout.header is None else [column.heading for column in fitted]
    labels = Labels(names if layout.row_labels else None, headings, first=1)
    corner = layout.header[0] if layout.header and layout.row_labels else ""
    notes = _notes(labels, reasons, [c for c in suspects if c.is_long and c not in reasons])
    return Source(matrix, labels, read_as, corner, notes, carried, units)


def _sampled_columns(sheet: Sheet, layout: Layout) -> list[Column]:
    """A column that is empty at the start of the file is judged by the cells that come later."""
    columns = sheet.columns(layout.header, layout.body)
    blank = [column.place for column in columns if not any(column.cells)]
    if blank and not sheet.is_all_sampled:
        later = (row for _, row in sheet.records(layout.body[-1]) if any(row[k] for k in blank))
        rows = list(islice(later, _LATE_ROWS))
        for k in blank:
            columns[k] = replace(columns[k], cells=["", *(row[k] for row in rows)])
    return columns


def _reasons_to_carry(columns: list[Column], first: int, hints: Hints) -> dict[Column, str]:
    chosen = pick(columns, hints.columns, "--columns")
    ignored = pick(columns, hints.ignore, "--ignore")
    columns = columns[first:]
    if chosen:
        return {c: "as asked" for c in columns if c in ignored or c not in chosen}
    # Where half of the columns look like dates or codes, that is how this table's values look.
    numeric = [column for column in columns if not column.is_text]
    is_usual = 2 * sum(bool(column.kind_by_values) for column in numeric) > len(numeric) - 1
    reasons = {}
    for column in columns:
        kind = column.certain_kind if is_usual and column.kind != TEXT else column.kind
        if column in ignored:
            reasons[column] = "as asked"
        elif kind and not (column.place == 0 and hints.row_labels is False and kind != TEXT):
            reasons[column] = kind
            _refuse_an_unknown_gap(column)
    return reasons


def _refuse_an_unknown_gap(column: Column) -> None:
    """One word, however often, among several numbers is a spelling of a gap rather than text."""
    texts = set(filter(column.vocabulary.is_text, column.values))
    if len(texts) == 1 and column.distinct > 2 and not column.is_named_as_key:
        raise UsageError(
            f"column {column.name} holds numbers and {texts.pop()[:40]!r}: name that with "
            "--missing if it marks a gap, or leave the column out with --ignore"
        )


def _suspects(columns: list[Column], keep_first: bool) -> list[Column]:
    """Those that look like identifiers, unlike the columns that are to be filled."""
    gapped = [column for column in columns if column.has_gaps]
    long = sum(any(len(cell) > 4 and cell.isdecimal() for cell in c.values) for c in gapped)
    is_short = 2 * long < len(gapped)
    found = [c for c in columns[keep_first:] if c.may_count_rows or (is_short and c.is_long)]
    return found if gapped and len(columns) - len(found) >= 2 else []


def _is_related(matrix: Array, place: int, others: list[int]) -> bool:
    """Whether a column is correlated with one of the others beyond chance, by Fisher's test."""
    for other in others:
        pairs = matrix[:, [place, other]]
        pairs = pairs[~np.isnan(pairs).any(axis=1)]
        if len(pairs) > 3 and np.ptp(pairs, axis=0).all():
            correlation = np.corrcoef((pairs / np.abs(pairs).max(axis=0)).T)[0, 1]
            if abs(correlation) > np.tanh(_UNLIKELY / np.sqrt(len(pairs) - 3)):
                return True
    return False


def _explained(reasons: dict[Column, str]) -> str:
    groups = {why: [c for c in reasons if reasons[c] == why] for why in reasons.values()}
    return "; ".join(f"column {listed(group)} ({why})" for why, group in groups.items())


def _notes(labels: Labels, reasons: dict[Column, str], suspects: list[Column]) -> list[str]:
    rows = [k for k, name in enumerate(labels.rows or []) if _TOTAL.fullmatch(name)]
    columns = [
        k
        for k, name in enumerate(labels.columns or [])
        if _TOTAL.fullmatch(name) or KEY_HEADING.fullmatch(name)
    ]
    notes = [f"not fitted: {_explained(reasons)}; --columns chooses"] if reasons else []
    if odd := labels.lines(np.array(rows, int), np.array(columns, int)):
        notes.append(f"the data includes {odd}: remove totals and labels, or set --ignore")
    if suspects:
        notes.append(f"column {listed(suspects)} is fitted: set --ignore if it holds identifiers")
    return notes

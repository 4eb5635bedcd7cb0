"""What the text of one cell means: a number, a gap or a label."""

import math
import re
from collections.abc import Iterable, Sequence

from mcverify.errors import UsageError

_GAPS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nil"}
    | {"missing", "\\n", "?", ".", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
)
_SPACERS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
_MINUS = "\N{MINUS SIGN}"
_OTHER_MARK = {".": ",", ",": "."}
_SPELLINGS = {
    mark: re.compile(
        rf"[-+{_MINUS}]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+|\d*)"
        rf"([{mark}]\d*)?([eE][-+{_MINUS}]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", _MINUS: "-", **dict.fromkeys(other + _SPACERS)})
    for mark, other in _OTHER_MARK.items()
}
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
_COMPLEX = re.compile(r"\(?[-+\d.,e ]*\d[ij]\)?", re.IGNORECASE)
_WHOLE = re.compile(r"[-+]?\d{1,18}([.,]0*)?|[-+]?\d\.\d+[eE]\+\d\d")


class Vocabulary:
    """Sorts cells before the decimal mark is known. Cells come without surrounding spaces."""

    def __init__(self, missing: Sequence[str]) -> None:
        self._gaps = _GAPS | {word.strip().casefold() for word in missing}

    def is_gap(self, cell: str) -> bool:
        return cell.casefold() in self._gaps

    def is_number(self, cell: str) -> bool:
        """True also for numbers that are refused later, which must not pass for labels."""
        patterns = (*_SPELLINGS.values(), _INFINITE, _COMPLEX)
        return not self.is_gap(cell) and any(pattern.fullmatch(cell) for pattern in patterns)

    def is_text(self, cell: str) -> bool:
        return not (self.is_gap(cell) or self.is_number(cell))


def whole_number(cell: str) -> int | None:
    """The integer in a cell such as 3, 3.0 or 3.0e+00."""
    if cell.isdecimal() and len(cell) <= 18:
        return int(cell)
    if _WHOLE.fullmatch(cell) and (value := float(cell.replace(",", "."))).is_integer():
        return int(value)
    return None


class NumberReader:
    """Reads values with one decimal mark, taken from the option or from a sample of cells."""

    def __init__(
        self, sample: Iterable[str], delimiter: str, decimal: str | None, missing: Sequence[str]
    ) -> None:
        usual = "," if delimiter == ";" else "."
        known = decimal or _evident_mark(sample, usual, delimiter)
        self.mark = known or usual
        # The other mark may group thousands only where the decimal mark is beyond doubt.
        self._forbidden = None if known else _OTHER_MARK[usual]
        self._vocabulary = Vocabulary(missing)
        self._placeholders = {self._number(word.strip()) for word in missing}

    def read(self, cell: str, line: int, column: int) -> float:
        """The cell's value, or NaN for a gap."""
        if not cell:
            return math.nan
        value = self._number(cell)
        if value is not None and math.isfinite(value):
            return math.nan if value in self._placeholders else value
        if self._vocabulary.is_gap(cell):
            return math.nan
        raise UsageError(f"line {line}, column {column} holds {cell[:40]!r}, {self._fault(cell)}")

    def _number(self, cell: str) -> float | None:
        if self.mark == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        if self._forbidden is not None and self._forbidden in cell:
            return None
        return _spelled(cell, self.mark)

    def _fault(self, cell: str) -> str:
        if _INFINITE.fullmatch(cell) or self._number(cell) in (math.inf, -math.inf):
            return "which is infinite: give a finite value or leave the cell empty"
        if _COMPLEX.fullmatch(cell):
            return "which is complex: give real numbers"
        if self._vocabulary.is_number(cell):
            return f"but the decimal mark is {self.mark!r}: use one mark, or set --decimal"
        return (
            "which is not a number: correct it, name it with --missing if it marks a gap, "
            "or set --header, --row-labels or --skip-rows if it is a label (a table may have one "
            "line and one column of those)"
        )


def _spelled(cell: str, mark: str) -> float | None:
    return float(cell.translate(_TO_PYTHON[mark])) if _SPELLINGS[mark].fullmatch(cell) else None


def _evident_mark(sample: Iterable[str], usual: str, delimiter: str) -> str | None:
    """The mark of the first cell that can be read in one way only."""
    doubtful = padded = None
    has_bare = False
    for cell in sample:
        has_bare |= cell.isdecimal() and len(cell) <= 3
        if "." in cell or "," in cell:
            marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and _OTHER_MARK[usual] in cell:
                doubtful = cell
            elif marks and cell.endswith("0") and delimiter != ",":
                padded = cell
    # Whoever writes 2.340 for a fraction would write 282.000, and not 282.
    doubtful = doubtful or (padded if has_bare else None)
    if doubtful is not None:
        raise UsageError(
            f"{doubtful!r} may be {_spelled(doubtful, '.'):g} or {_spelled(doubtful, ','):g}: "
            "set --decimal to . or ,"
        )
    return None

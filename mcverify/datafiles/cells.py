"""What the text of one cell means: a number, a gap or a label."""

import math
import re
from collections.abc import Iterable, Sequence

from mcverify.errors import UsageError

_GAPS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nil"}
    | {"missing", "\\n", "?", ".", "..", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}"}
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
_GROUPED = re.compile(rf"\d{{1,3}}([,.{_SPACERS}])\d{{3}}(\1\d{{3}}){{1,4}}")
_UNIT = (
    r"[%\uff05‰¢£¥฿元円\u20a0-\u20bf]|(?:US|AU?|CA?|NZ|HK|R|S)?\$|kr\.?|Rs\.?|zł|Kč"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL"
)
_HAS_UNIT = re.compile(_UNIT)
_AMOUNT = re.compile(rf"([-+{_MINUS}]?)((?:{_UNIT})\s?)?\s*(.*?)(\s?(?:{_UNIT}))?")
_POINT_CURRENCIES = ("${}", "£{}", "¥{}")  # before which a comma groups thousands


def split_unit(cell: str) -> tuple[str, str]:
    """A cell without its percent or currency sign, and a template such as "{}%" if it had one."""
    if len(cell) > 60 or not _HAS_UNIT.search(cell):
        return cell, ""
    # Accountants write a debt as ($5) or $(5).
    is_debt = cell.count("(") == cell.count(")") == 1
    parts = _AMOUNT.fullmatch(cell.replace("(", "").replace(")", "") if is_debt else cell)
    if parts is None or not parts[3] or bool(parts[2]) == bool(parts[4]):
        return cell, ""
    return "-" * is_debt + parts[1] + parts[3], f"{parts[2] or ''}{{}}{parts[4] or ''}"


class Vocabulary:
    """Sorts cells before the decimal mark is known. Cells come without surrounding spaces."""

    def __init__(self, missing: Sequence[str]) -> None:
        self._gaps = _GAPS | {word.strip().casefold() for word in missing}

    def is_gap(self, cell: str) -> bool:
        return cell.casefold() in self._gaps

    def is_number(self, cell: str) -> bool:
        """True also for numbers that are refused later, which must not pass for labels."""
        patterns = (*_SPELLINGS.values(), _INFINITE, _COMPLEX)
        bare = split_unit(cell)[0]
        return not self.is_gap(cell) and any(pattern.fullmatch(bare) for pattern in patterns)

    def is_text(self, cell: str) -> bool:
        return not (self.is_gap(cell) or self.is_number(cell))


def whole_number(cell: str) -> int | None:
    """The integer in a cell such as 3, 3.0, 3.0e+00 or 3,000,000."""
    if cell.isdecimal() and len(cell) <= 18:
        return int(cell)
    if _WHOLE.fullmatch(cell) and (value := float(cell.replace(",", "."))).is_integer():
        return int(value)
    return int(cell.replace(found[1], "")) if (found := _GROUPED.fullmatch(cell)) else None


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
        self._units: dict[int, str] = {}
        self._plain: set[int] = set()  # the columns with a number that has no sign and is not 0

    def read(self, cell: str, line: int, column: int) -> float:
        """The cell's value, or NaN for a gap."""
        if not cell:
            return math.nan
        value, unit = self._number(cell), ""
        if value is None:
            bare, unit = split_unit(cell)
            value = self._number(bare) if unit else None
        if value is None or not math.isfinite(value):
            if self._vocabulary.is_gap(cell) or self._vocabulary.is_gap(split_unit(cell)[0]):
                return math.nan
            fault = self._fault(split_unit(cell)[0])
            raise UsageError(f"line {line}, column {column} holds {cell[:40]!r}, {fault}")
        if value in self._placeholders:
            return math.nan
        if not unit:
            if value:
                self._plain.add(column)
        elif (first := self._units.setdefault(column, unit)) != unit and (
            first.strip("{} \xa0") != unit.strip("{} \xa0")
        ):
            raise UsageError(
                f"line {line}, column {column} holds {cell[:40]!r} below amounts such as "
                f"{first.format(1)!r}: give the column one unit, or leave it out with --ignore"
            )
        return value

    def unit(self, column: int) -> str:
        """The template of the column's sign, once all its cells are read."""
        unit = self._units.get(column, "")
        if "%" in unit and column in self._plain:
            raise UsageError(
                f"column {column} has numbers with and without %, so 0.5 may be 0.5% or 50%: "
                "write all in one way, or set --header if the first is a heading"
            )
        return unit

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
            "leave its column out with --ignore, or set --header, --row-labels or --skip-rows if "
            "it is a label"
        )


def _spelled(cell: str, mark: str) -> float | None:
    return float(cell.translate(_TO_PYTHON[mark])) if _SPELLINGS[mark].fullmatch(cell) else None


def _evident_mark(sample: Iterable[str], usual: str, delimiter: str) -> str | None:
    """The mark of the first cell that can be read in one way only."""
    doubtful = padded = None
    has_bare = False
    for cell, unit in map(split_unit, sample):
        has_bare |= cell.isdecimal() and len(cell) <= 3
        if "." in cell or "," in cell:
            marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and "," in cell and unit in _POINT_CURRENCIES:
                return "."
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

"""Strings and numbers as a reader should see them."""

import re
import unicodedata

from mcverify.harness.formats.digits import digits_apart
from mcverify.harness.formats.results import Interval

MISSING = "\N{EN DASH}"
# What XML forbids, and the overrides that make text read in another order than it is stored.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_GREEK = re.compile(r"(?<![\w\\./-])(mu|kappa|sigma|tau|rho|eta)(?=_\w\b|\b)")


def greek(text: str) -> str:
    """Write "mu" and "sqrt(" as the paper does."""
    letters = _GREEK.sub(lambda name: unicodedata.lookup(f"GREEK SMALL LETTER {name[1]}"), text)
    return letters.replace("sqrt(", "\N{SQUARE ROOT}(")


def printable(text: str) -> str:
    """Spell out control characters as Python escapes."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def shorten(text: str, length: int) -> str:
    line = one_line(text)
    return line if len(line) <= length else line[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return MISSING
    if 10**digits <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return compact_number(value, digits)


def compact_number(value: float, digits: int) -> str:
    written = f"{value:.{digits - 1}e}" if 0 < abs(value) < 1e-3 else f"{value:.{digits}g}"
    return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", written)


def ratio(value: float | None, exceeds: bool = False) -> str:
    """A ratio of left to right side. If it `exceeds` 1 by more than rounding, that shows."""
    if value is None or not 0.1 <= value < 10:
        return number(value)
    return f"1 + {number(value - 1, 2)}" if exceeds and 1 < value < 1.001 else f"{value:.3f}"


def interval(ends: Interval | None) -> str:
    """With as many digits as it takes to tell the ends apart."""
    if ends is None:
        return MISSING
    low, high = ends
    digits = digits_apart(low, high)
    # Without thousands separators, which would look like the comma between the ends.
    return f"[{compact_number(low, digits)},\N{NO-BREAK SPACE}{compact_number(high, digits)}]"


def chance(probability: float) -> str:
    return f"{100 * probability:.3g}%" if probability >= 1e-4 else compact_number(probability, 3)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def duration(seconds: float) -> str:
    return f"{number(seconds)} s" if seconds < 120 else f"{number(seconds / 60)} min"


def heading(identifier: str) -> str:
    """`leave_one_out` as "Leave one out"."""
    words = identifier.replace("_", " ")
    return words[:1].upper() + words[1:]

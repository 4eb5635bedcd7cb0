"""What a column holds: measurements, or text, dates and identifiers, which are not fitted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from mcverify.datafiles.cells import Vocabulary, whole_number
from mcverify.errors import UsageError

# A shorter run 1, 2, 3, ... among whole numbers is taken for data, as in a times table.
LONG_COUNT = 8
YEARS = range(1800, 2201)
TEXT, DATES, IDENTIFIERS, SERIALS = "text", "dates", "identifiers", "serial numbers"

# Headings are matched as lower-case words, with a space between them.
_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+")
_POSTCODE = "zip|zipcode|postcode|postalcode|postal|plz|postleitzahl|fips"
_NAMES_A_KEY = re.compile(
    rf"(.* )?(ids?|uuid|key|code|(tele)?phone|isbn|sku|ean|upc|ssn|{_POSTCODE})( n[or]| number)?"
    rf"|(id|{_POSTCODE}) .*|unnamed 0"
)
_MAY_NAME_A_KEY = re.compile(
    r"(.* )?(n[or]|num|number|index|idx|ref|reference|serial|row|record|case|account|customer"
    r"|client|user|member|patient|subject|participant|respondent|employee|student|store|order"
    r"|invoice|time|sample|specimen|acct|person|household)|.*(id|nummer)"
)
_NAMES_A_DATE = re.compile(
    r"(.* )?(date|datetime|timestamp|datum|dob)|date .*|(created|updated|modified) (at|on)"
)
_NAMES_A_YEAR = re.compile(r"(.* )?(year|yr|jahr)")
_NAMES_A_PERIOD = re.compile(r"quarter|month|week|weekday|day|hour|period")
_YEAR, _MONTH, _DAY = r"(19|20)\d\d", "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_FULL_DATE = re.compile(
    rf"{_YEAR}{_MONTH}{_DAY}(\d\d){{0,3}}|({_DAY}{_MONTH}|{_MONTH}{_DAY}){_YEAR}"
)
_SHORT_DATE = re.compile(rf"{_YEAR}{_MONTH}|\d\d{_MONTH}{_DAY}")
_YEAR_AND_PART = re.compile(r"(1[89]|2[01])\d\d([.,]\d+)?")
# From 1992 to 2039, in seconds down to nanoseconds.
_UNIX_TIME = re.compile(r"([7-9]|1\d|2[01])\d{8}(\d{3}){0,3}(\.0)?")


@dataclass(frozen=True, eq=False)
class Column:
    """A column, as far as a sample of its cells shows it."""

    place: int
    heading: str
    cells: list[str]
    vocabulary: Vocabulary

    @property
    def name(self) -> str:
        return repr(self.heading[:40]) if self.heading else str(self.place + 1)

    @cached_property
    def words(self) -> str:
        return words_of(self.heading)

    @cached_property
    def values(self) -> list[str]:
        return [cell for cell in self.cells if not self.vocabulary.is_gap(cell)]

    @property
    def is_named_as_key(self) -> bool:
        return bool(_NAMES_A_KEY.fullmatch(self.words))

    @property
    def has_gaps(self) -> bool:
        return len(self.values) < len(self.cells)

    @cached_property
    def distinct(self) -> int:
        return len(set(self.values))

    @cached_property
    def is_text(self) -> bool:
        texts = sum(map(self.vocabulary.is_text, self.values))
        return 2 * texts > len(self.values) or (texts > 0 and self.is_named_as_key)

    @property
    def kind(self) -> str | None:
        """Why the column is not fitted, or None for measurements."""
        return TEXT if self.is_text else self.certain_kind or self.kind_by_values

    @cached_property
    def certain_kind(self) -> str | None:
        """The kind by the heading or by full dates, which holds whatever the other columns are."""
        if len(self.values) < 3:
            return None
        # A few cells may hold a placeholder such as 99999999.
        dates = sum(bool(_FULL_DATE.fullmatch(f"{k:08}")) for k in self._whole)
        if _NAMES_A_DATE.fullmatch(self.words) or dates > 0.8 * len(self.values):
            return DATES
        is_dated = _NAMES_A_PERIOD.fullmatch(self.words) or _NAMES_A_YEAR.fullmatch(self.words)
        if is_dated and all(map(_YEAR_AND_PART.fullmatch, self.values)):
            return DATES
        if not self._whole:
            return None
        if self.is_named_as_key:
            return IDENTIFIERS
        if _NAMES_A_PERIOD.fullmatch(self.words) and not self.has_gaps:
            return DATES
        is_key = not self.has_gaps and (self.distinct == len(self.cells) or self._is_even_width)
        return IDENTIFIERS if is_key and _MAY_NAME_A_KEY.fullmatch(self.words) else None

    @cached_property
    def kind_by_values(self) -> str | None:
        numbers, is_full = self._whole, not self.has_gaps and self.distinct > 1
        if (
            is_full
            and len(self.values) >= LONG_COUNT
            and all(map(_UNIX_TIME.fullmatch, self.values))
        ):
            return DATES
        if len(numbers) < LONG_COUNT:
            return None
        if all(_SHORT_DATE.fullmatch(str(k)) for k in numbers) and self.distinct > 1:
            return DATES
        if any(len(cell) > 2 and cell[0] == "0" and cell.isdecimal() for cell in self.values):
            return IDENTIFIERS
        if not is_full:
            return None
        if numbers == list(range(numbers[0], numbers[0] + len(numbers))):
            return SERIALS
        is_sorted = sorted(numbers) in (numbers, numbers[::-1])
        return DATES if is_sorted and all(k in YEARS for k in numbers) else None

    @property
    def is_long(self) -> bool:
        """Whether it holds whole numbers of five digits or more, as codes are but prices too."""
        return self.distinct > 2 and min(self._whole, default=0) >= 10_000

    @property
    def may_count_rows(self) -> bool:
        """Whether its heading or the order of its whole numbers suggests that they are names."""
        numbers = self._whole
        if not self.heading or self.has_gaps or len(numbers) < LONG_COUNT or min(numbers) < 0:
            return False
        is_run = numbers == sorted(numbers) or max(numbers) - min(numbers) < len(numbers)
        is_named = bool(_MAY_NAME_A_KEY.fullmatch(self.words))
        return is_named or (is_run and self.distinct == len(numbers))

    @property
    def _is_even_width(self) -> bool:
        return len({len(str(k)) for k in self._whole}) == 1 and min(self._whole) >= 1000

    @cached_property
    def _whole(self) -> list[int]:
        """The values if all are whole numbers, and otherwise nothing."""
        numbers = []
        for cell in self.values:
            if (number := whole_number(cell)) is None:
                return []
            numbers.append(number)
        return numbers


def words_of(heading: str) -> str:
    """Such as "customer id" for CustomerID or customer_id."""
    return " ".join(_WORD.findall(heading)).casefold()


def pick(columns: list[Column], names: Sequence[str], option: str) -> list[Column]:
    """The columns with these headings, numbers from 1 or ranges of numbers, in the order given."""
    picked = []
    for name in names:
        found = [column for column in columns if name and column.heading == name] or [
            column for column in columns if name and column.heading.casefold() == name.casefold()
        ]
        if not found and "," in name:
            found = pick(columns, [part.strip() for part in name.split(",")], option)
        if not found and (span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", name)):
            first, last = int(span[1]), int(span[2] or span[1])
            found = columns[first - 1 : last] if first >= 1 and last <= len(columns) else []
        if not found:
            raise UsageError(
                f"there is no column {name!r}: give {option} headings, or numbers from 1 to "
                f"{len(columns)}. The columns are {listed(columns)}"
            )
        picked += found
    return picked


def listed(columns: Sequence[Column], most: int = 12) -> str:
    return ", ".join(column.name for column in columns[:most]) + ", ..." * (len(columns) > most)

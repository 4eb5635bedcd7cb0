"""What a user may say about a file, and what reading it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mcverify.completion.labels import Labelled

FORMATS = ("table", "list")


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The reading options of `mcverify solve`. What is None is found from the file."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    missing: Sequence[str] = ()
    skip_rows: int | None = None
    header: bool | None = None
    row_labels: bool | None = None
    index_base: int | None = None
    shape: Sequence[int] | None = None
    array: str | None = None
    sheet: str | None = None
    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()


class Carried(NamedTuple):
    """A column that is not fitted, and is written again as it was read."""

    place: int  # among the columns after the row labels
    heading: str
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Source(Labelled):
    """The matrix in a file, as an array with NaN or as a sparse matrix."""

    read_as: str  # what was found out about the file, for the user to check
    corner: str = ""  # the heading of the row labels
    notes: Sequence[str] = ()  # signs that the file may mean something else
    carried: Sequence[Carried] = ()  # from left to right
    units: Mapping[int, str] = field(default_factory=dict)  # by column, such as "${}" or "{}%"

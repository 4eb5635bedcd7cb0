"""What a user may say about a file, and what reading it gives."""

from collections.abc import Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Source(Labelled):
    """The matrix in a file, as an array with NaN or as a sparse matrix."""

    read_as: str  # what was found out about the file, for the user to check
    corner: str = ""  # the heading of the row labels
    notes: Sequence[str] = ()  # signs that the file may mean something else

"""Splitting delimited text into records of equal width, below any title."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from mcverify.datafiles.cells import Vocabulary
from mcverify.datafiles.columns import Column
from mcverify.datafiles.decoding import lines
from mcverify.datafiles.model import Hints
from mcverify.errors import UsageError

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "colons": "::", "space": " "}
_UNIT_SEPARATOR = "\x1f"  # stands in for "::", as the csv module splits at one character
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n')  # Excel's convention
_COMMENT = re.compile(r"[#%](\s|$)|```")
# The layout is judged from the start of the file: this many cells, but no fewer records.
_SAMPLE_CELLS = 20_000
_SAMPLE_RECORDS = 30


class Record(NamedTuple):
    line: int
    cells: list[str]


class Sheet:
    """A delimited file. `sample` holds its first records, from the header or first row on."""

    def __init__(self, text: str, hints: Hints, origin: str = "") -> None:
        """`origin` names the format that the text was made from, if the file is not text."""
        self._origin = origin
        self.vocabulary = Vocabulary(hints.missing)
        self._text = text
        declared = _DECLARED_DELIMITER.match(text)
        self._skipped = max(hints.skip_rows or 0, bool(declared))
        given = hints.delimiter or (declared[1] if declared else None)
        self.delimiter = given or self._likeliest_delimiter()

        sample, size = list[Record](), 0
        self.is_all_sampled = True
        for record in self._split(self.delimiter):
            sample.append(record)
            size += len(record.cells)
            if size > _SAMPLE_CELLS and len(sample) >= _SAMPLE_RECORDS:
                self.is_all_sampled = False
                break
        widths = Counter(len(cells) for _, cells in sample if self._has_values(cells))
        if not widths:
            raise UsageError(
                "found no row with several cells and a number: give a table or a "
                "row-column-value list of numbers without units such as kg, or set --delimiter"
            )
        self.width = widths.most_common(1)[0][0]
        self.sample = sample if hints.skip_rows is not None else self._below_title(sample)

    def records(self, first: Record) -> Iterator[Record]:
        """The records from `first` to the end of the file, each of the sheet's width."""
        for line, cells in self._split(self.delimiter):
            if line < first.line:
                continue
            if len(cells) < self.width or any(cells[self.width :]):
                if not any(cells):
                    continue
                raise UsageError(
                    f"line {line} has {len(cells)} cells where others have {self.width}, so the "
                    "file is truncated or ragged: give each row all its cells, remove notes, or "
                    "pass over a title with --skip-rows"
                )
            yield Record(line, cells[: self.width])

    def columns(self, header: Sequence[str] | None, records: list[Record]) -> list[Column]:
        headings = [*(header or ()), *[""] * self.width][: self.width]
        rows = [cells for _, cells in records if len(cells) >= self.width and any(cells)]
        return [
            Column(k, h, [row[k] for row in rows], self.vocabulary) for k, h in enumerate(headings)
        ]

    def describe(self, mark: str) -> str:
        names = {delimiter: name for name, delimiter in DELIMITERS.items()}
        name = names.get(self.delimiter, repr(self.delimiter))
        return (self._origin or f"{name}-separated") + (", decimal commas" if mark == "," else "")

    def _split(self, delimiter: str) -> Iterator[Record]:
        source: Iterator[str] = islice(lines(self._text), self._skipped, None)
        if delimiter == " ":
            source = (line.replace("\t", " ").strip() + "\n" for line in source)
        elif delimiter == "::":
            delimiter = _UNIT_SEPARATOR
            source = (line.replace("::", _UNIT_SEPARATOR) for line in source)
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                is_note = len(cells) == 1 and (not cells[0] or _COMMENT.match(cells[0]))
                if cells and not is_note:
                    yield Record(reader.line_num + self._skipped, cells)
        except csv.Error as error:
            raise UsageError(
                f"line {reader.line_num + self._skipped} cannot be split ({error}): "
                "close its quotes, or set --delimiter"
            ) from None

    def _likeliest_delimiter(self) -> str:
        scores = {delimiter: self._fitness(delimiter) for delimiter in DELIMITERS.values()}
        # Spaces also part the words and numbers of a label, and commas the digits of a number.
        if any(score > 0.8 for delimiter, score in scores.items() if delimiter not in ", "):
            del scores[" "]
        return max(scores, key=scores.__getitem__)

    def _fitness(self, delimiter: str) -> float:
        """The numbers and gaps in a typical record, times the share of records of one width."""
        try:
            rows = [cells for _, cells in islice(self._split(delimiter), _SAMPLE_RECORDS)]
        except UsageError:
            return 0.0
        is_text = self.vocabulary.is_text
        counts = [sum(not is_text(cell) for cell in row[:50]) * (len(row) > 1) for row in rows]
        widths = Counter(len(row) for row, count in zip(rows, counts, strict=True) if count)
        if not widths:
            return 0.0
        return (sorted(counts)[len(rows) // 2] + 0.01) * max(widths.values()) / widths.total()

    def _has_values(self, cells: list[str]) -> bool:
        is_number = self.vocabulary.is_number
        return any(map(is_number, cells[1:])) or (is_number(cells[0]) and all(cells[1:3] or [""]))

    def _below_title(self, sample: list[Record]) -> list[Record]:
        """Drop notes at the top. What might be a header or a row without values stays."""
        start = 0
        for index, (_, cells) in enumerate(sample):
            filled = [cell for cell in cells if cell]
            is_comment = _COMMENT.match(cells[0]) and len(cells) != self.width
            if self._has_values(cells) and not is_comment:
                break
            if len(cells) >= self.width - 1 and any(map(self.vocabulary.is_text, cells[1:])):
                if start < index and self._is_heading(sample[start].cells):
                    break
                start = index
            elif start == index and (len(cells) < self.width or is_comment) and filled:
                start += 1
        return sample[start:]

    def _is_heading(self, cells: list[str]) -> bool:
        return len(cells) >= self.width - 1 and sum(map(bool, cells)) > max(2, self.width // 2)

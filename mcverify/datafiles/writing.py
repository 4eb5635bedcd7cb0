"""Writing a completion, in the format that the file's name asks for."""

import codecs
import csv
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy.io import mmwrite

from mcverify.completion import Completion
from mcverify.completion.limits import check_dense
from mcverify.datafiles.model import Source
from mcverify.errors import UsageError
from mcverify.files import replacing

OUTPUTS = ".csv, .tsv, .mtx or .npy for the completed matrix, or .npz for the factors"
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_FACTORS = ".npz"
_SUFFIXES = (*_DELIMITERS, ".mtx", ".npy", _FACTORS)
# Signed amounts, telephone numbers and dashes can call nothing, and stay as they are.
_FORMULA = re.compile(r"(?![-+][-\d.,() %$€£]*([eE][-+]?\d+)?$)[-+=@]")


def check_destination(path: Path, source: Path) -> None:
    # `realpath` sees through folders yet to be made, and `samefile` through hard links.
    resolved = Path(os.path.realpath(path))
    if resolved.exists() and source.exists() and resolved.samefile(source):
        raise UsageError(f"{path} is the input file, which is never overwritten: change --out")
    if resolved.exists() and not resolved.is_file():
        raise UsageError(f"{path} is not a regular file: give --out the name of a file")
    if path.suffix.lower() not in _SUFFIXES:
        raise UsageError(f"{path} names no output format: end --out in {OUTPUTS}")


def check_output_size(path: Path, shape: tuple[int, int]) -> None:
    if path.suffix.lower() != _FACTORS:
        check_dense(shape, "end --out in .npz to get the factors")


def write_completion(
    path: Path, result: Completion, source: Source, value_range: Sequence[float] | None = None
) -> None:
    """The factors cannot hold the range that bounds the fills, so it is stored beside them."""
    suffix = path.suffix.lower()
    with replacing(Path(os.path.realpath(path))) as stream:
        if suffix == _FACTORS:
            _write_factors(stream, result, value_range)
        elif suffix == ".npy":
            np.save(stream, result.filled())
        elif suffix == ".mtx":
            mmwrite(stream, result.filled(), symmetry="general")
        else:
            _write_table(stream, result, source, _DELIMITERS[suffix])


def _write_factors(
    stream: BinaryIO, result: Completion, value_range: Sequence[float] | None
) -> None:
    names = "u", "s", "v", "row_blocks", "column_blocks"
    arrays: dict[str, Any] = {name: getattr(result, name) for name in names}
    for name, labels in ("row", result.labels.rows), ("column", result.labels.columns):
        if labels is not None:
            arrays[f"{name}_labels"] = np.array(labels, dtype=str)
    if value_range is not None:
        arrays["range"] = np.array(value_range)
    np.savez(stream, **arrays)


def _write_table(stream: BinaryIO, result: Completion, source: Source, delimiter: str) -> None:
    rows, columns = result.labels.rows, result.labels.columns
    writer = csv.writer(codecs.getwriter("utf-8")(stream), delimiter=delimiter, lineterminator="\n")
    if columns is not None:
        headings = list(columns)
        for column in source.carried:
            headings.insert(column.place, column.heading)
        writer.writerow(map(_inert, headings if rows is None else [source.corner, *headings]))
    for index, values in enumerate(result.filled()):
        cells = [_spelled(value) for value in values.tolist()]
        for k, unit in source.units.items():
            cells[k] = (
                "-" * bool(values[k] < 0) + unit.format(cells[k].lstrip("-")) if cells[k] else ""
            )
        for column in source.carried:
            cells.insert(column.place, _inert(column.cells[index]))
        writer.writerow(cells if rows is None else [_inert(rows[index]), *cells])


def _inert(label: str) -> str:
    """An apostrophe keeps a spreadsheet from running the label as a formula."""
    return f"'{label}" if _FORMULA.match(label) else label


def _spelled(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return "" if math.isnan(value) else repr(value).removesuffix(".0")

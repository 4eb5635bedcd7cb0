"""Choosing the reader for a file, by its content."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from scipy.sparse import issparse

from mcverify.datafiles.decoding import decode
from mcverify.datafiles.entries import without_placeholders
from mcverify.datafiles.entry_lists import read_entry_list
from mcverify.datafiles.list_layout import find_list
from mcverify.datafiles.matlab import read_mat
from mcverify.datafiles.matrix_market import BANNER, read_matrix_market
from mcverify.datafiles.model import Hints, Source
from mcverify.datafiles.numpy_files import read_npy, read_npz
from mcverify.datafiles.packing import ZIP, check_bytes, members, start_of, unpacked
from mcverify.datafiles.sheets import Sheet
from mcverify.datafiles.tables import read_table
from mcverify.datafiles.typed_tables import as_csv, parquet_text, workbook_text
from mcverify.errors import UsageError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(r'\s*(\{\s*"|\[\s*[\[{]|<(\?xml|!doctype|html|table)\b)', re.IGNORECASE)
_NO_GAP = (
    "there is no gap to fill: set --missing if a value such as 0 marks one, or --format list if "
    "each line is one entry"
)


def read_matrix(path: Path, hints: Hints | None = None) -> Source:
    """Raises `UsageError` if the file is faulty, too large, or can be read in several ways."""
    hints = hints or Hints()
    try:
        if not path.is_file():
            cause = "this is not a regular file" if path.exists() else "there is no such file"
            raise UsageError(f"{cause}: give the file that holds the matrix")
        with path.open("rb") as stream:
            content, packing = unpacked(stream)
            source = _read(content, Path(path.stem if packing else path.name).suffix.lower(), hints)
        if hints.shape is not None and tuple(hints.shape) != source.matrix.shape:
            raise UsageError(f"the matrix has shape {source.matrix.shape}: leave out --shape")
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    if not (issparse(source.matrix) or np.isnan(source.matrix).any()):
        source = replace(source, notes=[*source.notes, _NO_GAP])
    return replace(source, read_as=f"{packing}, {source.read_as}") if packing else source


def _read(stream: IO[bytes], suffix: str, hints: Hints) -> Source:
    is_zip = start_of(stream).startswith(ZIP)
    parts, start = members(stream) if is_zip else [], start_of(stream)
    if "content.xml" in parts or "xl/workbook.bin" in parts:
        raise UsageError("this is an OpenDocument or .xlsb file: save it as .xlsx or CSV")
    if "xl/workbook.xml" in parts or start.startswith(_OLD_EXCEL):
        text, name, others = workbook_text(stream, hints.sheet)
        source = _of_sheet(Sheet(text, replace(hints, delimiter=","), f"sheet {name!r}"), hints)
        notes = [f"--sheet chooses another of {others[:20]}"] if others and not hints.sheet else []
        return replace(source, notes=[*source.notes, *notes])
    if hints.sheet is not None:
        raise UsageError("--sheet applies to workbooks only: leave it out")
    if start.startswith(b"PAR1"):
        hints = replace(hints, delimiter=",", header=True, skip_rows=0)
        return _of_sheet(Sheet(parquet_text(stream), hints, "Parquet"), hints)
    if start.startswith(b"\x93NUMPY") or suffix == ".npy":
        return _of_numbers(read_npy(stream), hints)
    if is_zip or suffix == ".npz":
        return _of_numbers(read_npz(stream, hints), hints)
    # MATLAB's format 4 has no signature, and Octave writes text under the same suffix.
    if start.startswith(b"MATLAB ") or (suffix == ".mat" and b"\0" in start):
        return _of_numbers(read_mat(stream, hints), hints)
    check_bytes(stream.seek(0, io.SEEK_END), "")
    stream.seek(0)
    text = decode(stream.read(), hints.encoding)
    if BANNER.match(text) or suffix == ".mtx":
        return _of_numbers(read_matrix_market(text), hints)
    if not text or text.isspace() or _MARKUP.match(text):
        what = "JSON, XML or HTML" if _MARKUP.match(text) else "empty"
        raise UsageError(f"the file is {what}: save the table as CSV")
    return _of_sheet(Sheet(text, hints), hints)


def _of_sheet(sheet: Sheet, hints: Hints) -> Source:
    layout = find_list(sheet, hints)
    return read_table(sheet, hints) if layout is None else read_entry_list(sheet, layout, hints)


def _of_numbers(source: Source, hints: Hints) -> Source:
    """Apply the hints to a format with a fixed layout, or refuse those that it would ignore."""
    if listed := _as_list(source, hints):
        return listed
    ignored = {
        "--format list": hints.format == "list" and not issparse(source.matrix),
        "--header": hints.header,
        "--row-labels": hints.row_labels,
        "--skip-rows": hints.skip_rows,
        "--decimal": hints.decimal == ",",
        "--index-base": hints.index_base not in (None, source.labels.first),
        "--columns": hints.columns,
        "--ignore": hints.ignore,
    }
    for option in filter(ignored.get, ignored):
        raise UsageError(
            f"{option} does not apply to this format ({source.read_as}): leave it out, "
            "or save the data as CSV"
        )
    if not hints.missing:
        return source
    return replace(source, matrix=without_placeholders(source.matrix, hints.missing))


def _as_list(source: Source, hints: Hints) -> Source | None:
    """Benchmarks often hold ratings as an array without gaps, with one entry in each row."""
    rows = source.matrix
    if issparse(rows) or rows.shape[1] not in (3, 4) or rows.shape[0] <= rows.shape[1]:
        return None
    is_likely = hints.format is None and not hints.missing and (rows[:, :2] % 1 == 0).all()
    if not (np.isfinite(rows).all() and (is_likely or hints.format == "list")):
        return None
    hints = replace(hints, delimiter=",", header=False)
    sheet = Sheet(as_csv(row.astype(float).tolist() for row in rows), hints, source.read_as)
    layout = find_list(sheet, hints)
    return None if layout is None else read_entry_list(sheet, layout, hints)

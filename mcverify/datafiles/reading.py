"""Choosing the reader for a file, by its content."""

from dataclasses import replace
from pathlib import Path

from scipy.sparse import issparse

from mcverify.datafiles.decoding import decode
from mcverify.datafiles.entry_lists import is_entry_list, read_entry_list
from mcverify.datafiles.matrix_market import BANNER, read_matrix_market
from mcverify.datafiles.model import Hints, Source
from mcverify.datafiles.numpy_files import read_npy, read_npz
from mcverify.datafiles.placeholders import without_placeholders
from mcverify.datafiles.sheets import Sheet
from mcverify.datafiles.tables import read_table
from mcverify.errors import UsageError

MAX_TEXT_BYTES = 2**30
_OTHER_FORMATS = {
    b"\x1f\x8b": "is compressed: unpack it first",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook: save the sheet as CSV",
    b"MATLAB ": "is a MATLAB file: save the matrix as CSV",
    b"PAR1": "is a Parquet file: save the table as CSV",
}


def read_matrix(path: Path, hints: Hints | None = None) -> Source:
    """Raises `UsageError` if the file is faulty, too large, or can be read in several ways."""
    hints = hints or Hints()
    try:
        source = _read(path, hints)
        if hints.shape is not None and tuple(hints.shape) != source.matrix.shape:
            raise UsageError(f"the matrix has shape {source.matrix.shape}: leave out --shape")
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    return source


def _read(path: Path, hints: Hints) -> Source:
    if not path.is_file():
        cause = "this is not a regular file" if path.exists() else "there is no such file"
        raise UsageError(f"{cause}: give the file that holds the matrix")
    with path.open("rb") as stream:
        start = stream.read(8)
    if start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
        return _of_numbers(read_npy(path), hints)
    if start.startswith(b"PK\x03\x04") or path.suffix.lower() == ".npz":
        return _of_numbers(read_npz(path, hints), hints)
    for signature, advice in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise UsageError(f"the file {advice}")
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise UsageError(
            f"the file has {size:,} bytes, beyond the limit of {MAX_TEXT_BYTES:,} for text: "
            "save the matrix as .npy or .npz"
        )
    text = decode(path.read_bytes(), hints.encoding)
    if BANNER.match(text) or path.suffix.lower() == ".mtx":
        return _of_numbers(read_matrix_market(text), hints)
    sheet = Sheet(text, hints)
    return (read_entry_list if is_entry_list(sheet, hints) else read_table)(sheet, hints)


def _of_numbers(source: Source, hints: Hints) -> Source:
    """Apply the hints to a format with a fixed layout, or refuse those that it would ignore."""
    ignored = {
        "--format list": hints.format == "list" and not issparse(source.matrix),
        "--header": hints.header,
        "--row-labels": hints.row_labels,
        "--skip-rows": hints.skip_rows,
        "--decimal": hints.decimal == ",",
        "--index-base": hints.index_base not in (None, source.labels.first),
    }
    for option in filter(ignored.get, ignored):
        raise UsageError(
            f"{option} does not apply to this format ({source.read_as}): leave it out, "
            "or save the data as CSV"
        )
    if not hints.missing:
        return source
    return replace(source, matrix=without_placeholders(source.matrix, hints.missing))

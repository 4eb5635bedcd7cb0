"""Workbooks and Parquet files as CSV text, so that one reader judges the layout of all tables."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import IO, Any

from mcverify.completion.limits import check_dense
from mcverify.datafiles.packing import CHUNK, ZIP, check_bytes, naming_damage, start_of
from mcverify.errors import UsageError

_REFERENCE = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>""")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")
_USE_OF_STRING = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d{1,9})\s*<""")
_BATCH_CELLS = 2**16
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        # A workbook holds every number as a double, identifiers too.
        writer.writerow([repr(x).removesuffix(".0") if isinstance(x, float) else x for x in row])
        check_bytes(text.tell(), " as text")
    return text.getvalue()


def workbook_text(stream: IO[bytes], wanted: str | None) -> tuple[str, str, list[str]]:
    """The text and name of the sheet wanted or else of the fullest, and the other sheets' names."""
    with naming_damage("a workbook"):
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        if start_of(stream).startswith(ZIP):
            _check_extent(stream)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        if wanted is not None and wanted not in names:
            raise UsageError(f"there is no sheet {wanted!r}: give --sheet one of {names[:20]}")
        shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        loaded = map(book.get_sheet_by_name, shown if wanted is None else [wanted])
        sheet = max(loaded, key=lambda each: each.height * each.width)
        # Empty lines keep the numbers of the rows in messages.
        text = "\n" * (sheet.start or (0, 0))[0] + as_csv(sheet.to_python())
    return text, sheet.name, [name for name in shown if name != sheet.name]


def _check_extent(stream: IO[bytes]) -> None:
    """The library fills the rectangle around a sheet's cells, and copies text that they share."""
    with zipfile.ZipFile(stream) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        lengths, uses = list[int](), Counter[bytes]()
        for member in archive.infolist():
            if member.filename.lower().endswith("sharedstrings.xml"):
                lengths = [len(each) for each in _SHARED_STRING.split(archive.read(member))[1:]]
                continue
            height, letters, tail = 0, set[bytes](), b""
            with archive.open(member) as content:
                while chunk := content.read(CHUNK):
                    found = _REFERENCE.findall(tail + chunk)
                    letters.update(column for column, _ in found)
                    height = max([height, *(int(row) for _, row in found)])
                    uses.update(_USE_OF_STRING.findall(tail + chunk))
                    tail = chunk[-200:]
            last = max(letters, key=lambda column: (len(column), column), default=b"")
            width = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(last)))
            check_dense((height, width), "delete the stray cells far from the table")
    check_bytes(sum(lengths[int(k)] * count for k, count in uses.items() if int(k) < len(lengths)))


def parquet_text(stream: IO[bytes]) -> str:
    with naming_damage("a Parquet file"):
        from pyarrow import compute, types
        from pyarrow.parquet import ParquetFile

        schema = ParquetFile(stream).schema_arrow
        for nested in (field.name for field in schema if types.is_nested(field.type)):
            raise UsageError(f"column {nested[:40]!r} holds lists or records: save without it")
        # Text that repeats is stored once, and stays so until its full length is known.
        names, file = schema.names, ParquetFile(stream, read_dictionary=schema.names)
        about, step = file.metadata, 1 + _BATCH_CELLS // len(names)
        check_dense((about.num_rows, about.num_columns), "give fewer rows or columns")
        check_bytes(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
        size = about.num_rows * sum(max(column.length, 0) for column in file.schema)
        check_bytes(size)
        for batch in file.iter_batches(step, use_threads=False):
            for column in (each for each in batch.columns if types.is_dictionary(each.type)):
                lengths = compute.binary_length(column.dictionary).take(column.indices)
                check_bytes(size := size + (compute.sum(lengths).as_py() or 0))
        # pandas stores its index last.
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(names)), key=lambda k: names[k] not in index)

        def rows() -> Iterable[Sequence[Any]]:
            yield ["" if _UNNAMED_INDEX.fullmatch(names[k]) else names[k] for k in order]
            for batch in file.iter_batches(step, use_threads=False):
                yield from zip(*(batch.column(k).to_pylist() for k in order), strict=True)

        return as_csv(rows())

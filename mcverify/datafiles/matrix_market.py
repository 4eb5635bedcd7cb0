"""Reading Matrix Market files.

SciPy's reader ignores what follows a number on its line, so that it takes 1,5 for 1.
"""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from mcverify.completion.labels import Labels
from mcverify.completion.limits import check_dense, check_entries, check_shape
from mcverify.datafiles.decoding import lines
from mcverify.datafiles.entries import sparse_matrix
from mcverify.datafiles.model import Source
from mcverify.errors import UsageError
from mcverify.solver import Array

BANNER = re.compile(r"\s*%%?MatrixMarket\b(.*)", re.IGNORECASE)
_KIND = re.compile(
    r"matrix (coordinate|array) (real|double|integer|complex|pattern) "
    r"(general|symmetric|skew-symmetric|hermitian)"
)


def read_matrix_market(text: str) -> Source:
    storage, symmetry = _kind(text)
    body = (line for line in lines(text) if line.strip() and not line.lstrip().startswith("%"))
    sizes = _sizes(next(body, ""), 3 if storage == "coordinate" else 2)
    shape = check_shape(sizes[:2])
    is_mirrored, is_skew = symmetry != "general", symmetry == "skew-symmetric"
    if is_mirrored and shape[0] != shape[1]:
        raise UsageError(f"a {symmetry} matrix cannot have shape {shape}: correct the header")

    if storage == "coordinate":
        check_entries(sizes[2], "by its size line the file", "give fewer")
        rows, cols, values = _numbers(body, sizes[2], 3).T
    else:
        check_dense(shape, "give the observed entries in coordinate form")
        count = shape[0] * (shape[0] + 1 - 2 * is_skew) // 2 if is_mirrored else shape[0] * shape[1]
        values = _numbers(body, count, 1)[:, 0]
        stored = np.tri(*shape, -is_skew, dtype=bool) if is_mirrored else np.ones(shape, bool)
        cols, rows = (indices + 1 for indices in np.nonzero(stored.T))
    if is_mirrored:
        off = rows != cols
        rows, cols = np.concatenate([rows, cols[off]]), np.concatenate([cols, rows[off]])
        values = np.concatenate([values, -values[off] if is_skew else values[off]])
    matrix = sparse_matrix(rows, cols, values, shape, base=1)
    notes = [] if text[-1].isspace() else ["the last line has no end, so its number may be cut off"]
    return Source(matrix, Labels(first=1), f"Matrix Market, {storage}, {symmetry}", notes=notes)


def _kind(text: str) -> tuple[str, str]:
    banner = BANNER.match(text)
    kind = banner and _KIND.fullmatch(" ".join(banner[1].lower().split()))
    if not kind:
        raise UsageError(
            "the first line is not a Matrix Market header: start the file with a line such as "
            "'%%MatrixMarket matrix coordinate real general'"
        )
    if kind[2] in ("complex", "pattern"):
        raise UsageError(f"the header declares a {kind[2]} matrix: give real values")
    return kind[1], kind[3]


def _sizes(line: str, count: int) -> tuple[int, ...]:
    words = line.split()
    if len(words) != count or not all(word.isdecimal() and len(word) < 30 for word in words):
        raise UsageError(
            f"the size line is {line.strip()[:60]!r}, so the file is truncated or damaged: "
            f"give {count} whole numbers below the header"
        )
    return tuple(map(int, words))


def _numbers(body: Iterator[str], count: int, width: int) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):  # about a file without entries
            numbers = np.loadtxt(body, comments="%", ndmin=2)
    except ValueError as error:
        cause = str(error).partition(";")[0].rstrip(".")
        raise UsageError(
            f"among the entries, {cause}, so the file is truncated or damaged: "
            f"give {width} plain numbers on each line"
        ) from None
    if len(numbers) != count:
        cause = "is truncated" if len(numbers) < count else "is too long"
        raise UsageError(
            f"the file {cause}, with {len(numbers)} entries where its size line declares {count}: "
            "copy it again or correct that line"
        )
    if count and numbers.shape[1] != width:
        raise UsageError(f"the entries have {numbers.shape[1]} numbers each: give {width}")
    return numbers.reshape(count, width)

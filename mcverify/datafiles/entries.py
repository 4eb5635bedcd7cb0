"""Building a sparse matrix from a file's indices, and `--missing` for files without text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from mcverify.completion.inputs import triplets
from mcverify.completion.limits import check_shape
from mcverify.errors import UsageError

# What the three arrays of a sparse matrix may be called.
ENTRY_NAMES = [
    (row, col, value)
    for row, col in (("row", "col"), ("rows", "cols"), ("row", "column"), ("i", "j"))
    for value in ("data", "values", "value", "vals", "val", "v")
]


def named_entries(arrays: dict[str, NDArray[Any]], shape: Sequence[int] | None, base: int) -> Any:
    """The matrix of these rows, columns and values. Its shape defaults to their largest indices."""
    rows, cols, values = arrays.values()
    if not rows.shape == cols.shape == values.shape == (values.size,):
        raise UsageError(f"the arrays {list(arrays)} differ in shape: give one item for each entry")
    shape = shape or [int(indices.max(initial=0)) + 1 - base for indices in (rows, cols)]
    return sparse_matrix(rows, cols, values, tuple(shape), base)


def sparse_matrix(
    rows: NDArray[Any], cols: NDArray[Any], values: NDArray[Any], shape: tuple[int, ...], base: int
) -> Any:
    """Zeros and repeats stay as they are stored. A NaN is a gap, and is left out."""
    shape = check_shape(shape)
    for noun, indices, size in ("row", rows, shape[0]), ("column", cols, shape[1]):
        valid = (indices >= base) & (indices < size + base) & (indices == np.floor(indices))
        if not valid.all():
            entry = int(np.argmin(valid))
            raise UsageError(
                f"entry {entry + 1} has the {noun} index {indices[entry]:.15g}, out of range for a "
                f"{shape[0]} x {shape[1]} matrix: give whole numbers from {base} to "
                f"{size + base - 1}, or correct the shape"
            )
    known = ~np.isnan(values)
    positions = rows[known].astype(np.int32) - base, cols[known].astype(np.int32) - base
    return coo_array((values[known].astype(np.float64), positions), shape=shape)


def without_placeholders(matrix: Any, missing: Sequence[str]) -> Any:
    """The same matrix, with a gap wherever it holds one of these numbers."""
    try:
        numbers = [float(word) for word in missing]
    except ValueError:
        raise UsageError("this format holds only numbers: give --missing a number") from None

    def gapped(values: Any) -> Any:
        # In the values' own precision, as -99.9 was rounded when it was stored.
        stored = np.array(numbers, values.dtype if values.dtype.kind == "f" else float)
        return np.where(np.isin(values, stored), np.nan, values)

    if isinstance(matrix, np.ndarray):
        return gapped(matrix)
    rows, cols, values = triplets(matrix)
    return sparse_matrix(rows, cols, gapped(values), matrix.shape, base=0)

"""Turning a user's matrix into observations, or saying what is wrong with it."""

from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mcverify.completion.frames import from_frame, is_frame
from mcverify.completion.labels import Labelled, Labels
from mcverify.completion.limits import check_shape
from mcverify.errors import UsageError
from mcverify.solver import Array, Mask, Observations
from mcverify.solver.arrays import Indices

_SAMPLE = 10_000


def labelled(data: object) -> Labelled:
    if isinstance(data, Labelled):
        return data
    return from_frame(data) if is_frame(data) else Labelled(data, Labels())


def observe(data: object) -> Observations:
    """The known entries of an array with NaN, a masked array, a DataFrame or a sparse matrix."""
    given = labelled(data)
    matrix, labels = given.matrix, given.labels
    mask, values = _stored(matrix, labels) if sparse.issparse(matrix) else _present(matrix)
    if not len(mask):
        raise UsageError("the data has no observed entry: give some entries a value")
    if not (finite := np.isfinite(values)).all():
        first = int(np.argmin(finite))
        position = labels.position(*divmod(int(mask.offsets[first]), mask.shape[1]))
        raise UsageError(
            f"the entry at {position} is {values[first]}: give it a finite value or leave it out"
        )
    return Observations(mask, values, mask.density)


def rounding_error(values: Array) -> float:
    """The relative error of values that were rounded to single precision, else zero.

    Whole numbers up to 2^24 and short fractions fit single precision too, but are exact. The
    fractions leave its last bit unused.
    """
    sample = values[:: 1 + len(values) // _SAMPLE]
    if (sample == sample.round()).all() and np.abs(sample).max() <= 2**24:
        return 0.0
    with np.errstate(over="ignore"):
        single = sample.astype(np.float32)
    uses_last_bit = 4 * np.count_nonzero(single.view(np.uint32) & 1) > np.count_nonzero(single)
    return 2.0**-24 if uses_last_bit and (single == sample).all() else 0.0


def _present(data: Any) -> tuple[Mask, Array]:
    try:
        masked = np.ma.asarray(data)
    except ValueError as error:
        raise UsageError("the data is not a matrix: give rows of equal length") from error
    shape = check_shape(masked.shape)
    array = np.asarray(masked.data)
    if array.dtype == object and all(x is None or isinstance(x, Real) for x in array.flat):
        array = array.astype(np.float64)
    _require_real(array)
    offsets = np.flatnonzero(~(np.ma.getmask(masked) | np.isnan(array)))
    return Mask(shape, offsets), array.take(offsets).astype(np.float64, copy=False)


def _stored(data: Any, labels: Labels) -> tuple[Mask, Array]:
    shape = check_shape(data.shape)
    rows, cols, values = triplets(data)
    _require_real(values)
    # SciPy checks a compressed matrix's indices only on request.
    for noun, indices, size in ("row", rows, shape[0]), ("column", cols, shape[1]):
        if len(indices) and not 0 <= indices.min() <= indices.max() < size:
            raise UsageError(f"a {noun} index is out of range: give 0 to {size - 1}")
    offsets = rows.astype(np.int64)
    offsets *= shape[1]
    offsets += cols
    if (offsets[1:] > offsets[:-1]).all():
        return Mask(shape, offsets), values.astype(np.float64)

    order = np.argsort(offsets)
    offsets, values = offsets[order], values[order].astype(np.float64, copy=False)
    repeats = np.flatnonzero(offsets[1:] == offsets[:-1])
    if not len(repeats):
        return Mask(shape, offsets), values
    if len(conflicts := repeats[values[repeats] != values[repeats + 1]]):
        at = conflicts[0]
        low, high = np.sort(values[at : at + 2])
        raise UsageError(
            f"the entry at {labels.position(*divmod(int(offsets[at]), shape[1]))} has conflicting "
            f"duplicates, both {low} and {high}: keep one value for each position"
        )
    return Mask(shape, np.delete(offsets, repeats)), np.delete(values, repeats)


def triplets(data: Any) -> tuple[Indices, Indices, NDArray[Any]]:
    """Rows, columns and values as stored, with zeros and repeats.

    Each format is read from its own arrays, as SciPy's conversions do not promise to keep either.
    """
    if data.format in ("csr", "csc", "bsr"):
        stored = slice(data.indptr[-1])
        lines = np.repeat(np.arange(len(data.indptr) - 1, dtype=np.int32), np.diff(data.indptr))
        others, values = data.indices[stored], data.data[stored]
        if data.format == "bsr":
            height, width = np.array(data.blocksize, np.int64)
            tile, i, j = np.indices(values.shape).reshape(3, -1)
            return lines[tile] * height + i, others[tile] * width + j, values.ravel()
        return (lines, others, values) if data.format == "csr" else (others, lines, values)
    if data.format == "dia":
        values = data.data[:, : data.shape[1]]
        rows = np.arange(values.shape[1]) - data.offsets[:, None]
        inside = (rows >= 0) & (rows < data.shape[0])
        return rows[inside], np.nonzero(inside)[1], values[inside]
    if data.format == "lil":
        rows = np.repeat(np.arange(data.shape[0]), [len(row) for row in data.rows])
        cols = np.fromiter(chain.from_iterable(data.rows), np.intp)
        return rows, cols, np.fromiter(chain.from_iterable(data.data), data.dtype)
    if data.format == "dok":
        rows, cols = np.array(list(data.keys()), np.intp).reshape(-1, 2).T
        return rows, cols, np.fromiter(data.values(), data.dtype)
    rows, cols = data.coords
    return rows, cols, data.data


def _require_real(values: NDArray[Any]) -> None:
    if values.dtype.kind not in "biuf":
        raise UsageError(
            f"the data has type {values.dtype}: give real numbers, with NaN for a missing entry"
        )

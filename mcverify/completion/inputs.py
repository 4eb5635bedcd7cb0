"""Turning a user's matrix into observations, or saying what is wrong with it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mcverify.solver import Array, Mask, Observations
from mcverify.solver.arrays import Indices


def observe(data: object) -> Observations:
    """The known entries of an array with NaN, a masked array or a sparse matrix."""
    mask, values = _stored_entries(data) if sparse.issparse(data) else _present_entries(data)
    if not len(mask):
        raise ValueError("the data has no observed entry: give some entries a value")
    if not (finite := np.isfinite(values)).all():
        first = int(np.argmin(finite))
        raise ValueError(
            f"the entry at {_position(mask.offsets[first], mask.shape)} is {values[first]}: "
            "give it a finite value or leave it out"
        )
    return Observations(mask, values, mask.density)


def _present_entries(data: Any) -> tuple[Mask, Array]:
    try:
        masked = np.ma.asarray(data)
    except ValueError as error:
        raise ValueError("the data is not a matrix: give rows of equal length") from error
    shape = _matrix_shape(masked.shape)
    array = np.asarray(masked.data)
    _require_real(array)
    present = ~(np.ma.getmaskarray(masked) | np.isnan(array))
    return Mask(shape, np.flatnonzero(present)), array[present].astype(np.float64)


def _stored_entries(data: Any) -> tuple[Mask, Array]:
    shape = _matrix_shape(data.shape)
    rows, cols, values = _triplets(data)
    _require_real(values)
    offsets = rows.astype(np.int64) * shape[1] + cols
    order = np.argsort(offsets, kind="stable")
    offsets, values = offsets[order], values[order].astype(np.float64)
    repeated = np.diff(offsets, prepend=-1) == 0
    conflicts = np.flatnonzero(repeated & (values != np.roll(values, 1)))
    if len(conflicts):
        at = conflicts[0]
        raise ValueError(
            f"the entry at {_position(offsets[at], shape)} is stored as both {values[at - 1]} "
            f"and {values[at]}: keep one value for each position"
        )
    return Mask(shape, offsets[~repeated]), values[~repeated]


def _triplets(data: Any) -> tuple[Indices, Indices, NDArray[Any]]:
    """Rows, columns and values as stored, with zeros and repeats."""
    if data.format != "dia":
        stored = data.tocoo()
        return stored.row, stored.col, stored.data
    # Converting this format drops its zeros, so convert the entries' serial numbers instead.
    serial = np.arange(1, data.data.size + 1).reshape(data.data.shape)
    stored = sparse.dia_array((serial, data.offsets), shape=data.shape).tocoo()
    return stored.row, stored.col, data.data.ravel()[stored.data - 1]


def _matrix_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"the data has shape {shape}: give a two-dimensional matrix")
    rows, cols = int(shape[0]), int(shape[1])
    if rows * cols >= 2**62:
        raise ValueError(f"the data has shape {shape}: give a matrix of fewer than 2^62 positions")
    return rows, cols


def _require_real(values: NDArray[Any]) -> None:
    if values.dtype.kind not in "biuf":
        raise ValueError(
            f"the data has type {values.dtype}: give real numbers, with NaN for a missing entry"
        )


def _position(offset: int, shape: tuple[int, int]) -> str:
    row, col = divmod(int(offset), shape[1])
    return f"row {row}, column {col}"

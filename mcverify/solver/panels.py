"""A second order for the entries of a wide mask: one panel of columns after another.

Row by row, each entry fetches a random row of the right factor, from main memory once that factor
outgrows the cache. The part of it that one panel needs stays in the cache.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.gathering import Pieces

_PANEL = 2**13
# With fewer columns, moving values between the two orders costs more than it saves.
_FROM_WIDTH = 2**16
# Each panel passes over the left factor, which pays if a row has this many entries in it.
_ENTRIES_PER_ROW = 2
_CHUNK = 2**16


def panels_pay(shape: tuple[int, int], count: int) -> bool:
    passes = shape[0] * shape[1] / _PANEL
    return (
        shape[1] >= _FROM_WIDTH
        and _ENTRIES_PER_ROW * passes <= count
        and max(count, *shape) < 2**31
    )


class Panels:
    """The positions of a mask in this order, and the way between it and the mask's own."""

    def __init__(self, shape: tuple[int, int], row_counts: Indices, cols: Indices) -> None:
        panel = (cols // _PANEL).astype(np.min_scalar_type(shape[1] // _PANEL))
        order = np.argsort(panel, kind="stable")
        self.rows = np.arange(shape[0], dtype=np.int32).repeat(row_counts)[order]
        self.cols = cols.astype(np.int32)[order]
        self._order = order.astype(np.int32)
        structure: Any = (np.broadcast_to(0.0, len(order)), (self.rows, self.cols))
        self.pattern: Any = coo_array(structure, shape=shape)

    def from_mask_order(self, values: Array) -> Array:
        moved = np.empty(len(values))
        # In chunks, or NumPy would widen all the indices at once.
        for start in range(0, len(values), _CHUNK):
            moved[start : start + _CHUNK] = values.take(self._order[start : start + _CHUNK])
        return moved

    def to_mask_order(self, pieces: Pieces) -> Array:
        moved = np.empty(len(self._order))
        for span, piece in pieces:
            moved.put(self._order[span], piece)
        return moved

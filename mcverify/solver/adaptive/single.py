"""Products with a dense mask in single precision, where BLAS is over twice as fast.

They serve to find corrections. A correction needs only a few digits, as the residual that it
starts from, and the one by which it is judged, are in double precision.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from mcverify.solver.arrays import Array
from mcverify.solver.mask import Mask
from mcverify.solver.work import tally

# A mask gains from single precision from this density on, and between these numbers of cells.
# In a smaller one the conversions cost what the products save, and a larger one leaves the cache.
_DENSITY, _SMALL, _LARGE = 0.15, 2**16, 2**21
# The entries of a strip of rows, which fits a second-level cache.
_STRIP = 2**16


class SingleMask:
    """The products of `Mask`, to about seven digits. Arguments and results are doubles."""

    def __init__(self, exact: Mask) -> None:
        self.exact, self.shape = exact, exact.shape
        ones = np.zeros(self.shape, np.float32)
        ones.ravel()[exact.offsets] = 1
        self.indicator = SingleMatrix(ones, 1.0, len(exact))
        self._buffer = np.zeros(self.shape, np.float32)

    def matrix(self, values: Array) -> "SingleMatrix":
        """It holds until the next call of `matrix` or `product`, which reuse its memory."""
        narrow, unit = _narrowed(values)
        self._buffer.ravel()[self.exact.offsets] = narrow
        return SingleMatrix(self._buffer, unit, len(values))

    def product(self, values: Array, block: Array, *, transposed: bool = False) -> Array:
        matrix = self.matrix(values)
        return (matrix.T if transposed else matrix) @ block

    def sampled_product(
        self, left: Array, right: Array, block: Array, *, transposed: bool = False
    ) -> Array:
        tally(2 * len(self.exact) * (left.shape[1] + block.shape[1]))
        (left, a), (right_t, b), (block, c) = map(_narrowed, (left, right.T, block))
        product = np.zeros((self.shape[transposed], block.shape[1]), np.float32)
        height = max(1, _STRIP // self.shape[1])
        for top in range(0, self.shape[0], height):
            rows = slice(top, top + height)
            strip = left[rows] @ right_t
            strip *= self.indicator.dense[rows]
            if transposed:
                product += strip.T @ block[rows]
            else:
                np.matmul(strip, block, out=product[rows])
        return _widened(product, a * b * c)


@dataclass(frozen=True, eq=False)
class SingleMatrix:
    """The matrix `unit * dense`, which has this many entries on its mask."""

    dense: Array
    unit: float
    observed: int

    @property
    def T(self) -> "SingleMatrix":
        return replace(self, dense=self.dense.T)

    def __matmul__(self, block: Array) -> Array:
        tally(2 * self.observed * block.shape[1])
        narrow, unit = _narrowed(block)
        return _widened(self.dense @ narrow, self.unit * unit)


Products: TypeAlias = Mask | SingleMask


def fastest_products(mask: Mask) -> Products:
    """A sparse product spends its time on indices, and gains nothing from single precision."""
    pays = mask.density >= _DENSITY and _SMALL < mask.shape[0] * mask.shape[1] <= _LARGE
    return SingleMask(mask) if pays else mask


def _narrowed(array: Array) -> tuple[Array, float]:
    """The array in units of its norm, so that no scale of the data leaves the narrower range."""
    unit = float(np.linalg.norm(array)) or 1.0
    narrow: Array = np.multiply(array, 1 / unit, out=np.empty(array.shape, np.float32))
    return narrow, unit


def _widened(array: Array, unit: float) -> Array:
    wide: Array = np.multiply(array, unit, dtype=np.float64)
    return wide

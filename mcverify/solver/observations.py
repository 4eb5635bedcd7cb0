"""What a solver sees of a matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from mcverify.solver.arrays import Array, Indices, norm
from mcverify.solver.lowrank import LowRank
from mcverify.solver.mask import Mask


@dataclass(frozen=True, eq=False)
class Observations:
    """The values on a mask, in its order, and the rate at which it was sampled."""

    mask: Mask
    values: Array
    rate: float

    @staticmethod
    def of(matrix: LowRank, mask: Mask, rate: float | None = None) -> "Observations":
        """Observe a known matrix. The rate defaults to the mask's density."""
        values = mask.evaluate_once(matrix.u * matrix.s, matrix.v)
        return Observations(mask, values, mask.density if rate is None else rate)

    @property
    def shape(self) -> tuple[int, int]:
        return self.mask.shape

    @cached_property
    def size(self) -> float:
        """The norm of the values."""
        return norm(self.values)

    def residual(self, point: LowRank) -> Array:
        """Observed values minus those of `point`."""
        fitted = self.mask.evaluate(point.u * point.s, point.v)
        return np.subtract(self.values, fitted, out=fitted)

    def subset(self, chosen: Indices, rate: float) -> "Observations":
        """The observations with these ascending indices."""
        return Observations(self.mask.subset(chosen), self.values[chosen], rate)

    def transposed(self) -> "Observations":
        rows, cols = self.shape
        offsets = self.mask.cols * rows + self.mask.rows
        order = np.argsort(offsets)
        return Observations(Mask((cols, rows), offsets[order]), self.values[order], self.rate)

    def to_coo(self) -> "coo_array[np.float64, tuple[int, int]]":
        positions = (self.mask.rows, self.mask.cols)
        return coo_array((self.values, positions), shape=self.shape, dtype=np.float64, copy=True)

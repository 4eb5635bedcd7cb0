"""The offsets and scales that are taken out of the data before it is fitted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.observations import Observations

# With fewer entries a column says little of its own spread.
_FEW = 10
# Columns are alike if all values together spread at most this many times a typical column's.
_ALIKE = 2.0


@dataclass(frozen=True, eq=False)
class Columns:
    """Each column's statistics. An empty column has the mean of all values."""

    counts: Indices
    means: Array
    spreads: Array  # standard deviations; exactly 0 in a constant column
    lows: Array
    highs: Array
    mean: float  # of all values
    spread: float

    @staticmethod
    def of(seen: Observations) -> "Columns":
        cols, counts, values = seen.mask.cols, seen.mask.col_counts, seen.values
        lows, highs = (np.full(len(counts), end) for end in (np.inf, -np.inf))
        np.minimum.at(lows, cols, values)
        np.maximum.at(highs, cols, values)

        def averages(each: Array) -> Array:
            return np.bincount(cols, each, len(counts)) / np.maximum(counts, 1)

        mean = float(values.mean())
        means = np.where(counts > 0, averages(values), mean)
        # In units of the column's range, squares cannot underflow.
        ranges = np.where(highs > lows, highs - lows, 1.0)
        spreads = ranges * np.sqrt(averages(((values - means[cols]) / ranges[cols]) ** 2))
        spreads[highs <= lows] = 0
        return Columns(counts, means, spreads, lows, highs, mean, float(values.std()))

    @property
    def are_alike(self) -> bool:
        """Whether the columns may share one scale, as ratings do."""
        varying = self.spreads > 0
        if not varying.any():
            return False
        typical = np.quantile(
            self.spreads[varying], 0.5, weights=self.counts[varying], method="inverted_cdf"
        )
        return bool(self.spread <= _ALIKE * typical)

    @property
    def are_constant(self) -> NDArray[np.bool]:
        """Which columns repeat one value too often for chance."""
        constant: NDArray[np.bool] = (self.spreads == 0) & (self.counts >= _FEW)
        return constant

    @property
    def sizes(self) -> Array:
        """The power of two just above each column's largest magnitude."""
        return 2.0 ** np.frexp(np.maximum(np.abs(self.lows), np.abs(self.highs)))[1]

    @property
    def units(self) -> Array:
        """What errors are measured in: a column's spread, or that of all if it says too little."""
        is_short = (self.counts < _FEW) & self.are_alike
        return np.where(is_short, self.spread, self.spreads)

    def standard(self, shared: bool) -> tuple[Array, Array]:
        """Offsets and scales. A scale of 0 marks a column that is taken for constant."""
        if not shared:
            return self.means, self.spreads
        is_constant = self.are_constant
        return np.where(is_constant, self.means, self.mean), np.where(is_constant, 0, self.spread)

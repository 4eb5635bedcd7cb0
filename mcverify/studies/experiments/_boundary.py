"""The sample size at which half of the trials succeed, and the line through those sizes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import log_expit

from mcverify.harness.evidence.statistics import Estimate
from mcverify.harness.formats.results import Interval
from mcverify.solver import Array

_LEAST_PEAK = 0.75
_LOCATIONS = 801
_WIDTHS = np.geomspace(1e-4, 0.5, 36)  # of the logistic curve, as shares of the sizes' range


def crossing(sizes: Sequence[float], successes: Sequence[int], trials: int) -> Estimate | None:
    """Where a logistic curve through the rising part of one row passes 1/2, if it does.

    The rising part ends at the last size with the most successes, so that failures far above
    the transition do not move it. The interval is the profile likelihood's. A GLM's standard
    error is undefined for a row that jumps from none to all; this interval is then the gap.
    """
    peak = max(successes)
    end = max(index for index, won in enumerate(successes) if won == peak) + 1
    x, won = np.array(sizes[:end], dtype=float), np.array(successes[:end])
    if peak < _LEAST_PEAK * trials or 2 * won[0] >= trials:
        return None
    locations = np.linspace(x[0], x[-1], _LOCATIONS)
    logits = (x - locations[:, None, None]) / (np.ptp(x) * _WIDTHS[:, None])
    fits = (trials * log_expit(-logits) + won * logits).sum(axis=2).max(axis=1)
    deviance = 2 * (fits.max() - fits)
    step = locations[1] - locations[0]

    def interval_at(alpha: float) -> Interval:
        plausible = locations[deviance <= stats.chi2.isf(alpha, 1)]
        return float(plausible[0] - step), float(plausible[-1] + step)

    return Estimate(float(locations[deviance <= 1e-3].mean()), interval_at)


@dataclass(frozen=True)
class Line:
    """The least-squares line through the crossings of three ranks or more."""

    crossings: dict[int, Estimate]

    @property
    def slope(self) -> Estimate:
        return self._combination(0, 1)

    def at(self, rank: float) -> Estimate:
        return self._combination(1, rank)

    def _combination(self, of_intercept: float, of_slope: float) -> Estimate:
        """Its interval adds, in squares, the scatter about the line and the crossings' own.

        The scatter alone can vanish, as crossings in the gaps of a grid can lie on a line.
        """
        design = np.array([[1.0, rank] for rank in self.crossings])
        sizes = np.array([found.value for found in self.crossings.values()])
        inverse = np.linalg.pinv(design)
        weights: Array = np.array([of_intercept, of_slope]) @ inverse
        spare = len(sizes) - 2
        scatter = np.linalg.norm(sizes - design @ inverse @ sizes) / np.sqrt(spare)
        value = float(weights @ sizes)

        def interval_at(alpha: float) -> Interval:
            own = np.ptp([found.interval_at(alpha) for found in self.crossings.values()], axis=1)
            halves = np.hypot(own / 2, stats.t.isf(alpha / 2, spare) * scatter)
            half = float(np.linalg.norm(weights * halves))
            return value - half, value + half

        return Estimate(value, interval_at)

"""Intervals, and the rule that turns them into verdicts.

Each size of a check is looked at twice at most. Each look passes it if the two-sided 95% interval
lies in the accepted range, so a claim outside that range passes with probability 2 x 2.5% at most.
Each look fails it if a far wider interval lies outside the range, so that a suite of true claims
shows a false failure with probability 0.1% at most.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.proportion import proportion_confint

from mcverify.harness.formats.results import Interval, Verdict

ALPHA = 0.05
LOOKS = (1, 4)  # multiples of the planned trials at which a check is judged
# The ways in which a run can fail by chance: one for each size of a probability, and two, too low
# and too high, for each size of a mean and for each exponent. Fixed, rather than counted per run,
# so that a verdict does not depend on what else was selected.
MAX_RISKS = 1000
FAIL_ALPHA = 0.001 / (MAX_RISKS * len(LOOKS))


@dataclass(frozen=True)
class Estimate:
    value: float
    interval_at: Callable[[float], Interval]  # two-sided, with that probability of missing

    @property
    def interval(self) -> Interval:
        return self.interval_at(ALPHA)

    def exponentiated(self) -> "Estimate":
        """The estimate of a quantity from that of its logarithm."""

        def interval_at(alpha: float) -> Interval:
            low, high = self.interval_at(alpha)
            return math.exp(low), math.exp(min(high, 700))

        return Estimate(math.exp(self.value), interval_at)

    def verdict(self, accept: Interval) -> Verdict:
        low, high = self.interval
        if accept[0] <= low and high <= accept[1]:
            return "pass"
        low, high = self.interval_at(2 * FAIL_ALPHA)
        return "fail" if low > accept[1] or high < accept[0] else "inconclusive"


def proportion(count: int, trials: int) -> Estimate:
    """A probability, with Clopper-Pearson intervals."""

    def interval_at(alpha: float) -> Interval:
        low, high = proportion_confint(count, trials, alpha=alpha, method="beta")
        return float(low), float(high)

    return Estimate(count / trials, interval_at)


def slope(x: Sequence[float], y: Sequence[float]) -> Estimate:
    """The least-squares slope, with intervals that allow unequal variances (HC3)."""
    return _last_coefficient(np.column_stack([np.ones(len(x)), x]), y, "HC3")


def mean(values: Sequence[float]) -> Estimate:
    """The mean, with Student's intervals."""
    return _last_coefficient(np.ones((len(values), 1)), values, "nonrobust")


def _last_coefficient(design: object, y: Sequence[float], covariance: str) -> Estimate:
    fit = OLS(np.asarray(y, dtype=float), design).fit(cov_type=covariance, use_t=True)

    def interval_at(alpha: float) -> Interval:
        low, high = fit.conf_int(alpha)[-1]
        return float(low), float(high)

    return Estimate(float(fit.params[-1]), interval_at)


def planned_trials(tolerance: float) -> int:
    """Enough trials to pass if none fails (that takes 3.7 / tolerance), with a few to spare."""
    return math.ceil(4 / tolerance)


def trials_to_fail(tolerance: float) -> int:
    """The fewest trials that can fail a check."""
    return math.ceil(math.log(FAIL_ALPHA) / math.log(tolerance))

"""Tests and 95% intervals for the change in one figure. A positive difference is for the worse."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import fisher_exact, norm
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.contingency_tables import mcnemar
from statsmodels.stats.proportion import confint_proportions_2indep

from mcverify.harness.evidence.statistics import ALPHA
from mcverify.harness.formats.results import Interval

Values = Sequence[float | None]
_FEWEST = 4


@dataclass(frozen=True)
class Difference:
    estimate: float
    interval: Interval
    p_value: float
    trials: int


def in_failure_rate(old: Values, new: Values, paired: bool) -> Difference | None:
    """The change in the share of ones: exact McNemar if paired, otherwise Fisher's exact test."""
    if not paired:
        return _unpaired_rates(*([one for one in run if one is not None] for run in (old, new)))
    pairs = _pairs(old, new)
    if len(pairs) < _FEWEST:
        return None
    lost, gained = (sum(b - a == change for a, b in pairs) for change in (1, -1))
    if lost == gained == 0:
        return Difference(0.0, _bonett_price(0, 0, len(pairs)), 1.0, len(pairs))
    p_value = float(mcnemar([[0, lost], [gained, 0]], exact=True).pvalue)
    interval = _bonett_price(lost, gained, len(pairs))
    return Difference((lost - gained) / len(pairs), interval, p_value, len(pairs))


def _bonett_price(lost: int, gained: int, trials: int) -> Interval:
    """The interval for a paired difference of rates, with one of each discordant kind added."""
    up, down = (lost + 1) / (trials + 2), (gained + 1) / (trials + 2)
    spread = math.sqrt((up + down - (up - down) ** 2) / (trials + 2))
    half = float(norm.isf(ALPHA / 2)) * spread
    return max(-1.0, up - down - half), min(1.0, up - down + half)


def _unpaired_rates(old: list[float], new: list[float]) -> Difference | None:
    if min(len(old), len(new)) < _FEWEST:
        return None
    before, after = round(sum(old)), round(sum(new))
    low, high = confint_proportions_2indep(
        after, len(new), before, len(old), "newcomb", alpha=ALPHA
    )
    table = np.array([[after, len(new) - after], [before, len(old) - before]])
    p_value = float(fisher_exact(table).pvalue)
    change = after / len(new) - before / len(old)
    return Difference(change, (float(low), float(high)), p_value, len(new))


def in_logarithm(old: Values, new: Values, paired: bool, sizes: int) -> Difference | None:
    """The change in mean logarithm: Student's paired test, or a regression within each size."""
    if paired:
        changes = [math.log(b / a) for a, b in _pairs(old, new) if a > 0 and b > 0]
        return _tested_coefficient(np.ones((len(changes), 1)), changes, len(changes))
    rows = [
        (index % sizes, is_new, math.log(value))
        for is_new, run in enumerate((old, new))
        for index, value in enumerate(run)
        if value is not None and value > 0
    ]
    counts = [sum(is_new == side for _, is_new, _ in rows) for side in (0, 1)]
    present = sorted({size for size, _, _ in rows})
    design = np.array([[*(size == one for one in present), is_new] for size, is_new, _ in rows])
    return _tested_coefficient(design, [value for _, _, value in rows], min(counts))


def _tested_coefficient(design: object, values: list[float], trials: int) -> Difference | None:
    """The last coefficient of a least-squares fit, with its t test against zero."""
    if trials < _FEWEST:
        return None
    fit = OLS(np.array(values), np.array(design, dtype=float)).fit()
    estimate = float(fit.params[-1])
    if not fit.bse[-1] > 1e-12:  # counts can change by the very same factor in every trial
        return Difference(estimate, (estimate, estimate), float(abs(estimate) < 1e-12), trials)
    low, high = fit.conf_int(ALPHA)[-1]
    return Difference(estimate, (float(low), float(high)), float(fit.pvalues[-1]), trials)


def _pairs(old: Values, new: Values) -> list[tuple[float, float]]:
    return [(a, b) for a, b in zip(old, new, strict=False) if a is not None and b is not None]

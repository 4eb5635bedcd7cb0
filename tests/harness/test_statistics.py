"""The statistics, by simulation: coverage, false failures, false passes and power."""

import functools

import numpy as np
import pytest

from mcverify.harness.evidence import statistics

RUNS = 4000
verdict_of = functools.cache(
    lambda count, trials, tolerance: statistics.proportion(count, trials).verdict((0, tolerance))
)


def verdict_shares(rate, tolerance, runs=RUNS):
    """Simulate the planned looks at a check with this true failure rate."""
    totals = [look * statistics.planned_trials(tolerance) for look in statistics.LOOKS]
    batches = np.random.default_rng(0).binomial(np.diff([0, *totals]), rate, (runs, len(totals)))
    verdicts = []
    for counts in batches.cumsum(axis=1).tolist():
        looks = (verdict_of(k, n, tolerance) for k, n in zip(counts, totals, strict=True))
        verdicts.append(next((v for v in looks if v != "inconclusive"), "inconclusive"))
    return {verdict: verdicts.count(verdict) / runs for verdict in ("pass", "fail")}


@pytest.mark.parametrize("rate", [0.01, 0.1, 0.5])
def test_proportion_interval_covers(rate):
    intervals = np.array([statistics.proportion(k, 40).interval for k in range(41)])
    low, high = intervals[np.random.default_rng(0).binomial(40, rate, RUNS)].T
    assert np.mean((low <= rate) & (rate <= high)) >= 0.95


def test_slope_interval_covers_with_unequal_variances():
    rng, x = np.random.default_rng(0), np.repeat([0.0, 1, 2, 3], 6)
    fits = [statistics.slope(x, 2 * x + (0.1 + x) * rng.standard_normal(24)) for _ in range(600)]
    assert 0.92 < np.mean([fit.interval[0] <= 2 <= fit.interval[1] for fit in fits]) < 0.99


def test_mean_interval_covers():
    fits = [statistics.mean(row) for row in np.random.default_rng(0).normal(2, 1, (600, 12))]
    assert 0.92 < np.mean([fit.interval[0] <= 2 <= fit.interval[1] for fit in fits]) < 0.98


@pytest.mark.parametrize("tolerance", [0.1, 0.02, 0.005])
def test_a_rate_at_the_tolerance_rarely_gets_either_verdict(tolerance):
    shares = verdict_shares(tolerance, tolerance, runs=200_000)
    assert shares["pass"] <= 0.05
    # The budget is 0.8 false failures in these runs; 5 or more would have probability 0.2%.
    assert shares["fail"] * 200_000 < 5


@pytest.mark.parametrize("tolerance", [0.1, 0.02])
def test_power(tolerance):
    assert verdict_shares(4 * tolerance, tolerance)["fail"] > 0.99
    assert verdict_shares(tolerance / 10, tolerance)["pass"] > 0.99


def test_a_slope_never_passes_for_want_of_data():
    assert statistics.slope([0, 0, 1, 1], [-3, 3, -2, 4]).verdict((0.8, 1.2)) == "inconclusive"

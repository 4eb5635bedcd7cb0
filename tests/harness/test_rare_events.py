"""The estimators of small probabilities, against tails that are known exactly."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy.stats import binom

from mcverify.harness import RareEvent
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence import tails
from mcverify.harness.evidence.job import Settings
from mcverify.harness.runner import verify
from mcverify.harness.running.workers import InProcess
from mcverify.solver import LowRank
from mcverify.theory import binomial
from mcverify.theory.flat import flat_deviations
from mcverify.theory.tangent_frame import TangentFrame


def full_row(rows, cols, threshold, copies=1):
    """Some row sums to more than the threshold. Returns the event and its probability."""
    event = RareEvent(
        shape=(rows, cols),
        rate=0.3,
        copies=copies,
        score=lambda arrays: arrays.sum(axis=2).max(axis=1),
        threshold=threshold,
        at_most=1.0,
        tilts=[threshold / (cols * copies)],
    )
    return event, -np.expm1(rows * np.log1p(-binom.sf(threshold, cols * copies, 0.3)))


def by_tilting(event, rng):
    scores, weights = tails.tilted(event, 300, rng)
    return tails.small_mean(weights * (scores > event.threshold))


def by_splitting(event, rng):
    return tails.subset(event, 24, rng)[0]


@pytest.mark.parametrize(
    ("estimator", "shape", "runs"),
    [(by_tilting, (4, 1, 490, 1000), 200), (by_splitting, (3, 16, 11), 40)],
    ids=["tilted, below 1e-30", "subset"],
)
def test_intervals_cover_and_estimates_are_unbiased(estimator, shape, runs):
    (event, truth), rng = full_row(*shape), np.random.default_rng(0)
    found = [estimator(event, rng) for _ in range(runs)]
    covered = sum(one.interval[0] <= truth <= one.interval[1] for one in found)
    assert covered >= binom.ppf(1e-3, runs, 0.95)
    assert np.mean([one.value for one in found]) == pytest.approx(truth, rel=0.15, abs=0)


@pytest.mark.parametrize("count", [-1, 0, 3, 10, 11, 25, 40, 41])
def test_binomial_balls_hold_the_exact_fraction(count):
    p = Fraction(1, 4)
    exact = sum(comb(40, k) * p**k * (1 - p) ** (40 - k) for k in range(max(count, 0), 41))
    for ball, value in [
        (binomial.at_least(count, 40, 0.25), exact),
        (binomial.at_most(count - 1, 40, 0.25), 1 - exact),
    ]:
        assert float(ball.lower()) * (1 - 1e-15) <= value <= float(ball.upper()) * (1 + 1e-15)
        assert float(ball.rad()) <= 1e-10 * value


def test_binomial_balls_reach_a_billion_trials():
    ball = binomial.at_least(130_000, 10**9, 1.2e-4)
    assert float(ball) == pytest.approx(binom.sf(129_999, 10**9, 1.2e-4), rel=1e-3, abs=0)


@pytest.mark.parametrize("dense_up_to", [256, 0])
def test_flat_deviations_are_those_of_the_whole_operator(dense_up_to, monkeypatch):
    monkeypatch.setattr("mcverify.theory.flat._DENSE_UP_TO", dense_up_to)
    masks = np.random.default_rng(0).random((3, 12, 12)) < 0.4
    frame = np.full((12, 1), 12**-0.5)
    grams = TangentFrame(LowRank(frame, np.ones(1), frame)).gram(masks / 0.4 - 1)
    exact = np.abs(np.linalg.eigvalsh(grams)).max(axis=1)
    assert flat_deviations(masks, 0.4) == pytest.approx(exact, rel=1e-3)


@pytest.fixture(scope="module")
def toy():
    return verify(discover(("toy_tails",)), Settings(), InProcess()).results.claims[0]


@pytest.mark.parametrize(
    ("name", "verdict", "words"),
    [
        ("true", "pass", "lies within"),
        ("false", "fail", "lies outside"),
        ("wrong-exact", "inconclusive", "the exact method does not confirm"),
        ("never-reached", "inconclusive", "Too few"),
        ("unseen-way", "inconclusive", "the subset method does not confirm"),
        ("enough", "pass", "must exceed"),
        ("too-small", "fail", "refutes the value 10.5"),
    ],
)
def test_verdicts(toy, name, verdict, words):
    assert toy.check(name).verdict == verdict
    assert words in toy.check(name).reason


def test_an_empty_row_needs_eleven_logarithms(toy):
    # It is missed with probability about n^(1 - C), against the n^-10 allowed.
    assert {floor.at_least for floor in toy.floors} == {10.9}

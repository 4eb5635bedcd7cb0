"""The start that is chosen after seeing the mask, and what the checks built on it reject."""

from functools import partial

import numpy as np
import pytest
from mcverify.lemmas._convergence import linear_rate, squaring_factor, worst_start

from mcverify.harness import Size, Trial
from mcverify.solver import Observations, Pipeline
from mcverify.solver.mask import Mask
from mcverify.theory.balls import FROBENIUS, OFFSET_KINDS, Ball, random_offset


def problem(size):
    rng = np.random.default_rng(0)
    trial = Trial(size, rng, rng)
    target = trial.target()
    return target, trial.observe(target), rng


@pytest.mark.parametrize(("r", "kappa"), [(1, 1), (3, 1), (2, 100)])
def test_one_step_errs_as_the_weakest_line_predicts(r, kappa):
    target, sample, rng = problem(Size(600, r, kappa=kappa, rate=0.08))
    seen = sample.mask.to_dense()
    least = min(
        np.linalg.eigvalsh(frame.T @ (line[:, None] * frame))[0]
        for lines, frame in ((seen, target.v), (seen.T, target.u))
        for line in lines
    )
    start, step = worst_start(target, sample, 1 / 400), Pipeline().rgn_step
    assert target.frobenius_error(start) == pytest.approx(0.08**0.5 * target.sigma_r / 400)
    factor = squaring_factor(step, target, sample, start)
    assert factor == pytest.approx(np.sqrt((1 - least) / least) / 2, rel=0.1)
    ball = Ball(FROBENIUS, 0.08**0.5 / 400)
    for kind in OFFSET_KINDS:
        blind = ball.point(target, random_offset(target, kind, rng))
        assert squaring_factor(step, target, sample, blind) < factor


def test_damping_adds_a_term_that_does_not_grow_as_the_rate_falls():
    step, plain, added = Pipeline().rgn_step, [], []
    for size in (Size(256, rate=1 / 8), Size(2048, rate=1 / 54)):
        target, sample, _ = problem(size)
        case = target, sample, worst_start(target, sample, 1 / 128)
        plain.append(squaring_factor(step, *case))
        added.append(squaring_factor(partial(step, regularized=True), *case) - plain[-1])
    assert plain[1] > 2 * plain[0]
    assert added == pytest.approx([1.2, 1.2], rel=0.25)


def test_the_error_of_an_empty_row_stays():
    target, sample, _ = problem(Size(60, rate=0.5))
    holed = Observations.of(target, Mask(target.shape, sample.mask.offsets[sample.mask.rows != 7]))
    start = worst_start(target, holed, 1 / 40)
    after = Pipeline().rgn_step(start, holed, holed.residual(start))
    assert target.frobenius_error(after) > 0.9 * target.frobenius_error(start)


@pytest.mark.parametrize(("rate", "rejected"), [(0.91, False), (0.497, True)])
def test_a_gradient_not_divided_by_the_rate_shows_only_far_below_full(rate, rejected):
    rng = np.random.default_rng(0)
    trial = Trial(Size(200), rng, rng)
    target = trial.target()
    start = Ball(FROBENIUS, 1e-3).point(target, random_offset(target, "gaussian", rng))
    unscaled = Pipeline(step_size=lambda _, seen: seen.rate)
    bounds = linear_rate(unscaled, target, trial.observe(target, rate), start)
    assert any(bound.violated for bound in bounds) == rejected

"""The shortcuts that take the sampling lemmas to large n, against dense computations."""

import math

import numpy as np
import pytest

from mcverify.errors import Inadmissible
from mcverify.solver import Mask, Observations, Pipeline
from mcverify.theory import checkerboard
from mcverify.theory.completed import Sampling, completion_price
from mcverify.theory.isometry import weighted_extremes
from mcverify.theory.rates import envelope
from mcverify.theory.sparse_stopped import Line, residual_lines, sharp_error_bound, signed_start
from mcverify.theory.stopped import stopped_sequence
from mcverify.theory.tangent_frame import TangentFrame
from mcverify.theory.targets import random_target

SOLVER = Pipeline()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def deviation(target, mask, rate, rng):
    return weighted_extremes(target, mask / rate, rng, 1e-3).deviation


@pytest.mark.parametrize("rate", [1 / 256, 37 / 256, 1 / 2, 127 / 256, 3 / 4])
def test_random_bits_have_their_rate_and_binomial_degrees(rate, rng):
    mask = np.unpackbits(checkerboard.random_bits(1024, rate, rng), axis=1)
    variance = rate * (1 - rate)
    assert mask.mean() == pytest.approx(rate, abs=5 * math.sqrt(variance / mask.size))
    for axis in (0, 1):
        assert mask.sum(axis=axis).var() == pytest.approx(1024 * variance, rel=0.25)


def test_a_rate_is_rounded_down_and_never_silently(rng):
    assert checkerboard.drawable_rate(0.4999) == 127 / 256
    with pytest.raises(Inadmissible, match="binary digits"):
        checkerboard.random_bits(64, 0.3, rng)


@pytest.mark.parametrize("rate", [1 / 4, 1 / 2])
def test_the_allowance_covers_what_the_extreme_lines_miss(rate, rng):
    target = checkerboard.checkerboard_target(1024, 1, 1)
    for _ in range(4):
        bits = checkerboard.random_bits(1024, rate, rng)
        exact = deviation(target, np.unpackbits(bits, axis=1), rate, rng)
        short = checkerboard.tile_deviation(bits, rate, rng)
        assert short <= exact <= short * (1 + checkerboard.ALLOWANCE)


def test_the_tangent_space_splits_into_tiles_and_zero_lines(rng):
    target, tile = (
        checkerboard.checkerboard_target(24, 2, 2),
        checkerboard.checkerboard_target(6, 1, 1),
    )
    target.require_assumption()
    noise, spans = (rng.random((24, 24)) < 0.4) / 0.4 - 1, (slice(0, 6), slice(6, 12))
    parts = [np.linalg.eigvalsh(TangentFrame(tile).gram(noise[i, j])) for i in spans for j in spans]
    parts += [side[12:, span].mean(axis=1) for side in (noise, noise.T) for span in spans]
    whole = np.linalg.eigvalsh(TangentFrame(target).gram(noise))
    np.testing.assert_allclose(np.sort(np.concatenate(parts)), whole, atol=1e-12)


@pytest.mark.parametrize(("n", "rank", "mu"), [(512, 1, 1), (512, 2, 1), (2**16, 1, 512)])
def test_random_deviations_follow_the_law(n, rank, mu, rng):
    law = checkerboard.extreme_factor(n, rank, mu, 1 / 4) * math.sqrt(3 * mu * rank / n)
    found = [checkerboard.random_deviation(n, rank, mu, 1 / 4, rng) for _ in range(20)]
    assert np.mean(found) == pytest.approx(law, rel=0.1)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.95])
@pytest.mark.parametrize("rate", [0.1, 0.5, 0.9])
def test_the_price_of_completion_holds_whatever_the_mask(share, rate, rng):
    for rank, mu in [(1, 1), (1, 3), (3, 1.5)]:
        target = random_target(9, rank, mu, 1, rng)
        weights = Sampling(rng.random((9, 9)) < share, rate).all_weights
        norms = np.abs(np.linalg.eigvalsh(TangentFrame(target).gram(weights - 1))).max(axis=1)
        assert norms.max() <= norms[0] + completion_price(target.leverage, rate) + 1e-12


@pytest.mark.parametrize(("rank", "mu", "kappa"), [(1, 1, 1), (1, 2, 1), (2, 1, 10)])
def test_the_signed_start_is_at_the_edge_of_the_ball(rank, mu, kappa, rng):
    target = random_target(1024, rank, mu, kappa, rng)
    start = signed_start(target, rng)
    assert target.sharp_error(start) <= sharp_error_bound(target, start) * (1 + 1e-9)
    assert 0.9 <= target.sharp_error(start) / envelope(target, 0) <= 1


@pytest.fixture(params=[Line(5, is_column=False), Line(7, is_column=True)], ids=["row", "column"])
def problem(request, rng):
    target = random_target(40, 2, 1.5, 3, rng)
    return target, signed_start(target, rng), rng.random((40, 40)) < 0.5, request.param


def sparse_lines(target, start, mask, line, solver=SOLVER):
    seen = Observations.of(target, Mask(target.shape, np.flatnonzero(mask)), 0.5)
    assert (line.observed(seen.mask) == mask.flat[line.offsets(40)]).all()
    return [z for _, z in residual_lines(solver, target, start, seen, line)]


def dense_lines(target, start, mask, line):
    alpha = 1 + line.index + 40 * line.is_column
    states = stopped_sequence(SOLVER, target, start, Sampling(mask, 0.5), alpha)
    return [state.residual.flat[line.offsets(40)] for state in states]


def test_the_sparse_sequence_is_the_dense_one(problem):
    found, expected = sparse_lines(*problem), dense_lines(*problem)
    assert len(found) == 2
    for z, dense, digits in zip(found, expected, (1e-5, 0.2), strict=False):
        assert np.linalg.norm(z - dense) <= digits * np.linalg.norm(z) + 1e-15


@pytest.mark.parametrize("lines", [sparse_lines, dense_lines])
def test_a_sequence_ignores_its_completed_line_and_no_other(problem, lines):
    target, start, mask, line = problem

    def after_inverting(index):
        changed = mask.copy()
        changed.flat[Line(index, line.is_column).offsets(40)] ^= True
        return lines(target, start, changed, line)

    before = lines(*problem)
    np.testing.assert_array_equal(after_inverting(line.index), before)
    moved = after_inverting(line.index + 1)[0] - before[0]
    assert np.linalg.norm(moved) > 1e-3 * np.linalg.norm(before[0])


def test_the_sparse_sequence_stops_outside_the_envelope(problem):
    assert len(sparse_lines(*problem, SOLVER.replace(retract=lambda step: step.point))) == 1

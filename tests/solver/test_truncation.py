import math

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose

from mcverify.solver.truncation import FIXED_POINT, correct, truncate

from . import dense


class Counted:
    """A matrix that counts the subspace steps: each multiplies by it once."""

    def __init__(self, matrix):
        self.matrix, self.shape, self.T, self.steps = matrix, matrix.shape, matrix.T, 0

    def __matmul__(self, block):
        self.steps += 1
        return self.matrix @ block


def test_correction(shape, rng):
    truth, point = rng.standard_normal(shape), dense.target(shape, [2, 1], rng)
    seen = dense.observe(truth, 0.4, rng)
    expected = point.to_dense() + seen.mask.to_dense() * (truth - point.to_dense()) / 0.4
    assert_allclose(correct(point, seen) @ np.eye(shape[1]), expected, atol=1e-14)
    assert_allclose(correct(point, seen).T @ np.eye(shape[0]), expected.T, atol=1e-14)


def test_every_step_and_the_shift(shape, rng):
    # With no gap the iteration is far from its limit, so the result depends on both.
    y = dense.target(shape, np.linspace(1, 0.97, 8), rng).to_dense()
    counted = Counted(y)
    result = truncate(counted, 7.0, 3, default_rng(1))
    assert result.rank == 3
    assert counted.steps == math.ceil(12 * math.log(max(shape)))
    assert_allclose(result.to_dense(), dense.truncate(y, 7.0, 3, default_rng(1))[0], atol=1e-12)


@pytest.mark.parametrize(("tau", "kept"), [(7.999, 3), (8.001, 2), (23.99, 1), (24.01, 0)])
def test_the_threshold_is_an_eighth_of_tau(tau, kept, shape, rng):
    y = dense.target(shape, [3, 2, 1], rng)
    result = truncate(y.to_dense(), tau, 4, rng)
    assert result.rank == kept
    assert_allclose(result.to_dense(), y.leading(kept).to_dense(), atol=1e-13)


@pytest.mark.parametrize("tail", [1e-3, 0.5, 0.8])
def test_early_exit(tail, shape, rng):
    y = dense.target(shape, [2, 1, tail, tail / 2], rng).to_dense()
    counted = Counted(y)
    result = truncate(counted, 1.0, 2, default_rng(1), 1e-3)
    expected, steps = dense.truncate(y, 1.0, 2, default_rng(1), 1e-3)
    assert counted.steps == steps < 12 * math.log(max(shape))
    assert_allclose(result.to_dense(), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("values", "sooner"),
    [
        ([2, 1, 0.2, 0.1], True),
        ([1e4, 1, 0.2, 0.1], True),
        ([2, 0.03, 0.0299, 0.0298], True),  # the second column never converges, and is dropped
        ([0.03, 0.0299, 0.0298], True),
        ([2, 0.126, 0.11, 0.11], False),  # the second rises above the threshold only slowly
        ([2, 1, 0.99, 0.98], False),
    ],
)
def test_the_fixed_point_is_the_result_of_every_step(values, sooner, shape, rng):
    y = dense.target(shape, values, rng).to_dense()
    counted = Counted(y)
    result = truncate(counted, 1.0, 2, default_rng(1), FIXED_POINT)
    full = truncate(y, 1.0, 2, default_rng(1))
    assert result.rank == full.rank
    assert_allclose(result.to_dense(), full.to_dense(), rtol=0, atol=1e-14 * values[0])
    assert (counted.steps < 6 * math.log(max(shape))) == sooner

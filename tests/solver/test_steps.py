import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcverify.solver import Accuracy, Observations, Pipeline, counting
from mcverify.solver.methods import PAPER_STEPS

from . import dense


@pytest.fixture
def problem(shape, rng):
    truth = dense.target(shape, [2, 1], rng).to_dense()
    point = dense.best_rank(truth + 0.03 * rng.standard_normal(shape), 2)
    return truth, point, dense.observe(truth, 0.7, rng)


def test_rgd(problem):
    truth, point, seen = problem
    moved = PAPER_STEPS["rgd"](Pipeline())(point, seen, seen.residual(point))
    expected = dense.rgd_step(point, truth, seen.mask.to_dense(), 0.7)
    assert_allclose(moved.to_dense(), expected, atol=1e-14)


@pytest.mark.parametrize("regularized", [False, True])
def test_rgn_with_exact_cg(problem, regularized):
    truth, point, seen = problem
    basis, matrix, right = dense.normal_equation(point, truth, seen.mask.to_dense(), regularized)
    step = (basis @ np.linalg.solve(matrix, right)).reshape(truth.shape)
    moved = Pipeline().rgn_step(point, seen, seen.residual(point), regularized=regularized)
    assert_allclose(moved.to_dense(), dense.retract(point, step), atol=1e-12)


@pytest.mark.parametrize("method", ["rgn", "regularized-rgn"])
def test_section_8_stops_cg_at_the_first_residual_under_a_twentieth(problem, method):
    truth, point, seen = problem
    basis, matrix, right = dense.normal_equation(
        point, truth, seen.mask.to_dense(), method != "rgn"
    )
    for steps in range(1, 201):
        solution = dense.krylov_solution(matrix, right, steps)
        if np.linalg.norm(matrix @ solution - right) <= 0.05 * np.linalg.norm(right):
            break
    with counting() as work:
        moved = PAPER_STEPS[method](Pipeline())(point, seen, seen.residual(point))
    assert work.cg_iterations == steps
    expected = dense.retract(point, (basis @ solution).reshape(truth.shape))
    assert_allclose(moved.to_dense(), expected, atol=1e-12)


def test_cg_keeps_to_its_limit(problem):
    _, point, seen = problem
    with counting() as work:
        Pipeline().rgn_step(point, seen, seen.residual(point), accuracy=Accuracy(0, 3))
    assert work.cg_iterations == 3


@pytest.mark.parametrize("method", PAPER_STEPS)
def test_a_zero_gradient_ends_the_method(problem, method):
    _, point, seen = problem
    exact = Observations.of(point, seen.mask)
    assert PAPER_STEPS[method](Pipeline())(point, exact, exact.residual(point)) is point

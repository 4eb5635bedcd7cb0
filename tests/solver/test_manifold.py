import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcverify.solver import Breakdown, LowRank
from mcverify.solver.manifold import project, retract

from . import dense


def test_projection_and_its_coordinates(shape, rng):
    point, z = dense.target(shape, [3, 2, 1], rng), rng.standard_normal(shape)
    tangent, expected = project(point, z), dense.project(point, z)
    assert_allclose(tangent.to_dense(), expected, atol=1e-14)
    assert_allclose(tangent.m, point.u.T @ z @ point.v, atol=1e-14)
    assert_allclose([point.u.T @ tangent.b, point.v.T @ tangent.c], 0, atol=1e-14)
    assert np.linalg.norm(tangent.coordinates) == pytest.approx(np.linalg.norm(expected))


@pytest.mark.parametrize("values", [[1], [3, 2, 1], [1, 1e-3, 1e-6]])
def test_retraction(shape, values, rng):
    point = dense.target(shape, values, rng)
    step = project(point, 0.3 * values[-1] * rng.standard_normal(shape))
    moved = retract(step)
    assert_allclose(moved.to_dense(), dense.retract(point, step.to_dense()), atol=1e-13)
    assert_allclose(moved.s, dense.best_rank(moved.to_dense(), len(values)).s, atol=1e-13)
    for frame in moved.u, moved.v:
        assert_allclose(frame.T @ frame, np.eye(len(values)), atol=1e-14)


def test_a_singular_core_is_a_breakdown():
    point = LowRank(np.eye(4, 2), np.array([2.0, 1.0]), np.eye(4, 2))
    with pytest.raises(Breakdown, match="singular"):
        retract(project(point, np.diag([0.0, -1, 0, 0])))


def test_distance_between_different_ranks(shape, rng):
    a = dense.target(shape, [3, 2, 1], rng)
    for b in dense.target(shape, np.ones(10), rng), LowRank.zero(shape):
        assert a.distance(b) == pytest.approx(np.linalg.norm(a.to_dense() - b.to_dense()))


@pytest.mark.parametrize("gap", [1e-6, 1e-9, 1e-12, 1e-14, 0])
def test_distance_is_accurate_to_rounding(gap, rng):
    frames = dense.target((300, 200), np.ones(4), rng)
    a = LowRank(frames.u[:, :3], np.array([0.8, 0.5, 0.3]), frames.v[:, :3])
    turned = a.u + gap / 0.8 * np.outer(frames.u[:, 3], [1, 0, 0])
    assert a.distance(LowRank(turned, a.s, a.v)) == pytest.approx(gap, rel=0, abs=1e-15)

"""Faulty solver parts, which checks must reject as their controls."""

import numpy as np

from mcverify.solver import Accuracy, LowRank, Observations, Operator, Tangent
from mcverify.solver.pipeline import TangentMap
from mcverify.solver.steps import conjugate_gradients, step_size
from mcverify.solver.truncation import truncate


def svd_retraction(step: Tangent) -> LowRank:
    """The best rank-r approximation of X + xi: a valid retraction, but not the orthographic one."""
    point = step.point
    moved = Tangent.of(point, step.m + np.diag(point.s), step.b, step.c)
    return LowRank.from_factors(*moved.factors()).leading(point.rank)


def projection_without_third_term(point: LowRank, matrix: Operator) -> Tangent:
    """`U U^T Z + Z V V^T`, which counts the core twice."""
    u, v = point.u, point.v
    zv, ztu = matrix @ v, matrix.T @ u
    m = u.T @ zv
    return Tangent.of(point, 2 * m, zv - u @ m, ztu - v @ m.T)


def half_step(direction: Tangent, observations: Observations) -> float:
    return step_size(direction, observations) / 2


def two_cg_steps(operator: TangentMap, right_side: Tangent, accuracy: Accuracy) -> Tangent:
    return conjugate_gradients(operator, right_side, Accuracy(accuracy.tolerance, 2))


def cg_without_limit(operator: TangentMap, right_side: Tangent, accuracy: Accuracy) -> Tangent:
    return conjugate_gradients(operator, right_side, Accuracy(accuracy.tolerance))


def unsquared_early_exit(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    """The squared motion of the subspace is compared with the tolerance, not with its square."""
    return truncate(matrix, tau, rank, rng, early_exit**0.5)


def inverted_stopping_test(previous: float, current: float) -> bool:
    return current < previous

"""The same parts, written another way. Each rounds or draws differently from the reference."""

import math

import numpy as np

from mcverify.solver import Accuracy, Breakdown, LowRank, Observations, Operator, Tangent, steps
from mcverify.solver.arrays import norm, times
from mcverify.solver.pipeline import TangentMap
from mcverify.solver.truncation import truncate


def projection_from_the_left(point: LowRank, matrix: Operator) -> Tangent:
    u, v = point.u, point.v
    zv, ztu = matrix @ v, matrix.T @ u
    core = times(ztu.T, v)
    return Tangent.of(point, core, zv - times(u, core), ztu - times(v, core.T))


def retraction_by_solving(step: Tangent) -> LowRank:
    point = step.point
    core = np.diag(point.s) + step.m
    try:
        tilt = np.linalg.solve(core.T, step.b.T).T
    except np.linalg.LinAlgError as error:
        raise Breakdown("the core of the retraction is singular") from error
    return LowRank.from_factors(point.u + tilt, times(point.v, core.T) + step.c)


def step_from_unit_direction(direction: Tangent, observations: Observations) -> float:
    sampled = norm(direction.scaled(1 / norm(direction.coordinates)).on(observations.mask))
    if sampled == 0:
        raise Breakdown("the search direction vanishes on the observed entries")
    return observations.rate / sampled**2


def cg_on_scaled_system(operator: TangentMap, right: Tangent, accuracy: Accuracy) -> Tangent:
    def tripled(vector: Tangent) -> Tangent:
        return operator(vector).scaled(3.0)

    return steps.conjugate_gradients(tripled, right.scaled(3.0), accuracy)


def damping_by_blocks(right_side: Tangent) -> float:
    smallest = float(right_side.point.s.min())
    if smallest == 0:
        raise Breakdown("the iterate lost rank")
    return math.hypot(norm(right_side.m), norm(right_side.b), norm(right_side.c)) / smallest


def schedule_by_exponent(observations: Observations, level: int) -> float:
    return math.ldexp(norm(observations.values / math.sqrt(observations.rate)), 1 - 2 * level)


def truncation_from_a_child_generator(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float = 0.0
) -> LowRank:
    return truncate(matrix, tau, rank, np.random.default_rng(rng.integers(2**63)), early_exit)

"""Faulty parts of an iteration, beyond those that serve as controls."""

import math
from dataclasses import replace

import numpy as np

from mcverify.solver import Accuracy, Array, LowRank, Observations, Operator, Tangent, steps
from mcverify.solver.arrays import norm
from mcverify.solver.manifold import project, retract
from mcverify.solver.pipeline import TangentMap


def single(array: Array) -> Array:
    """What is left of an array after it was held as float32."""
    return array.astype(np.float32).astype(np.float64)


def projection_with_transposed_core(point: LowRank, matrix: Operator) -> Tangent:
    right = project(point, matrix)
    return Tangent.of(point, right.m.T, right.b, right.c)


def projection_on_columns_only(point: LowRank, matrix: Operator) -> Tangent:
    right = project(point, matrix)
    return Tangent.of(point, right.m, right.b, np.zeros_like(right.c))


def projection_in_float32(point: LowRank, matrix: Operator) -> Tangent:
    return Tangent(point, single(project(point, matrix).coordinates))


def retraction_with_transposed_core(step: Tangent) -> LowRank:
    return retract(Tangent.of(step.point, step.m.T, step.b, step.c))


def retraction_with_stale_core(step: Tangent) -> LowRank:
    point = step.point
    left = (point.u + step.b / point.s) @ (np.diag(point.s) + step.m)
    return LowRank.from_factors(left, point.v + step.c / point.s)


def retraction_in_float32(step: Tangent) -> LowRank:
    point = retract(step)
    return LowRank.from_factors(single(point.u * point.s), single(point.v))


def step_without_rate(direction: Tangent, observations: Observations) -> float:
    return steps.step_size(direction, replace(observations, rate=1.0))


def step_without_squares(direction: Tangent, observations: Observations) -> float:
    return math.sqrt(observations.rate * steps.step_size(direction, observations))


def cg_with_fixed_tolerance(operator: TangentMap, right: Tangent, accuracy: Accuracy) -> Tangent:
    loose = replace(accuracy, tolerance=steps.SECTION_8_CG.tolerance)
    return steps.conjugate_gradients(operator, right, loose)


def cg_always_exact(operator: TangentMap, right: Tangent, accuracy: Accuracy) -> Tangent:
    tight = replace(accuracy, tolerance=steps.EXACT_CG.tolerance)
    return steps.conjugate_gradients(operator, right, tight)


def cg_with_absolute_tolerance(operator: TangentMap, right: Tangent, accuracy: Accuracy) -> Tangent:
    size = norm(right.coordinates)
    if size <= accuracy.tolerance:
        return right.scaled(0.0)
    absolute = replace(accuracy, tolerance=accuracy.tolerance / size)
    return steps.conjugate_gradients(operator, right, absolute)


def cg_in_float32(operator: TangentMap, right: Tangent, accuracy: Accuracy) -> Tangent:
    def rounded(vector: Tangent) -> Tangent:
        return Tangent(vector.point, single(operator(vector).coordinates))

    return steps.conjugate_gradients(rounded, right, accuracy)


def damping_by_largest_value(right_side: Tangent) -> float:
    return norm(right_side.coordinates) / float(right_side.point.s[0])

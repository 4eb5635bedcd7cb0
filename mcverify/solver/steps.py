"""The rules inside the iterations: scales, stopping test, step size, damping and CG."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcverify.solver.arrays import Array, Breakdown, norm
from mcverify.solver.manifold import Tangent
from mcverify.solver.observations import Observations
from mcverify.solver.work import tally


def schedule(observations: Observations, level: int) -> float:
    """The scale tau of a level of the multiscale start, from the first subset."""
    return 2 * norm(observations.values) / math.sqrt(observations.rate) * 4.0**-level


def should_stop(previous: float, current: float) -> bool:
    """The multiscale start ends when the residual of its rank-r iterates first rises."""
    return current > previous


def step_size(direction: Tangent, observations: Observations) -> float:
    """Exact line search along the negative Riemannian gradient."""
    sampled = observations.mask.sampled_norm(*direction.factors())
    if sampled == 0:
        raise Breakdown("the search direction vanishes on the observed entries")
    return observations.rate * (norm(direction.coordinates) / sampled) ** 2


def damping(right_side: Tangent) -> float:
    """Regularised RGN's lambda, from the projected residual."""
    smallest = float(right_side.point.s[-1])
    if smallest == 0:
        raise Breakdown("the iterate lost rank")
    return norm(right_side.coordinates) / smallest


@dataclass(frozen=True)
class Accuracy:
    """When CG stops: at a relative residual, or after `limit` steps (None: the dimension)."""

    tolerance: float
    limit: int | None = None


# Some hundred roundings: below that, CG's residual is no longer the true one.
EXACT_CG = Accuracy(1e-13)
SECTION_8_CG = Accuracy(0.05, 200)


def conjugate_gradients(
    operator: Callable[[Tangent], Tangent], right_side: Tangent, accuracy: Accuracy
) -> Tangent:
    """Solve `operator(x) = right_side` on the tangent space, starting from zero."""
    point = right_side.point
    limit = accuracy.limit or point.rank * (sum(point.shape) - point.rank)
    solution = solve_positive(
        lambda coordinates: operator(Tangent(point, coordinates)).coordinates,
        right_side.coordinates,
        Accuracy(accuracy.tolerance, limit),
    )
    return Tangent(point, solution)


def solve_positive(
    operator: Callable[[Array], Array],
    right_side: Array,
    accuracy: Accuracy,
    precondition: Callable[[Array], Array] | None = None,
) -> Array:
    """Conjugate gradients from zero. The residual is measured in the preconditioner's norm.

    SciPy's `cg` divides by zero curvature on a singular system, which too few samples give.
    """
    solution = np.zeros_like(right_side)
    size = norm(right_side)
    if size == 0:
        return solution
    residual = right_side / size
    direction = residual.copy() if precondition is None else precondition(residual)
    first = squared = 1.0 if precondition is None else _dot(residual, direction)
    for _ in range(accuracy.limit or right_side.size):
        image = operator(direction)
        tally(10 * residual.size, cg_iterations=1)
        curvature = _dot(direction, image)
        if not (curvature > 0 and squared > 0):
            break
        solution += squared / curvature * direction
        residual -= squared / curvature * image
        scaled = residual if precondition is None else precondition(residual)
        previous, squared = squared, _dot(residual, scaled)
        if squared <= accuracy.tolerance**2 * first:
            break
        direction *= squared / previous
        direction += scaled
    return size * solution


def _dot(left: Array, right: Array) -> float:
    return float(np.vdot(left, right))

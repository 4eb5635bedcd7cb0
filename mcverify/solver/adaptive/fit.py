"""The penalised fit, and its Gauss-Newton step by variable projection.

The objective is `|P(Y - X)|^2 + noise * sum_k log(1 + p s_k^2 / noise)`. Its second term holds
back directions that barely stand out of the residual and leaves strong ones alone. `noise` is
measured from the residual, so it vanishes as the fit becomes exact.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcverify.solver.adaptive.elimination import Eliminated
from mcverify.solver.adaptive.rows import RowSystems, off_frame, row_systems
from mcverify.solver.adaptive.single import Products, SingleMask
from mcverify.solver.arrays import EPSILON, Array, norm, small_svd, thin_qr, times
from mcverify.solver.lowrank import LowRank
from mcverify.solver.mask import Mask
from mcverify.solver.observations import Observations
from mcverify.solver.steps import Accuracy, solve_positive

_COARSEST = 0.1
_FINEST_IN_SINGLE = 1e-6
_CG_STEPS = 30
_BACKTRACKING = (1.0, 0.4, 0.15, 0.04, 0.01)


@dataclass(frozen=True, eq=False)
class Fit:
    """A point whose rows are the best for its row space, with the systems that gave them."""

    observations: Observations
    point: LowRank
    residual: Array
    misfit: float  # the norm of the residual
    caution: float
    noise: float
    frame: Array  # the basis of the row space that `rows` work in
    rows: RowSystems
    products: Products  # for the next step
    columns: RowSystems | None = None  # of the step before, if the next may keep them

    @cached_property
    def gradient(self) -> Array:
        """The direction of steepest descent for the row space, as a move of `V S`."""
        pull = self.products.product(self.residual, self.point.u, transposed=True)
        return off_frame(self.point.v, pull)

    @property
    def promise(self) -> float:
        """About the share of the squared misfit that a gradient step would remove."""
        return norm(self.gradient) ** 2 / (self.observations.mask.density * self.misfit**2)


def oversampling(mask: Mask, rank: int) -> float:
    """Observations for each degree of freedom."""
    return len(mask) / (rank * (sum(mask.shape) - rank))


def fit_rows(
    observations: Observations,
    products: Products,
    guess: LowRank,
    caution: float,
    misfit: float,
    earlier: RowSystems | None = None,
) -> Fit:
    """Keep the row space of `guess` and solve for each row.

    The noise is `caution` times what the smaller of `misfit` and the guess's own suggests.
    """
    mask, left = observations.mask, guess.u * guess.s
    residual = observations.residual(guess)
    noise = caution * _noise(observations, min(misfit, norm(residual)))
    ridge = _ridge(guess, noise, mask.density)
    rows = row_systems(products, guess.v, ridge, earlier=earlier)
    products = rows.products
    # Solving for the correction keeps ill-conditioned rows accurate.
    basis, core = thin_qr(left + rows.solve(products.product(residual, guess.v) - left * ridge))
    del residual  # or three would be held at once
    u, s, v = small_svd(core)
    point = LowRank(times(basis, u), s, times(guess.v, v))
    residual = observations.residual(point)
    return Fit(
        observations, point, residual, norm(residual), caution, noise, guess.v, rows, products
    )


def improve(fit: Fit, caution: float, goal: float) -> Fit:
    """A damped Gauss-Newton step on the row space, shortened until the objective falls.

    It takes no pains to bring the misfit far below `goal`.
    """
    observations, point = fit.observations, fit.point
    ridge = _ridge(point, fit.noise, observations.mask.density)
    columns = row_systems(fit.products, point.u, ridge, transposed=True, earlier=fit.columns)
    products = columns.products
    left_move, right_move = _gauss_newton(fit, columns, _accuracy(fit, goal))
    # Only single precision keeps systems. Those of a large mask must not stay in memory.
    kept = columns if isinstance(products, SingleMask) else None
    del columns
    for length in _BACKTRACKING:
        guess = LowRank.from_factors(
            point.u * point.s + length * left_move, point.v + length * right_move
        )
        trial = fit_rows(observations, products, guess, caution, fit.misfit, fit.rows)
        if _objective(trial, trial.noise) <= _objective(fit, trial.noise):
            return replace(trial, columns=kept)
    return fit_rows(observations, products, point, caution, fit.misfit)


def _accuracy(fit: Fit, goal: float) -> Accuracy:
    """How well to solve for a step. Finer solves save steps only where CG is quick."""
    mask, point = fit.observations.mask, fit.point
    # The linear model is off by about the error over the least singular value.
    model_error = fit.misfit / math.sqrt(mask.density) / max(point.s[-1], EPSILON * point.s[0])
    # What six CG steps gain, roughly.
    cheap = oversampling(mask, point.rank) ** -6
    if isinstance(fit.products, SingleMask):
        cheap = max(cheap, _FINEST_IN_SINGLE)
    needed = goal / max(fit.misfit, EPSILON * fit.observations.size)
    return Accuracy(min(max(0.1 * model_error, cheap, 0.5 * needed), _COARSEST), _CG_STEPS)


def _gauss_newton(fit: Fit, columns: RowSystems, accuracy: Accuracy) -> tuple[Array, Array]:
    """The moves of `U S` and `V`. The first is eliminated, and CG solves for the second."""
    u, s, v = fit.point.u, fit.point.s, fit.point.v
    system = Eliminated(u, fit.frame, fit.rows, columns)
    move = solve_positive(system.apply, fit.gradient, accuracy, system.precondition)
    left_move = -times(system.absorbed(move), times(fit.frame.T, v))
    return left_move, move / np.maximum(s, EPSILON * s[0])


def _noise(observations: Observations, misfit: float) -> float:
    """The squared norm of a full column of noise with this norm on the mask."""
    misfit = max(misfit, EPSILON * observations.size)
    return observations.shape[0] * misfit**2 / len(observations.mask)


def _ridge(point: LowRank, noise: float, density: float) -> Array:
    """The derivative of the penalty in each squared singular value."""
    return noise / (point.s**2 + noise / density)


def _objective(fit: Fit, noise: float) -> float:
    density = fit.observations.mask.density
    return fit.misfit**2 + noise * float(np.log1p(density * fit.point.s**2 / noise).sum())

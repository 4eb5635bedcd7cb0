"""The penalised fit, and its Gauss-Newton step by variable projection.

The objective is `|P(Y - X)|^2 + noise * sum_k log(1 + p s_k^2 / noise)`. Its second term holds
back directions that barely stand out of the residual and leaves strong ones alone. `noise` is
measured from the residual, so it vanishes as the fit becomes exact.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcverify.solver.adaptive.rows import RowSystems, row_systems
from mcverify.solver.arrays import EPSILON, Array, norm, small_svd, thin_qr, times
from mcverify.solver.lowrank import LowRank
from mcverify.solver.mask import Mask
from mcverify.solver.observations import Observations
from mcverify.solver.steps import Accuracy, solve_positive

_COARSEST = 0.1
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

    @cached_property
    def gradient(self) -> Array:
        """The direction of steepest descent for the row space, as a move of `V S`."""
        pull = self.observations.mask.product(self.residual, self.point.u, transposed=True)
        return _off(self.point.v, pull)

    @property
    def promise(self) -> float:
        """About the share of the squared misfit that a gradient step would remove."""
        return norm(self.gradient) ** 2 / (self.observations.mask.density * self.misfit**2)


def oversampling(mask: Mask, rank: int) -> float:
    """Observations for each degree of freedom."""
    return len(mask) / (rank * (sum(mask.shape) - rank))


def fit_rows(observations: Observations, guess: LowRank, caution: float, misfit: float) -> Fit:
    """Keep the row space of `guess` and solve for each row.

    The noise is `caution` times what the smaller of `misfit` and the guess's own suggests.
    """
    mask, left = observations.mask, guess.u * guess.s
    residual = observations.residual(guess)
    noise = caution * _noise(observations, min(misfit, norm(residual)))
    ridge = _ridge(guess, noise, mask.density)
    rows = row_systems(mask, guess.v, ridge)
    # Solving for the correction keeps ill-conditioned rows accurate.
    basis, core = thin_qr(left + rows.solve(mask.product(residual, guess.v) - left * ridge))
    u, s, v = small_svd(core)
    point = LowRank(times(basis, u), s, times(guess.v, v))
    residual = observations.residual(point)
    return Fit(observations, point, residual, norm(residual), caution, noise, guess.v, rows)


def improve(fit: Fit, caution: float, goal: float) -> Fit:
    """A damped Gauss-Newton step on the row space, shortened until the objective falls.

    It takes no pains to bring the misfit far below `goal`.
    """
    observations, point = fit.observations, fit.point
    left_move, right_move = _gauss_newton(fit, _accuracy(fit, goal))
    for length in _BACKTRACKING:
        guess = LowRank.from_factors(
            point.u * point.s + length * left_move, point.v + length * right_move
        )
        trial = fit_rows(observations, guess, caution, fit.misfit)
        if _objective(trial, trial.noise) <= _objective(fit, trial.noise):
            return trial
    return fit_rows(observations, point, caution, fit.misfit)


def _accuracy(fit: Fit, goal: float) -> Accuracy:
    """How well to solve for a step. Finer solves save steps only where CG is quick."""
    mask, point = fit.observations.mask, fit.point
    # The linear model is off by about the error over the least singular value.
    model_error = fit.misfit / math.sqrt(mask.density) / max(point.s[-1], EPSILON * point.s[0])
    # What six CG steps gain, roughly.
    cheap = oversampling(mask, point.rank) ** -6
    needed = goal / max(fit.misfit, EPSILON * fit.observations.size)
    return Accuracy(min(max(0.1 * model_error, cheap, 0.5 * needed), _COARSEST), _CG_STEPS)


def _gauss_newton(fit: Fit, accuracy: Accuracy) -> tuple[Array, Array]:
    """The moves of `U S` and `V`. The first is eliminated, and CG solves for the second."""
    mask, frame = fit.observations.mask, fit.frame
    u, s, v = fit.point.u, fit.point.s, fit.point.v
    ridge = _ridge(fit.point, fit.noise, mask.density)
    columns = row_systems(mask, u, ridge, transposed=True)

    def absorbed(move: Array) -> Array:
        """The part of the move that the rows can undo, as a factor beside `frame`."""
        return fit.rows.solve(mask.sampled_product(u, move, frame))

    def schur_complement(move: Array) -> Array:
        undone = mask.sampled_product(absorbed(move), frame, u, transposed=True)
        return _off(v, columns.apply(move) - undone)

    move = solve_positive(
        schur_complement, fit.gradient, accuracy, lambda block: _off(v, columns.solve(block))
    )
    return -times(absorbed(move), times(frame.T, v)), move / np.maximum(s, EPSILON * s[0])


def _off(frame: Array, block: Array) -> Array:
    return block - times(frame, times(frame.T, block))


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

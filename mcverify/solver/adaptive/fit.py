"""The penalised fit, and its Gauss-Newton step by variable projection.

The objective is `|P(Y - X)|^2 + noise * sum_k log(1 + p s_k^2 / noise)`. Its second term holds
back directions that barely stand out of the residual and leaves strong ones alone. `noise` is
measured from the residual, so it vanishes as the fit becomes exact.
"""

from dataclasses import dataclass

import numpy as np

from mcverify.solver.adaptive.rows import RowSolver, row_solver
from mcverify.solver.arrays import EPSILON, Array, norm, small_svd, thin_qr, times
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations
from mcverify.solver.steps import Accuracy, solve_positive

_CG = Accuracy(0.1, 30)
_BACKTRACKING = (1.0, 0.4, 0.15, 0.04, 0.01)


@dataclass(frozen=True, eq=False)
class Fit:
    """A point whose rows are the best for its row space, with the systems that gave them."""

    point: LowRank
    residual: Array
    misfit: float  # the norm of the residual
    noise: float
    frame: Array  # the basis of the row space that `solve_rows` works in
    solve_rows: RowSolver


def fit_rows(observations: Observations, guess: LowRank, caution: float, misfit: float) -> Fit:
    """Keep the row space of `guess` and solve for each row.

    The noise is `caution` times what the smaller of `misfit` and the guess's own suggests.
    """
    mask, left = observations.mask, guess.u * guess.s
    residual = observations.residual(guess)
    noise = caution * _noise(observations, min(misfit, norm(residual)))
    ridge = _ridge(guess, noise, mask.density)
    solve_rows = row_solver(mask, guess.v, ridge)
    # Solving for the correction keeps ill-conditioned rows accurate.
    basis, core = thin_qr(left + solve_rows(mask.matrix(residual) @ guess.v - left * ridge))
    u, s, v = small_svd(core)
    point = LowRank(times(basis, u), s, times(guess.v, v))
    residual = observations.residual(point)
    return Fit(point, residual, norm(residual), noise, guess.v, solve_rows)


def improve(observations: Observations, fit: Fit, caution: float) -> Fit:
    """A damped Gauss-Newton step on the row space, shortened until the objective falls."""
    point, density = fit.point, observations.mask.density
    left_move, right_move = _gauss_newton(observations, fit)
    for length in _BACKTRACKING:
        guess = LowRank.from_factors(
            point.u * point.s + length * left_move, point.v + length * right_move
        )
        trial = fit_rows(observations, guess, caution, fit.misfit)
        if _objective(trial, trial.noise, density) <= _objective(fit, trial.noise, density):
            return trial
    return fit_rows(observations, point, caution, fit.misfit)


def _gauss_newton(observations: Observations, fit: Fit) -> tuple[Array, Array]:
    """The moves of `U S` and `V`. The first is eliminated, and CG solves for the second."""
    mask, frame = observations.mask, fit.frame
    u, s, v = fit.point.u, fit.point.s, fit.point.v
    ridge = _ridge(fit.point, fit.noise, mask.density)
    solve_columns = row_solver(mask, u, ridge, transposed=True)

    def off_v(block: Array) -> Array:
        return block - times(v, times(v.T, block))

    def schur_complement(move: Array) -> Array:
        change = mask.evaluate(u, move)
        change -= mask.evaluate(fit.solve_rows(mask.matrix(change) @ frame), frame)
        return off_v(mask.matrix(change).T @ u + move * ridge)

    gradient = off_v(mask.matrix(fit.residual).T @ u)
    move = solve_positive(schur_complement, gradient, _CG, lambda r: off_v(solve_columns(r)))
    answer = fit.solve_rows(mask.matrix(mask.evaluate(u, move)) @ frame)
    return -times(answer, times(frame.T, v)), move / np.maximum(s, EPSILON * s[0])


def _noise(observations: Observations, misfit: float) -> float:
    """The squared norm of a full column of noise with this norm on the mask."""
    misfit = max(misfit, EPSILON * observations.size)
    return observations.shape[0] * misfit**2 / len(observations.mask)


def _ridge(point: LowRank, noise: float, density: float) -> Array:
    """The derivative of the penalty in each squared singular value."""
    return noise / (point.s**2 + noise / density)


def _objective(fit: Fit, noise: float, density: float) -> float:
    return fit.misfit**2 + noise * float(np.log1p(density * fit.point.s**2 / noise).sum())

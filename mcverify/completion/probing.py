"""Looking for a small change of a fit, at its rank, that no observed entry would notice."""

import math

import numpy as np

from mcverify.solver import Accuracy, Array, LowRank, Mask, Observations, Pipeline, Tangent
from mcverify.solver.adaptive.elimination import Eliminated
from mcverify.solver.adaptive.rows import off_frame, row_systems
from mcverify.solver.arrays import norm
from mcverify.solver.steps import solve_positive

_PROBE_STEPS = 1000
_PROBE_ROUNDS = 3
_RIDGE = 1e-5  # in the preconditioner only
# A move that the data sees this faintly, in squares, may be seen only through the fit's own error.
_FAINTEST = 1e-14
# A standard normal probe has about length 1 along each unseen direction; it has less than this
# along a single one with probability under 1e-5.
_RECOVERED = 1e-5
_MARGIN = 0.2  # CG's residual understates its error
# The shortcut's effort in a corner, its largest work array, and its least relative eigenvalue.
_CORNER_STEPS, _CORNER_ROUNDS = 30, 3
_GRAM_ENTRIES = 2 * 10**7
_SPANNING = 1e-6
# The shortcut leaves a fainter move to the full probe. It is far above the rounding that
# eliminating a barely spanning row brings, which must not pass for a sight of the move.
_CORNER_FAINTEST = 1e-4


def unseen_move(
    fit: LowRank, observations: Observations, rng: np.random.Generator
) -> Tangent | None:
    """A random move that the data does not see: between loosely joined blocks, say."""
    if fit.rank == 0 or observations.mask.density == 1:
        return None
    if _is_fixed_by_a_corner(fit, observations.mask, rng):
        return None
    return _probe(fit, observations, rng)


def _probe(fit: LowRank, observations: Observations, rng: np.random.Generator) -> Tangent | None:
    """What cannot be rebuilt of a random tangent matrix from its entries on the mask."""
    mask, u, v = observations.mask, fit.u, fit.v
    normal = Pipeline().normal_operator(observations)
    ridge = np.full(fit.rank, _RIDGE * mask.density)
    by_rows, by_cols = row_systems(mask, v, ridge), row_systems(mask, u, ridge, transposed=True)

    def tangent(m: Array, b: Array, c: Array) -> Array:
        return Tangent.of(fit, m, b - u @ (u.T @ b), c - v @ (v.T @ c)).coordinates

    def sampled(coordinates: Array) -> Array:
        return normal(Tangent(fit, coordinates)).coordinates

    def shifted(coordinates: Array) -> Array:
        return sampled(coordinates) + _FAINTEST * mask.density * coordinates

    def precondition(coordinates: Array) -> Array:
        move = Tangent(fit, coordinates)
        return tangent(move.m / mask.density, by_rows.solve(move.b), by_cols.solve(move.c))

    unseen = tangent(*(rng.standard_normal((size, fit.rank)) for size in (fit.rank, *fit.shape)))
    accuracy = Accuracy(_MARGIN * _RECOVERED / norm(unseen), _PROBE_STEPS)
    for _ in range(_PROBE_ROUNDS):
        unseen = unseen - solve_positive(shifted, sampled(unseen), accuracy, precondition)
        if norm(unseen) <= _RECOVERED:
            return None
    return Tangent(fit, unseen)


def _is_fixed_by_a_corner(fit: LowRank, mask: Mask, rng: np.random.Generator) -> bool:
    """A cheap sufficient test for plentiful samples.

    If a corner cannot move, neither can a line whose entries in the corner's rows or columns
    span the fit's directions.
    """
    height, width = fit.shape
    side = math.ceil((2 * fit.rank + 20) / mask.density)
    rows, cols = min(side, height), min(side, width)
    if 4 * rows * cols > height * width or max(fit.shape) * fit.rank**2 > _GRAM_ENTRIES:
        return False
    top, left = _corner(mask, rows, width), _corner(mask, height, cols)
    u, v = fit.u[:rows], fit.v[:cols]
    if not (_spans(left, v, transposed=False) and _spans(top, u, transposed=True)):
        return False
    return _is_rigid(_corner(top, rows, cols), np.linalg.qr(u)[0], np.linalg.qr(v)[0], rng)


def _corner(mask: Mask, height: int, width: int) -> Mask:
    """The positions in the first rows and columns."""
    chosen = np.flatnonzero(mask.cols[: mask.row_starts[height]] < width)
    return Mask((height, width), mask.offsets[chosen] // mask.shape[1] * width + mask.cols[chosen])


def _is_rigid(mask: Mask, u: Array, v: Array, rng: np.random.Generator) -> bool:
    """Whether the probe rebuilds a random move of the row space, where every line spans.

    The rows' moves then follow from it, and eliminating them halves the steps of CG.
    """
    no_ridge = np.zeros(u.shape[1])
    rows, columns = row_systems(mask, v, no_ridge), row_systems(mask, u, no_ridge, transposed=True)
    system = Eliminated(u, v, rows, columns)

    def shifted(move: Array) -> Array:
        return system.apply(move) + _CORNER_FAINTEST * mask.density * move

    unseen = off_frame(v, rng.standard_normal(v.shape))
    for _ in range(_CORNER_ROUNDS):
        # The shift leaves an error for the next round, so a finer solve would be wasted.
        share = max(_MARGIN * _RECOVERED / norm(unseen), 10 * _CORNER_FAINTEST)
        accuracy = Accuracy(share, _CORNER_STEPS)
        unseen -= solve_positive(shifted, system.apply(unseen), accuracy, system.precondition)
        if norm(unseen) <= _RECOVERED:
            return True
    return False


def _spans(mask: Mask, frame: Array, transposed: bool) -> bool:
    """Whether the rows of `frame` that each line of the mask meets have full rank."""
    rank = frame.shape[1]
    squares = (frame[:, :, None] * frame[:, None, :]).reshape(len(frame), -1)
    grams = (mask.indicator.T if transposed else mask.indicator) @ squares
    grams[:, :: rank + 1] -= _SPANNING * grams[:, :: rank + 1].mean()
    try:
        np.linalg.cholesky(grams.reshape(-1, rank, rank))
    except np.linalg.LinAlgError:
        return False
    return True

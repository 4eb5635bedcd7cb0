"""Looking for a small change of a fit, at its rank, that no observed entry would notice."""

import math

import numpy as np

from mcverify.completion.blocks import Block
from mcverify.solver import Accuracy, Array, LowRank, Mask, Observations, Pipeline, Tangent
from mcverify.solver.adaptive.rows import row_solver
from mcverify.solver.arrays import norm
from mcverify.solver.steps import solve_positive

_PROBE_STEPS = 1000
_PROBE_ROUNDS = 3
_RIDGE = 1e-5  # in the preconditioner only
# A move that the data sees this faintly, in squares, may be seen only through the fit's own error.
_FAINTEST = 1e-14
# A standard normal probe has about length 1 along each unseen direction; it has less than this
# along a single one with probability under 0.001.
_RECOVERED = 1e-3
_MARGIN = 0.2  # CG's residual understates its error
# The shortcut's effort in a corner, its largest work array, and its least relative eigenvalue.
_CORNER_STEPS = 60
_GRAM_ENTRIES = 2 * 10**7
_SPANNING = 1e-6


def unseen_move(
    fit: LowRank, observations: Observations, rng: np.random.Generator
) -> Tangent | None:
    """A random move that the data does not see: between loosely joined blocks, say."""
    if fit.rank == 0 or observations.mask.density == 1:
        return None
    if _is_fixed_by_a_corner(fit, observations, rng):
        return None
    return _probe(fit, observations, rng, _PROBE_STEPS, _PROBE_ROUNDS)


def _probe(
    fit: LowRank,
    observations: Observations,
    rng: np.random.Generator,
    steps: int,
    rounds: int,
) -> Tangent | None:
    """What cannot be rebuilt of a random tangent matrix from its entries on the mask."""
    mask, u, v = observations.mask, fit.u, fit.v
    normal = Pipeline().normal_operator(observations)
    ridge = np.full(fit.rank, _RIDGE * mask.density)
    by_rows, by_cols = row_solver(mask, v, ridge), row_solver(mask, u, ridge, transposed=True)

    def tangent(m: Array, b: Array, c: Array) -> Array:
        return Tangent.of(fit, m, b - u @ (u.T @ b), c - v @ (v.T @ c)).coordinates

    def sampled(coordinates: Array) -> Array:
        return normal(Tangent(fit, coordinates)).coordinates

    def shifted(coordinates: Array) -> Array:
        return sampled(coordinates) + _FAINTEST * mask.density * coordinates

    def precondition(coordinates: Array) -> Array:
        move = Tangent(fit, coordinates)
        return tangent(move.m / mask.density, by_rows(move.b), by_cols(move.c))

    unseen = tangent(*(rng.standard_normal((size, fit.rank)) for size in (fit.rank, *fit.shape)))
    accuracy = Accuracy(_MARGIN * _RECOVERED / norm(unseen), steps)
    for _ in range(rounds):
        unseen = unseen - solve_positive(shifted, sampled(unseen), accuracy, precondition)
        if norm(unseen) <= _RECOVERED:
            return None
    return Tangent(fit, unseen)


def _is_fixed_by_a_corner(
    fit: LowRank, observations: Observations, rng: np.random.Generator
) -> bool:
    """A cheap sufficient test for plentiful samples.

    If a corner cannot move, neither can a line whose entries in the corner's rows or columns
    span the fit's directions.
    """
    height, width = fit.shape
    side = math.ceil((2 * fit.rank + 20) / observations.mask.density)
    rows, cols = np.arange(min(side, height)), np.arange(min(side, width))
    if 4 * len(rows) * len(cols) > height * width or max(fit.shape) * fit.rank**2 > _GRAM_ENTRIES:
        return False
    top = Block(rows, np.arange(width)).restrict(observations)
    left = Block(np.arange(height), cols).restrict(observations).mask
    u, v = fit.u[rows], fit.v[cols]
    if not (_spans(left, v, transposed=False) and _spans(top.mask, u, transposed=True)):
        return False
    corner = LowRank(np.linalg.qr(u)[0], fit.s, np.linalg.qr(v)[0])
    return _probe(corner, Block(rows, cols).restrict(top), rng, _CORNER_STEPS, 2) is None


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

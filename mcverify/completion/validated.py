"""Completing without a rank: the noisy fit, and an exact one wherever the data allows it."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mcverify.completion.balance import unbalanced
from mcverify.completion.blocks import Block
from mcverify.completion.exactness import ExactPart, exact_part
from mcverify.completion.limits import MAX_FACTOR_ENTRIES
from mcverify.completion.outcome import Cost, Estimate, Validation, Verdict
from mcverify.completion.problem import Problem
from mcverify.completion.running import Runner
from mcverify.solver import Array, Iterate, LowRank, Observations, counting
from mcverify.solver.adaptive.scales import Scales
from mcverify.solver.arrays import Indices, norm
from mcverify.solver.iteration import Stop
from mcverify.solver.noisy import NoisyFit, Progress, fit_noisy
from mcverify.solver.noisy.columns import Columns
from mcverify.solver.noisy.factors import Factors

_NO_BETTER = 0.98  # of the error of column means


@dataclass(frozen=True, eq=False)
class Validated:
    estimate: Estimate
    validation: Validation
    used: Block  # the lines that have an entry
    constant: Indices  # the columns that are filled with their one value


def fit_validated(problem: Problem, runner: Runner, progress: Progress) -> Validated:
    whole = problem.observations
    used = Block(np.flatnonzero(whole.mask.row_counts), np.flatnonzero(whole.mask.col_counts))
    seen = used.restrict(whole)
    columns = Columns.of(seen)
    with counting() as work:
        most_rank = MAX_FACTOR_ENTRIES // sum(problem.shape) - 1
        noisy = fit_noisy(seen, runner.rng, most_rank, progress)
    validation = Validation(
        model=noisy.model,
        error=_rms(noisy.errors),
        error_of_means=_rms(noisy.errors_of_means),
        hidden=len(noisy.errors),
        units=_spread(np.ldexp(columns.units, problem.exponent), used.cols, problem.shape[1]),
    )
    factors, constant = noisy.estimate, np.flatnonzero(columns.units == 0)

    # With columns of like sizes, the tolerance gives each of them the same number of digits.
    level = replace(
        problem, observations=replace(seen, values=seen.values / columns.sizes[seen.mask.cols])
    )
    runner = replace(runner, options=replace(runner.options, observer=partial(_show, progress)))
    if exact := exact_part(level, columns, noisy, runner):
        factors = _patched(factors, exact, columns.sizes)
        validation = _with_exact(validation, exact, noisy, seen, columns)
        constant = np.setdiff1d(constant, exact.block.cols)
    point = _as_point(factors, columns, used, problem.shape)
    residual = norm(whole.residual(point)) / (whole.size or 1.0)
    cost = runner.cost + Cost(noisy.rounds, 0, work.operations)
    method = runner.method if exact else "noisy"
    return Validated(
        Estimate(point, point.rank, residual, method, cost), validation, used, used.cols[constant]
    )


def judge_validated(problem: Problem, fitted: Validated) -> Verdict:
    """Every gap is filled, except in a column without entries."""
    found, (height, width) = fitted.validation, problem.shape
    errors = (
        f"a filled cell is expected to be off by {found.error:.3g} standard deviations of its "
        f"column, against {found.error_of_means:.3g} for column means"
    )
    if not found.hidden:
        sentences = ["No column varies, so each is filled with its value."]
    elif not found.exact_share:
        sentences = [f"Fitted as noisy data: {errors}."]
        if found.error > _NO_BETTER * found.error_of_means:
            sentences.append("The columns say little about each other.")
    elif found.exact_share == 1:
        sentences = [f"The data has an exact fit of rank {found.model.rank}."]
    else:
        sentences = [
            f"An exact fit of rank {found.model.rank} determines {found.exact_share:.1%} of the "
            f"gaps, and the rest are estimated. Overall {errors}."
        ]
    none = np.zeros(0, np.intp)
    rows = np.delete(np.arange(height), fitted.used.rows)
    cols = np.delete(np.arange(width), fitted.used.cols)
    if found.hidden and (constant := problem.labels.lines(none, fitted.constant)):
        sentences.append(f"With no variation in {constant}, the fills there repeat the value.")
    if empty := problem.labels.lines(rows, none):
        sentences.append(f"With no entry in {empty}, the fills there are column means.")
    if empty := problem.labels.lines(none, cols):
        sentences.append(f"With no entry in {empty}, the gaps there stay empty.")
    column_blocks = np.zeros(width, np.intp)
    column_blocks[cols] = -1
    is_exact = found.exact_share == 1 and fitted.used.shape == problem.shape
    stop, status = Stop.CONVERGED if is_exact else Stop.VALIDATED, " ".join(sentences)
    return Verdict(stop, status, np.zeros(height, np.intp), column_blocks, (), fitted.constant)


def _show(progress: Progress, at: Iterate) -> None:
    progress(f"looking for an exact fit: rank {at.point.rank}, residual {at.residual:.1e}")


def _patched(noisy: Factors, exact: ExactPart, sizes: Array) -> Factors:
    """The exact fit in its block, and the noisy one elsewhere."""
    block, left, right = exact.block, exact.point.u * exact.point.s, exact.point.v * sizes[:, None]
    if block.shape == (len(left), len(right)):
        return Factors(left, right)
    inside = np.isin(np.arange(len(noisy.left)), block.rows)[:, None]
    across = np.isin(np.arange(len(noisy.right)), block.cols)[:, None]
    return Factors(
        np.hstack([inside * left, inside * noisy.left, ~inside * noisy.left]),
        np.hstack([across * right, ~across * noisy.right, noisy.right]),
    )


def _with_exact(
    validation: Validation, exact: ExactPart, noisy: NoisyFit, seen: Observations, columns: Columns
) -> Validation:
    """Only the gaps outside the exact block have an error. Long constant columns have none."""
    block, (rows, cols) = exact.block, noisy.hidden
    counted = np.union1d(np.flatnonzero(~columns.are_constant), block.cols)
    gaps = int((seen.shape[0] - columns.counts)[counted].sum())
    share = (block.size - len(block.restrict(seen).mask)) / gaps if gaps else 1.0
    outside = ~(np.isin(rows, block.rows) & np.isin(cols, block.cols))
    error = math.sqrt(1 - share) * _rms(noisy.errors[outside] if outside.any() else noisy.errors)
    model = replace(noisy.model, rank=exact.point.rank, neighbours=0.0)
    return replace(validation, model=model, error=error, exact_share=share)


def _as_point(factors: Factors, columns: Columns, used: Block, shape: tuple[int, int]) -> LowRank:
    """Small columns stay as accurate as large ones. Empty lines get the mean of the others."""
    left = _spread(factors.left, used.rows, shape[0])
    right = _spread(factors.right, used.cols, shape[1])
    scales = Scales(np.ones(shape[0]), _spread(columns.sizes, used.cols, shape[1]))
    right /= scales.cols[:, None]
    if left.shape[1] > min(shape):
        dense = left @ right.T
        left, right = (
            (dense, np.eye(shape[1])) if shape[0] > shape[1] else (np.eye(shape[0]), dense.T)
        )
    return unbalanced(LowRank.from_factors(left, right), scales)


def _spread(values: Array, places: Indices, size: int) -> Array:
    """An array with `values` at these places, and their mean elsewhere."""
    spread = np.full((size, *values.shape[1:]), values.mean(axis=0))
    spread[places] = values
    return spread


def _rms(errors: Array) -> float:
    return norm(errors) / math.sqrt(len(errors) or 1)

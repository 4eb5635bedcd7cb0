"""The entry point for someone with a matrix to complete."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral, Real

import numpy as np

from mcverify.completion.assembly import assemble, placed, widened
from mcverify.completion.balance import balance_may_help, balancing_scales, missed_lines, unbalanced
from mcverify.completion.blocks import Block
from mcverify.completion.inputs import labelled, observe, rounding_error
from mcverify.completion.limits import check_factors
from mcverify.completion.recovery import Recovery, recover
from mcverify.completion.result import Completion
from mcverify.completion.status import judge
from mcverify.errors import UsageError
from mcverify.solver import Iterate, LowRank, Observations, Pipeline, counting
from mcverify.solver.arrays import Indices
from mcverify.solver.iteration import Observer, Run
from mcverify.solver.methods import METHODS, PAPER_STEPS, Options

DEFAULT_METHOD = "adaptive"


def complete(
    data: object,
    rank: int,
    method: str = DEFAULT_METHOD,
    *,
    seed: int | np.random.Generator = 0,
    tolerance: float | None = None,
    max_iterations: int = Options.max_iterations,
    pipeline: Pipeline | None = None,
    observer: Observer | None = None,
) -> Completion:
    """Fit a matrix of the given rank to the observed entries of `data`.

    Args:
        data: An array with NaN for missing entries, a masked array, a pandas DataFrame, or a
            SciPy sparse matrix whose stored entries, zeros included, are the observations.
        rank: At least 1, and less than both dimensions. The rank found may be lower.
        method: "adaptive", or one of the paper's: "rgd", "rgn" or "regularized-rgn".
        seed: For the random start. The same seed gives the same result.
        tolerance: The relative residual on the observed entries at which to stop. The default
            is 1e-12, or 6e-8 for data that was rounded to single precision.
        max_iterations: The most iterations after the start, for each block of the data.
        pipeline: The parts of the paper's methods. They see the data divided by a power of two.
        observer: Called with the start and each iterate, in the units of `data`.

    Raises:
        ValueError: For bad input. A method that fails does not raise: see `converged` and
            `status` of the result.
    """
    _check_options(method, seed, tolerance, max_iterations)
    if method not in PAPER_STEPS and pipeline not in (None, Pipeline()):
        raise UsageError(
            f"the method {method} has no replaceable parts: "
            f"with a pipeline, choose from {', '.join(PAPER_STEPS)}"
        )
    given = labelled(data)
    observations = observe(given)
    shape, observed = observations.shape, (observations.mask.offsets, observations.values)
    _check_rank(rank, shape)
    rank, rng = int(rank), np.random.default_rng(seed)
    if tolerance is None:
        tolerance = max(Options.tolerance, rounding_error(observations.values))

    # A power of two changes no digit, and keeps squares of the data in range.
    exponent = math.frexp(np.abs(observations.values).max())[1]
    observations = replace(observations, values=np.ldexp(observations.values, -exponent))
    spent: Counter[str] = Counter()

    def attempt(seen: Observations, restored: Callable[[LowRank], LowRank]) -> Recovery:
        def solve(known: Observations, rank: int, block: Block) -> Run:
            def relay(iterate: Iterate) -> None:
                if observer is not None:
                    point = _scaled(restored(placed(iterate.point, block, shape)), exponent)
                    observer(replace(iterate, point=point))

            options = Options(tolerance, max_iterations, pipeline or Pipeline(), relay)
            with counting() as work:
                run = METHODS[method](known, rank, rng, options)
            spent.update(iterations=run.iterations, cg=work.cg_iterations, work=work.operations)
            return run

        return recover(seen, rank, solve, rng)

    recovery = attempt(observations, lambda point: point)
    estimate = assemble(recovery.estimates, observations)
    missed = missed_lines(observations, recovery, estimate, tolerance)
    if any(missed.shape) or balance_may_help(observations, recovery):
        scales = balancing_scales(observations)
        level = replace(observations, values=scales.divide(observations.mask, observations.values))
        again = attempt(level, partial(unbalanced, scales=scales))
        if again.is_exact:
            recovery, estimate = again, unbalanced(assemble(again.estimates, level), scales)
            missed = missed_lines(observations, recovery, estimate, tolerance)
    stop, status = judge(recovery, missed, observations.mask, rank, given.labels)
    estimate = _scaled(estimate, exponent)
    if not np.isfinite(estimate.s).all():
        raise UsageError("the singular values overflow: divide the data by a large constant")
    return Completion(
        u=widened(estimate.u, rank),
        s=np.pad(estimate.s, (0, rank - estimate.rank)),
        v=widened(estimate.v, rank),
        stop=stop,
        status=status,
        method=method,
        residual=recovery.residual,
        iterations=spent["iterations"],
        cg_iterations=spent["cg"],
        operations=spent["work"],
        row_blocks=_numbered([part.rows for part in recovery.parts], shape[0]),
        column_blocks=_numbered([part.cols for part in recovery.parts], shape[1]),
        labels=given.labels,
        _observed=observed,
    )


def check_seed(seed: object) -> None:
    if not (isinstance(seed, np.random.Generator) or _is_whole(seed, 0)):
        raise UsageError(f"the seed is {seed!r}: give a whole number from 0, or a Generator")


def _check_options(method: object, seed: object, tolerance: object, limit: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise UsageError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    check_seed(seed)
    if not (tolerance is None or (isinstance(tolerance, Real) and 0 <= float(tolerance) < 1)):
        raise UsageError(f"the tolerance is {tolerance!r}: give a number from 0 to below 1")
    if not _is_whole(limit, 0):
        raise UsageError(f"max_iterations is {limit!r}: give a whole number from 0")


def _check_rank(rank: int, shape: tuple[int, int]) -> None:
    if min(shape) < 2:
        raise UsageError(f"the data has shape {shape}: give at least two rows and two columns")
    if not (_is_whole(rank, 1) and rank < min(shape)):
        raise UsageError(
            f"the rank is {rank!r}: for a {shape[0]} x {shape[1]} matrix "
            f"give a whole number from 1 to {min(shape) - 1}"
        )
    check_factors(shape, int(rank))


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _scaled(point: LowRank, exponent: int) -> LowRank:
    with np.errstate(over="ignore"):
        return replace(point, s=np.ldexp(point.s, exponent))


def _numbered(groups: list[Indices], size: int) -> Indices:
    numbers = np.full(size, -1)
    for number, lines in enumerate(groups):
        numbers[lines] = number
    return numbers

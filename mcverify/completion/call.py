"""The entry point for someone with a matrix to complete."""

import math
from dataclasses import replace
from numbers import Integral, Real

import numpy as np

from mcverify.completion.inputs import observe
from mcverify.completion.result import Completion
from mcverify.completion.status import judge
from mcverify.solver import Array, Iterate, LowRank, Pipeline, counting
from mcverify.solver.iteration import Observer
from mcverify.solver.methods import METHODS, Options


def complete(
    data: object,
    rank: int,
    method: str = "regularized-rgn",
    *,
    seed: int | np.random.Generator = 0,
    tolerance: float = Options.tolerance,
    max_iterations: int = Options.max_iterations,
    pipeline: Pipeline | None = None,
    observer: Observer | None = None,
) -> Completion:
    """Fit a matrix of the given rank to the observed entries of `data`.

    Args:
        data: An array with NaN for missing entries, a masked array, or a SciPy sparse matrix
            whose stored entries, zeros included, are the observations.
        rank: At least 1, and less than both dimensions.
        method: "rgd", "rgn" or "regularized-rgn".
        seed: For the random start. The same seed gives the same result.
        tolerance: The relative residual on the observed entries at which to stop.
        max_iterations: The most iterations after the start.
        pipeline: The solver's parts. They see the data divided by a power of two.
        observer: Called with the start and each iterate, in the units of `data`.

    Raises:
        ValueError: For bad input. A method that fails does not raise: see `converged` and
            `status` of the result.
    """
    _check_options(method, seed, tolerance, max_iterations)
    observations = observe(data)
    _check_rank(rank, observations.shape)
    rank, rng = int(rank), np.random.default_rng(seed)

    # A power of two changes no digit, and keeps squares of the data in range.
    exponent = math.frexp(np.abs(observations.values).max())[1]
    observations = replace(observations, values=np.ldexp(observations.values, -exponent))

    def relay(iterate: Iterate) -> None:
        if observer is not None:
            observer(replace(iterate, point=_scaled(iterate.point, exponent)))

    options = Options(tolerance, max_iterations, pipeline or Pipeline(), relay)
    with counting() as work:
        run = METHODS[method](observations, rank, rng, options)
    stop, status = judge(run, observations, rank, rng)
    fit = _scaled(run.best.point, exponent)
    if not np.isfinite(fit.s).all():
        raise ValueError("the singular values overflow: divide the data by a large constant")
    return Completion(
        u=_widened(fit.u, rank),
        s=np.pad(fit.s, (0, rank - fit.rank)),
        v=_widened(fit.v, rank),
        stop=stop,
        status=status,
        method=method,
        residual=run.best.residual,
        iterations=run.iterations,
        cg_iterations=work.cg_iterations,
        operations=work.operations,
    )


def _check_options(method: object, seed: object, tolerance: object, limit: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    if not (isinstance(seed, np.random.Generator) or _is_whole(seed, 0)):
        raise ValueError(f"the seed is {seed!r}: give a whole number from 0, or a Generator")
    if not (isinstance(tolerance, Real) and 0 <= float(tolerance) < 1):
        raise ValueError(f"the tolerance is {tolerance!r}: give a number from 0 to below 1")
    if not _is_whole(limit, 0):
        raise ValueError(f"max_iterations is {limit!r}: give a whole number from 0")


def _check_rank(rank: int, shape: tuple[int, int]) -> None:
    if min(shape) < 2:
        raise ValueError(f"the data has shape {shape}: give at least two rows and two columns")
    if not (_is_whole(rank, 1) and rank < min(shape)):
        raise ValueError(
            f"the rank is {rank!r}: for a {shape[0]} x {shape[1]} matrix "
            f"give a whole number from 1 to {min(shape) - 1}"
        )


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _scaled(point: LowRank, exponent: int) -> LowRank:
    with np.errstate(over="ignore"):
        return replace(point, s=np.ldexp(point.s, exponent))


def _widened(frame: Array, width: int) -> Array:
    """`frame` with further orthonormal columns."""
    found = frame.shape[1]
    if found == width:
        return frame
    # Householder's Q is orthonormal even where the columns it is given are dependent.
    basis = np.linalg.qr(np.hstack([frame, np.eye(len(frame), width - found)]))[0]
    return np.hstack([frame, basis[:, found:]])

"""Refusing bad arguments of `complete`, other than the data."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np

from mcverify.completion.limits import check_factors
from mcverify.errors import UsageError
from mcverify.solver import Pipeline
from mcverify.solver.methods import METHODS, PAPER_STEPS


def check_seed(seed: object) -> None:
    if not (isinstance(seed, np.random.Generator) or _is_whole(seed, 0)):
        raise UsageError(f"the seed is {seed!r}: give a whole number from 0, or a Generator")


def check_options(method: object, seed: object, tolerance: object, limit: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise UsageError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    check_seed(seed)
    if not (tolerance is None or (isinstance(tolerance, Real) and 0 <= float(tolerance) < 1)):
        raise UsageError(f"the tolerance is {tolerance!r}: give a number from 0 to below 1")
    if not _is_whole(limit, 0):
        raise UsageError(f"max_iterations is {limit!r}: give a whole number from 0")


def check_pipeline(pipeline: Pipeline | None, method: str) -> None:
    if method not in PAPER_STEPS and pipeline not in (None, Pipeline()):
        raise UsageError(
            f"the method {method} has no replaceable parts: "
            f"with a pipeline, choose from {', '.join(PAPER_STEPS)}"
        )


def checked_range(ends: Sequence[float] | None) -> tuple[float, float] | None:
    if ends is None:
        return None
    pair = list(ends) if np.iterable(ends) else []
    if len(pair) != 2 or not all(isinstance(end, Real) for end in pair) or not pair[0] < pair[1]:
        raise UsageError(f"the range is {ends!r}: give two numbers, the lower one first")
    return float(pair[0]), float(pair[1])


def check_rank(rank: int | None, shape: tuple[int, int], method: str) -> None:
    if min(shape) < 2:
        raise UsageError(f"the data has shape {shape}: give at least two rows and two columns")
    if rank is None:
        if method in PAPER_STEPS:
            raise UsageError(f"the method {method} needs a rank: give one, or leave out the method")
        return
    if not (_is_whole(rank, 1) and rank < min(shape)):
        raise UsageError(
            f"the rank is {rank!r}: for a {shape[0]} x {shape[1]} matrix "
            f"give a whole number from 1 to {min(shape) - 1}"
        )
    check_factors(shape, int(rank))


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least

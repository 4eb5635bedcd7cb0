"""`complete` at the sizes that select its other code, and the memory that sparse data takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from mcverify.completion import Completion, complete, held_out_error
from mcverify.harness import Bound, Claim, Size, Trial
from mcverify.solver import Array, LowRank
from mcverify.solver.adaptive.rows import _ACROSS
from mcverify.solver.gathering import _NARROW
from mcverify.solver.mask import _BLOCK, _BLOCK_DENSITY
from mcverify.solver.methods import METHODS
from mcverify.solver.panels import _FROM_WIDTH
from mcverify.theory.norms import frobenius_of_product

from .._figures import MORE_WORK
from .._listed import ROUNDS, Situations, at_most, for_each, holds, same
from .._memory import peak_numbers
from ._tables import Complete

claim = Claim(
    "large_problems",
    kind="Property",
    title="Large and sparse problems",
    plain="Large, sparse and high-rank matrices are recovered, in memory that follows the data.",
    statement=r"""With plentiful samples, mcverify.complete converges to a relative error of
    $10^{-8}$ in at most 25 iterations, or 150 for RGD. From $m$ entries of a sparse matrix of
    rank 2, it holds at most $20m+30(n_1+n_2)$ numbers at once, whatever $n_1n_2$ is.""",
    tested="""The sizes reach strips, blocks of rows, gathered rows, panels, more than 2^31 cells
    and high rank. Memory is what tracemalloc sees: that of NumPy, but not LAPACK's workspace. """
    + ROUNDS,
)


@dataclass(frozen=True, eq=False)
class Large:
    """Entries of `left @ right.T`. Rows and columns without any lie outside `used`."""

    left: Array
    right: Array
    data: Any
    used: tuple[Any, ...] = slice(None), slice(None)
    method: str = "adaptive"

    @property
    def rank(self) -> int:
        return int(self.left.shape[1])


def large(
    shape: tuple[int, int], rank: int, each: int, rng: np.random.Generator, method: str = "adaptive"
) -> Large:
    """Each line of the longer side has `each` entries, one in each of as many bands."""
    long, short = max(shape), min(shape)
    edges = np.arange(each + 1) * short // each
    lines = np.arange(long).repeat(each), rng.integers(edges[:-1], edges[1:], (long, each)).ravel()
    rows, cols = lines if shape[0] == long else lines[::-1]
    left, right = (rng.standard_normal((n, rank)) for n in shape)
    left, right = (f / np.linalg.norm(f, axis=1, keepdims=True) for f in (left, right))
    values = (left[rows] * right[cols]).sum(axis=1)
    return Large(left, right, coo_array((values, (rows, cols)), shape), method=method)


def scattered(shape: tuple[int, int], inner: int, rng: np.random.Generator) -> Large:
    """A small problem, in lines that are spread over a far larger matrix."""
    case = large((inner, inner), 2, 30, rng)
    used = [np.sort(rng.choice(n, inner, replace=False)) for n in shape]
    rows, cols = (lines[at] for lines, at in zip(used, case.data.coords, strict=True))
    return replace(case, data=coo_array((case.data.data, (rows, cols)), shape), used=tuple(used))


STRIPS = (2 * _BLOCK // 350 + 20, 350)
SIZES: Situations[Large] = {
    "several strips": partial(large, STRIPS, 10, 100),
    "several strips, by regularised RGN": partial(large, STRIPS, 4, 90, method="regularized-rgn"),
    "blocks of rows": partial(large, (500, 700), 3, int(2 * _BLOCK_DENSITY * 500)),
    "gathered rows": partial(large, (1600, 1500), 3, int(_BLOCK_DENSITY * 1500 / 2)),
    "gathered rows, by RGD": partial(large, (2000, 2000), 1, 50, method="rgd"),
    "panels, by RGN": partial(large, (24, _FROM_WIDTH + 5), 1, 5, method="rgn"),
    "very tall": partial(large, (_FROM_WIDTH + 5, 24), 1, 3),
    "more than 2^32 cells": partial(scattered, (70_000, 66_000), 300),
    "high rank": partial(large, (130, 120), max(_ACROSS, _NARROW) + 1, 100),
}


def single_precision(data: Any, rank: int, method: str) -> Completion:
    return complete(data.astype(np.float32), rank, method)


@for_each(
    claim,
    SIZES,
    r"\|\hat X-X_\star\|_F\le10^{-8}\|X_\star\|_F",
    of=partial(complete, max_iterations=150),
    control=("large data held in single precision", single_precision),
)
def recovered(case: Large, solve: Complete) -> Iterator[Bound]:
    """The error, the iterations, the lines that are called determined, and `predict`."""
    result, (rows, cols) = solve(case.data, case.rank, case.method), case.used
    found = LowRank(result.u[rows], result.s, result.v[cols])
    miss = frobenius_of_product(
        np.hstack([found.u * found.s, case.left]), np.hstack([found.v, -case.right])
    )
    yield at_most(miss / frobenius_of_product(case.left, case.right), 1e-8, "relative error")
    yield at_most(result.iterations, 150 if case.method == "rgd" else 25, "iterations")
    yield holds(
        result.converged == (found.shape == result.shape), "converged, unless lines are empty"
    )
    open_lines = result.undetermined_rows, result.undetermined_columns
    for given, size, used in zip(open_lines, result.shape, case.used, strict=True):
        yield same(given, np.delete(np.arange(size), used), "the undetermined lines")
    yield same(result.predict(*case.data.coords), case.data.data, "predictions", 1e-8)


def two_blocks(rng: np.random.Generator) -> Large:
    """They are joined by one entry, and one row is short."""
    case = large((2000, 2000), 2, 40, rng)
    (rows, cols), values = case.data.coords, case.data.data
    kept = ((rows < 1000) == (cols < 1000)) & (rows != 0)
    kept[[0, -40]] = True
    return replace(case, data=coo_array((values[kept], (rows[kept], cols[kept])), (2000, 2000)))


SPARSE: Situations[Large] = {
    **{method: partial(large, (3000, 3000), 2, 20, method=method) for method in METHODS},
    "wide": partial(large, (2000, 3000), 2, 16),
    "loosely joined blocks": two_blocks,
    "mostly empty lines": partial(scattered, (9000, 8000), 1000),
}


def use(case: Large, solve: Complete) -> None:
    """All that a user can ask without asking for the dense matrix."""
    limit = 25 if case.method == "adaptive" else 2
    result = solve(case.data, case.rank, case.method, max_iterations=limit)
    rows, cols = case.data.coords
    result.predict(rows, cols[::-1]), result.is_determined(rows, cols[::-1]), result.mu
    del result
    if case.method == "rgd":
        held_out_error(case.data, case.rank, max_iterations=1)


def densifying(data: Any, rank: int, method: str, **options: Any) -> Completion:
    data.toarray()
    return complete(data, rank, method, **options)


@for_each(
    claim,
    SPARSE,
    r"\text{peak}\le20m+30(n_1+n_2)",
    of=complete,
    control=("a dense copy of the data", densifying),
)
def memory(case: Large, solve: Complete) -> Bound:
    """The peak of solving, predicting and holding out. One dense matrix is far above the bound."""
    allowed = 20 * case.data.nnz + 30 * sum(case.data.shape)
    return at_most(peak_numbers(partial(use, case, solve)), allowed, "numbers held")


def _of(trial: Trial) -> Large:
    size = trial.size
    return large((size.n, size.n), size.r, round(trial.rate * size.n), trial.rng)


@claim.figure([Size(1000, 2, rate=0.02)], scale="ratio", matters=1.25, repeats=4, timed=True)
def sparse_memory(trial: Trial, _: Any) -> float:
    """Peak memory for each observed entry, in numbers: the default method on sparse data."""
    case = _of(trial)
    return float(peak_numbers(partial(complete, case.data, case.rank)) / case.data.nnz)


@claim.figure([Size(120, 12, rate=0.5)], scale="ratio", matters=MORE_WORK, repeats=12)
def high_rank_operations(trial: Trial, _: Any) -> float:
    """Arithmetic operations: the default method at rank 12."""
    case = _of(trial)
    return complete(case.data, case.rank).operations

"""The answer is finite, and has the right shape and rank."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem, small_problems

from .._exact import TOLERANCE, close
from .._faulty import control

claim = Property(
    "valid_output",
    title="A valid answer",
    plain="Even with too few samples, the answer is finite and has the shape and rank asked for.",
    statement=r"""For observations of an $n_1\times n_2$ matrix and a rank $r$, the answer $\hat X$
    is a finite real $n_1\times n_2$ matrix with $\sigma_{r+1}(\hat X)=0$. An imputer's answer,
    which keeps every observed entry as it was given, may have any rank.""",
    tested=rf"""From $2\times2$ to $16\times16$, with at least $r$ entries observed in each row and
    column; singular values below $\varepsilon\sigma_1$ count as zero. {TOLERANCE} NaN or a wrong
    shape also fails any other property in which it occurs. The built-in methods stop after 10
    iterations.""",
)


def rescaled(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    return np.asarray(observed.toarray() * 2)


@claim.for_all(
    small_problems(effort=0.3),
    r"\sigma_{r+1}(\hat X)=0",
    control=control("a spectral start that is never cut to rank r", rescaled),
)
def finite_of_that_rank(case: Problem, solver: Solver) -> Iterator[Bound]:
    """The answer is finite, has the shape of the data, and has rank r unless it is imputed."""
    given = case.matrix[case.mask]
    for method, answer in solver.limited(10)(case.observed, case.rank, case.seed).items():
        s = np.linalg.svd(answer.matrix, compute_uv=False)
        imputed = np.allclose(answer.matrix[case.mask], given, 0, 1e-12 * np.abs(given).max())
        surplus = 0.0 if imputed or not s[0] else s[case.rank] / s[0]
        yield close(
            np.asarray(surplus),
            1.0,
            solver.tolerance,
            "singular value r + 1 over the first",
            method,
        )

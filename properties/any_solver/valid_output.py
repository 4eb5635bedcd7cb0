"""The answer is finite, and has the right shape and rank."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import ACCURACY, Problem, small_problems

from .._faulty import control

claim = Property(
    "valid_output",
    title="A valid answer",
    plain="Even with too few samples, the answer is finite and has the shape and rank asked for.",
    statement=r"""For observations of an $n_1\times n_2$ matrix and a rank $r$, the answer $\hat X$
    is a finite real $n_1\times n_2$ matrix with $\sigma_{r+1}(\hat X)=0$.""",
    tested=r"""From $2\times2$ to $16\times16$, with at least $r$ entries observed in each row and
    column; singular values below $10^{-6}\sigma_1$ count as zero. NaN or a wrong shape also fails
    any other property in which it occurs. The built-in methods stop after 10 iterations.""",
)


def zero_filled(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    return np.asarray(observed.toarray())


@claim.for_all(
    small_problems(effort=0.3),
    r"\sigma_{r+1}(\hat X)=0",
    control=control("the observations, with zeros in the gaps", zero_filled),
)
def finite_of_that_rank(case: Problem, solver: Solver) -> Iterator[Bound]:
    """The answer is finite, has the shape of the data, and has rank r at most."""
    for method, answer in solver.limited(10)(case.observed, case.rank, case.seed).items():
        s = np.linalg.svd(answer.matrix, compute_uv=False)
        yield Bound(s[case.rank], 0.0, ACCURACY * s[0], method, effect=s[0])

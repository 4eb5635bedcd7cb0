"""A stored zero is an observation, not a gap."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.harness.claims.subjects import BuiltIn
from mcverify.strategies.problems import Problem, problems_with_zeros

from .._faulty import control

claim = Property(
    "observed_zeros",
    title="Observed zeros",
    plain="An entry observed to be zero is used like any other, not taken for a missing one.",
    statement=r"If $(i,j)\in\Omega$ and $(X_\star)_{ij}=0$, then $\hat X_{ij}=0$.",
    tested=r"""On matrices of rank 2 with rows that the other observations leave undetermined, so
    that a solver which drops the zeros cannot find them. To within $10^{-6}\|X_\star\|_F$.""",
)


def drops_zeros(observed: Any, rank: int, rng: np.random.Generator) -> Any:
    observed.eliminate_zeros()
    return BuiltIn("regularized-rgn")(observed, rank, rng)


@claim.for_all(
    problems_with_zeros(effort=0.07),
    r"\hat X_{ij}=0",
    control=control("a solver that takes zeros for missing entries", drops_zeros),
)
def zeros_kept(case: Problem, solver: Solver) -> Iterator[Bound]:
    """The answer vanishes where a zero was observed."""
    zeros = case.mask & (case.matrix == 0)
    for method, answer in solver(case.observed, case.rank, case.seed).items():
        yield Bound.equal(answer.matrix[zeros], case.matrix[zeros], case.norm, label=method)

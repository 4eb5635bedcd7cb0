"""A stored zero is an observation, not a gap."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.harness.claims.subjects import BuiltIn
from mcverify.strategies.problems import Problem, problems_with_zeros
from mcverify.theory.norms import frobenius

from .._exact import TOLERANCE, close
from .._faulty import control

claim = Property(
    "observed_zeros",
    title="Observed zeros",
    plain="An entry observed to be zero is used like any other, not taken for a missing one.",
    statement=r"If $(i,j)\in\Omega$ and $(X_\star)_{ij}=0$, then $\hat X_{ij}=0$.",
    tested=rf"""On matrices of rank 2 with rows that the other observations leave undetermined, so
    that a solver which drops the zeros cannot find them. To within $\varepsilon\|X_\star\|_F$,
    and a tenth of the norm of those rows. {TOLERANCE}""",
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
    # These rows are a small part of the matrix, so a loose tolerance alone would pass anything.
    rows = frobenius(case.matrix[zeros.any(axis=1)]) / case.norm
    allowed = min(solver.tolerance, rows / 10)
    for method, answer in solver(case.observed, case.rank, case.seed).items():
        yield close(answer.matrix[zeros], case.norm, allowed, "relative size at the zeros", method)

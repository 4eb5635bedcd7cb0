"""The answer scales with the data."""

from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem

from .._faulty import control, spectral
from ._symmetry import CASES, TESTED, USES, Change, same_answers

claim = Property(
    "scaling",
    title="Scaling",
    plain="The units of the data do not matter.",
    statement=r"""For $c$ from $10^{-8}$ to $10^8$, the answer for observations of $cX_\star$ is
    $c$ times that for $X_\star$.""",
    tested=TESTED,
    uses=USES,
)


def absolute_cutoff(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    return np.round(spectral(observed, rank, rng), 6)


@claim.for_all(
    CASES,
    r"\hat X(cX_\star)=c\,\hat X(X_\star)",
    control=control("a solver with an absolute tolerance of 1e-6", absolute_cutoff),
)
def any_units(case: Problem, solver: Solver) -> list[Bound]:
    """Data times 1e-8 and times 1e8 give the answer times the same."""

    def times(factor: float) -> Change:
        return case.observed * factor, lambda answer: answer / factor

    return same_answers(case, solver, {f"data times {c:g}": times(c) for c in (1e-8, 1e8)})

"""Transposed data give the transposed answer."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem

from .._faulty import control, spectral
from ._symmetry import CASES, TESTED, USES, Change, same_answers

claim = Property(
    "transposition",
    title="Transposition",
    plain="Rows and columns are treated alike.",
    statement=r"""The answer for the transposed observations is $\hat X^T$.""",
    tested=TESTED,
    uses=USES,
)


def skips_last_column(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    estimate = spectral(observed, rank, rng)
    estimate[:, -1] = 0
    return estimate


@claim.for_all(
    CASES,
    r"\hat X(X_\star^T)=\hat X(X_\star)^T",
    control=control("a solver that skips the last column", skips_last_column),
)
def transposed(case: Problem, solver: Solver) -> list[Bound]:
    """Swapping rows and columns swaps them in the answer."""
    flipped = (case.matrix.T[case.mask.T], np.nonzero(case.mask.T))
    change: Change = coo_array(flipped, shape=case.mask.T.shape), np.transpose
    return same_answers(case, solver, {"transposed": change})

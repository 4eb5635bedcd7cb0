"""The order of rows, columns and stored entries does not matter."""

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
    "permutation",
    title="Permutation",
    plain="The order of the rows, the columns and the stored entries does not matter.",
    statement=r"""For permutation matrices $P$ and $Q$, the answer for the permuted observations of
    $PX_\star Q$, stored in any order, is $P\hat XQ$.""",
    tested=TESTED,
    uses=USES,
)


def assumes_row_order(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    entries = (observed.data, (np.sort(observed.row), observed.col))
    return spectral(coo_array(entries, shape=observed.shape), rank, rng)


@claim.for_all(
    CASES,
    r"\hat X(PX_\star Q)=P\hat X(X_\star)Q",
    control=control("a solver that takes the entries to be sorted by row", assumes_row_order),
)
def permuted(case: Problem, solver: Solver) -> list[Bound]:
    """Shuffling rows, columns and stored entries shuffles the answer's rows and columns."""
    rng, data = np.random.default_rng(case.seed), case.observed
    rows, cols, order = (rng.permutation(size) for size in (*data.shape, data.nnz))
    entries = (data.data[order], (rows[data.row[order]], cols[data.col[order]]))
    change: Change = coo_array(entries, shape=data.shape), lambda answer: answer[rows][:, cols]
    return same_answers(case, solver, {"permuted": change})

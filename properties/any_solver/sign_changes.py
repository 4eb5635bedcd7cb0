"""Changing the signs of rows and columns changes them in the answer."""

from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem

from .._faulty import control, spectral
from ._symmetry import CASES, TESTED, USES, Change, same_answers

claim = Property(
    "sign_changes",
    title="Sign changes",
    plain="The solver prefers neither sign.",
    statement=r"""For diagonal matrices $D$ and $E$ of signs, the answer for observations of
    $DX_\star E$ is $D\hat XE$.""",
    tested=TESTED,
    uses=USES,
)


def clips_at_zero(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    return np.maximum(spectral(observed, rank, rng), 0)


@claim.for_all(
    CASES,
    r"\hat X(DX_\star E)=D\hat X(X_\star)E",
    control=control("a solver that sets negative entries to zero", clips_at_zero),
)
def signs_flipped(case: Problem, solver: Solver) -> list[Bound]:
    """Flipping random rows and columns flips the same in the answer."""
    rng, data = np.random.default_rng(case.seed), case.observed
    signs = np.outer(*(rng.choice([-1.0, 1.0], size) for size in data.shape))
    data.data *= signs[case.mask]
    change: Change = data, lambda answer: signs * answer
    return same_answers(case, solver, {"signs flipped": change})

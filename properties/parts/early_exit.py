"""The contract of `truncate` when it may stop early, as it does in `complete`."""

from math import sqrt

import numpy as np

from mcverify import faults
from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import LowRank, Pipeline, counting
from mcverify.solver.initialisation import SECTION_8_EARLY_EXIT
from mcverify.solver.truncation import FIXED_POINT
from mcverify.theory.norms import frobenius
from mcverify.theory.targets import haar_frame

from .._figures import MORE_WORK

claim = Claim(
    "early_exit",
    kind="Property",
    title="Early exit of the truncation",
    plain="A truncation that stops early has found its subspace to the tolerance asked for.",
    statement=r"""Let $Y$ have $r$ singular values equal to $\tau$, with left singular vectors
    $U_r$, and all others equal to $\tau/\sqrt2$. If the subspace iteration stops once it moves by
    no more than $\eta$, then with high probability its basis $U$ has
    $$\|U_r-UU^TU_r\|_F\le\eta\sqrt r.$$""",
    tested=r"""With Section 8's $\eta=10^{-3}$. A step halves the error here, so what is left of it
    is about the last motion. A start nearly orthogonal to $U_r$ can stall, but rarely.""",
)


@claim.with_high_probability(
    [Size(32, 1), Size(48, 3)],
    r"\|U_r-UU^TU_r\|_F\le\eta\sqrt r",
    control=Control.broken("the tolerance not squared", truncate=faults.unsquared_early_exit),
)
def subspace(trial: Trial, solver: Pipeline) -> Bound:
    """What the result misses of the leading subspace is within the tolerance."""
    n, r = trial.size.n, trial.size.r
    u, v = (haar_frame(n, n, trial.rng) for _ in range(2))
    matrix = (u * np.where(np.arange(n) < r, 1, sqrt(0.5))) @ v.T
    found = solver.truncate(matrix, 1.0, r, trial.solver_rng, SECTION_8_EARLY_EXIT).u
    missed = u[:, :r] - found @ (found.T @ u[:, :r])
    return Bound(frobenius(missed), at_most=SECTION_8_EARLY_EXIT * sqrt(r))


@claim.figure([Size(64, 1), Size(64, 4)], scale="ratio", matters=MORE_WORK, floor=1, repeats=8)
def fixed_point_operations(trial: Trial, solver: Pipeline) -> float:
    """Arithmetic operations of a truncation that ends at its fixed point."""
    seen = trial.observe(trial.target(), 0.5)
    with counting() as work:
        estimate = solver.correct(LowRank.zero(seen.shape), seen)
        solver.truncate(estimate, 4.0, trial.size.r, trial.solver_rng, FIXED_POINT)
    return work.operations

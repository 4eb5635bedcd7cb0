"""With noise on the observations, the error grows in proportion to it."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.strategies.problems import Problem, plentiful_problems
from mcverify.theory.noise import oracle_error, with_noise
from mcverify.theory.norms import frobenius

from .._exact import TOLERANCE
from .._faulty import SPECTRAL

claim = Property(
    "noise",
    title="Stability under noise",
    plain="Noise in the data costs little more accuracy than it must.",
    statement=r"""Add Gaussian noise to the observed entries. An oracle that knows the tangent
    space of $X_\star$ fits them by least squares in it, and gets $X_o$. On the entries that were
    not observed, $$\|\hat X-X_\star\|\le2\|X_o-X_\star\|+\varepsilon\|X_\star\|.$$ The oracle's
    error is proportional to the noise, so the solver's is too. """
    + TOLERANCE,
    tested="""On well-conditioned matrices with half of their entries observed, with noise of 0.1%
    and of 10% of a typical entry. Observed entries are left out, since an imputer keeps their
    noise. The built-in methods stop after 30 iterations.""",
)

LEVELS = (1e-3, 1e-1)


@claim.for_all(
    plentiful_problems(effort=0.07),
    r"\|\hat X-X_\star\|\le2\|X_o-X_\star\|+\varepsilon\|X_\star\|",
    control=SPECTRAL,
)
def near_the_oracle(case: Problem, solver: Solver) -> Iterator[Bound]:
    """At both levels of noise the error is at most twice the oracle's."""
    noise = np.random.default_rng(case.seed).standard_normal(int(case.mask.sum()))
    hidden, oracle = ~case.mask, oracle_error(case.matrix, case.rank, case.mask, noise)
    for level in LEVELS:
        observed = with_noise(case.observed, level * noise)
        allowed = 2 * level * oracle + solver.tolerance
        for method, answer in solver.limited(30)(observed, case.rank, case.seed).items():
            error = frobenius((answer.matrix - case.matrix)[hidden]) / frobenius(
                case.matrix[hidden]
            )
            # As an identity it is not climbed, which would leave the well-conditioned matrices.
            label = f"{method}, noise {level:g}"
            yield Bound(error, 0.0, allowed, label, effect=1.0, name="relative error in the gaps")

"""The answer agrees with the observations."""

from collections.abc import Iterator

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.strategies.problems import Problem, plentiful_problems
from mcverify.theory.norms import frobenius

from .._exact import TOLERANCE, close
from .._faulty import SPECTRAL

claim = Property(
    "agreement",
    title="Agreement with the observations",
    plain="The answer reproduces the entries that the solver was given.",
    statement=r"""If the observations come from a matrix $X_\star$ of the rank asked for, then
    $\mathcal P_\Omega(\hat X)=\mathcal P_\Omega(X_\star)$.""",
    tested=rf"""On well-conditioned matrices with half of their entries observed, to within
    $\varepsilon$ times the norm of the observed entries. {TOLERANCE} An imputer, which keeps the
    observed entries, meets this by construction.""",
)


@claim.for_all(
    plentiful_problems(effort=0.1),
    r"\mathcal P_\Omega(\hat X)=\mathcal P_\Omega(X_\star)",
    control=SPECTRAL,
)
def observed_entries(case: Problem, solver: Solver) -> Iterator[Bound]:
    """The residual on the observed entries vanishes."""
    given = case.matrix[case.mask]
    size = frobenius(given)
    for method, answer in solver(case.observed, case.rank, case.seed).items():
        yield close(
            answer.matrix[case.mask] - given, size, solver.tolerance, "relative residual", method
        )

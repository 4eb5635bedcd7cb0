"""What counts as exact recovery."""

from collections.abc import Iterator

from mcverify.harness import Bound
from mcverify.harness.claims.solvers import Solver
from mcverify.strategies.problems import ACCURACY, Problem

FORMULA = r"\|\hat X-X_\star\|_F/\|X_\star\|_F\le10^{-6}"


def errors(problem: Problem, solver: Solver, spare: int = 0) -> Iterator[Bound]:
    """Each method's error, when it is asked for `spare` more than the true rank."""
    for method, answer in solver(problem.observed, problem.rank + spare, problem.seed).items():
        yield Bound(problem.error(answer.matrix), at_most=ACCURACY, label=method)

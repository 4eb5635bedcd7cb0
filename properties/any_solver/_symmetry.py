"""What the four symmetries share: change the data, and the answer must change alike."""

from collections.abc import Callable, Mapping
from typing import Any

from mcverify.harness import Bound
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem, plentiful_problems

from .._exact import TOLERANCE, close

# Rounding, as an iteration may amplify it.
REPEATS_WITHIN = 1e-10
GAP = "relative gap between the answers"
CASES = plentiful_problems(effort=0.07)
TESTED = rf"""On well-conditioned matrices with half of their entries observed, where the answer
is unique. Two answers count as equal within $2\varepsilon\|X_\star\|_F$. {TOLERANCE} A gap is not
counted against a solver that does not repeat its own answer on that case."""
USES = ["reproducibility"]

# The changed observations, and the map that takes an answer for them back.
Change = tuple[Any, Callable[[Array], Array]]


def same_answers(case: Problem, solver: Solver, changes: Mapping[str, Change]) -> list[Bound]:
    def gaps(observed: Any, undo: Callable[[Array], Array], change: str) -> list[Bound]:
        # Each of the two answers may be off by the tolerance.
        allowed = 2 * solver.tolerance
        return [
            close(
                undo(answer.matrix) - plain[name].matrix,
                case.norm,
                allowed,
                GAP,
                f"{name}, {change}",
            )
            for name, answer in solver(observed, case.rank, case.seed).items()
        ]

    plain = solver(case.observed, case.rank, case.seed)
    bounds = [bound for name, change in changes.items() for bound in gaps(*change, name)]
    if any(bound.violated for bound in bounds):
        # Otherwise a solver that is merely unseeded would seem to break every symmetry.
        again = gaps(case.observed, lambda answer: answer, "unchanged")
        if any(bound.left > REPEATS_WITHIN for bound in again):
            return []
    return bounds

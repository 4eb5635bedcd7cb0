"""What the four symmetries share: change the data, and the answer must change alike."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mcverify.harness import Bound
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem, plentiful_problems

CASES = plentiful_problems(effort=0.07)
TESTED = r"""On well-conditioned matrices with half of their entries observed, where the answer
is unique. Two answers count as equal within $2\cdot10^{-6}\|X_\star\|_F$."""

# The changed observations, and the map that takes an answer for them back.
Change = tuple[Any, Callable[[Array], Array]]


def same_answers(case: Problem, solver: Solver, changes: Mapping[str, Change]) -> Iterator[Bound]:
    plain = solver(case.observed, case.rank, case.seed)
    for change, (observed, undo) in changes.items():
        for method, answer in solver(observed, case.rank, case.seed).items():
            # Each of the two answers may be off by the accuracy asked for.
            allowed, label = 2 * case.rounding, f"{method}, {change}"
            yield Bound.equal(undo(answer.matrix), plain[method].matrix, case.norm, allowed, label)

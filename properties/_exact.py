"""What counts as exact recovery."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Bound
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem

FORMULA = r"\|\hat X-X_\star\|_F/\|X_\star\|_F\le\varepsilon"
TOLERANCE = r"""The tolerance $\varepsilon$ is $10^{-6}$, unless the run states another."""


def errors(problem: Problem, solver: Solver, spare: int = 0) -> Iterator[Bound]:
    """Each method's error, when it is asked for `spare` more than the true rank."""
    for method, answer in solver(problem.observed, problem.rank + spare, problem.seed).items():
        error = problem.error(answer.matrix)
        yield Bound(error, solver.tolerance, 0.0, method, name="relative error")


def close(gap: Array, size: float, allowed: float, name: str, label: str) -> Bound:
    """An identity: the norm of `gap` is at most `allowed` times `size`."""
    return Bound(float(np.linalg.norm(gap)) / size, 0.0, allowed, label, effect=1.0, name=name)

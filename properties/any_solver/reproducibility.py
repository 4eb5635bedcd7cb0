"""The same seed gives the same answer."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem, plentiful_problems

from .._exact import close
from .._faulty import control, spectral
from ._symmetry import REPEATS_WITHIN

claim = Property(
    "reproducibility",
    title="Same seed, same answer",
    plain="The answer depends on the data and on the generator given, and on nothing else.",
    statement=r"""Two calls with equal observations and generators in the same state give answers
    $\hat X_1=\hat X_2$.""",
    tested=r"""In one process, to within $10^{-10}\|X_\star\|_F$ whatever the tolerance. That
    allows for rounding, as from threads that add in another order, and also passes an unseeded
    start if the solver then converges further than that. The built-in methods stop after 3
    iterations, so that it would not pass theirs.""",
)

_calls = itertools.count()


def own_generator(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    noise = np.random.default_rng(next(_calls)).standard_normal(observed.shape)
    return np.asarray(spectral(observed, rank, rng) + 1e-8 * noise)


@claim.for_all(
    plentiful_problems(effort=0.07),
    r"\hat X_1=\hat X_2",
    control=control("a trace of noise from a generator of the solver's own", own_generator),
)
def same_answer(case: Problem, solver: Solver) -> Iterator[Bound]:
    """A second call repeats the first."""
    first, second = (solver.limited(3)(case.observed, case.rank, case.seed) for _ in range(2))
    for method, answer in first.items():
        gap, name = (
            answer.matrix - second[method].matrix,
            "the solver does not repeat: relative gap",
        )
        yield close(gap, case.norm, REPEATS_WITHIN, name, method)

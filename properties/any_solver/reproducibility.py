"""The same seed gives the same answer."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem, plentiful_problems

from .._faulty import control, spectral

claim = Property(
    "reproducibility",
    title="Same seed, same answer",
    plain="The answer depends on the data and on the generator given, and on nothing else.",
    statement=r"""Two calls with equal observations and generators in the same state give answers
    $\hat X_1=\hat X_2$.""",
    tested="""Bit for bit, in one process: a solver that converges from any start would hide an
    unseeded one behind any tolerance. The built-in methods stop after 3 iterations.""",
)

_calls = itertools.count()


def own_generator(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    noise = np.random.default_rng(next(_calls)).standard_normal(observed.shape)
    return np.asarray(spectral(observed, rank, rng) + 1e-12 * noise)


@claim.for_all(
    plentiful_problems(effort=0.07),
    r"\hat X_1=\hat X_2",
    control=control("a trace of noise from a generator of the solver's own", own_generator),
)
def same_answer(case: Problem, solver: Solver) -> Iterator[Bound]:
    """A second call repeats the first."""
    first, second = (solver.limited(3)(case.observed, case.rank, case.seed) for _ in range(2))
    for method, answer in first.items():
        yield Bound.equal(answer.matrix, second[method].matrix, case.norm, 0.0, method)

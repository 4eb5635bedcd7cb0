"""The solver leaves its input as it was."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcverify.harness import Bound, Property
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Array
from mcverify.strategies.problems import Problem, plentiful_problems

from .._faulty import control, spectral

claim = Property(
    "input_unchanged",
    title="Input left unchanged",
    plain="After the call, the caller's observations are what they were before it.",
    statement="The sparse array that the solver was given keeps its shape, positions and values.",
    tested="""Bit for bit. The order of the stored entries may change, since SciPy sorts them in
    place in many of its own operations. The built-in methods stop after 3 iterations.""",
)


def normalises_in_place(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    unit = float(np.linalg.norm(observed.data))
    observed.data /= unit
    return unit * spectral(observed, rank, rng)


def entries(observed: Any) -> set[tuple[int, int, float]]:
    stored = (observed.row, observed.col, observed.data)
    return set(zip(*(part.tolist() for part in stored), strict=False))


@claim.for_all(
    plentiful_problems(effort=0.07),
    r"\text{entries changed}=0",
    control=control("a solver that normalises the data in place", normalises_in_place),
)
def same_entries(case: Problem, solver: Solver) -> Iterator[Bound]:
    """No observed entry is changed, added or removed."""
    before = case.observed
    for method, answer in solver.limited(3)(before, case.rank, case.seed).items():
        old, new = entries(before), entries(answer.handed)
        changed = max(len(old - new), len(new - old))
        if answer.handed.shape != before.shape:
            changed = len(old)
        yield Bound(changed, 0.0, 0.0, f"{method}, entries changed", effect=len(old))

"""The default method against pymanopt's conjugate gradients, each from its own start."""

import runpy
from bisect import bisect_left
from pathlib import Path

import numpy as np
import pytest

import mcverify
from mcverify.solver import LowRank
from mcverify.solver.methods import METHODS, Options

from .problems import by_processor_time, error, section_8_problem

pytestmark = by_processor_time

ADAPTER = Path(__file__).parents[2] / "examples" / "pymanopt_solver.py"
ERROR = 1e-10
# We stop on the residual, which understates the error a little.
TOLERANCE = ERROR / 2


@pytest.mark.parametrize("kappa", [1, 10, 100])
def test_against_pymanopt(kappa, side_by_side, report):
    target, seen = section_8_problem(kappa)
    stored, solve = seen.to_coo(), runpy.run_path(str(ADAPTER))["solve"]

    def ours():
        # A fresh mask, so that its index structures are paid for on both sides.
        fresh = seen.subset(slice(None), seen.rate)
        run = METHODS["adaptive"](fresh, 10, np.random.default_rng(0), Options(TOLERANCE))
        return run.best.point

    def theirs(limit):
        factors = solve(stored, 10, np.random.default_rng(0), tolerance=0, max_iterations=limit)
        return LowRank.from_factors(*factors)

    # pymanopt is stopped at its first iterate within the error, as if it could see the target.
    limit = bisect_left(range(128), True, 1, key=lambda k: error(theirs(k), target) <= ERROR)
    assert error(theirs(limit), target) <= ERROR
    assert error(ours(), target) <= ERROR
    method, whole_call, rival = side_by_side(
        ours, lambda: mcverify.complete(stored, 10, tolerance=TOLERANCE), lambda: theirs(limit)
    )
    report(speedup=rival / method, through_complete=rival / whole_call, their_iterations=limit)
    assert rival / method >= 3

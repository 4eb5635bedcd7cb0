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
# `complete` stops by itself, on the residual, which understates the error a little.
TOLERANCE = ERROR / 2


@pytest.mark.parametrize("kappa", [1, 10, 100])
def test_against_pymanopt(kappa, side_by_side, report):
    target, seen = section_8_problem(kappa)
    stored, solve = seen.to_coo(), runpy.run_path(str(ADAPTER))["solve"]

    def ours(limit):
        # A fresh mask, so that its index structures are paid for on both sides.
        fresh = seen.subset(slice(None), seen.rate)
        options = Options(max_iterations=limit)
        return METHODS["adaptive"](fresh, 10, np.random.default_rng(0), options).best.point

    def theirs(limit):
        factors = solve(stored, 10, np.random.default_rng(0), tolerance=0, max_iterations=limit)
        return LowRank.from_factors(*factors)

    def cut_short(solver, most):
        """The solver stopped at its first iterate within the error, as if it saw the target."""
        limit = bisect_left(range(most), True, 1, key=lambda k: error(solver(k), target) <= ERROR)
        assert error(solver(limit), target) <= ERROR
        return lambda: solver(limit)

    def completed():
        result = mcverify.complete(stored, 10, tolerance=TOLERANCE)
        return LowRank(result.u, result.s, result.v)

    assert error(completed(), target) <= ERROR
    method, whole_call, rival = side_by_side(cut_short(ours, 16), completed, cut_short(theirs, 128))
    report(speedup=rival / method, through_complete=rival / whole_call)
    assert rival / method >= 3

"""The whole call of `complete` against pymanopt's conjugate gradients, each from its own start."""

import runpy
from bisect import bisect_left
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import mcverify
from mcverify.solver import LowRank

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

    def ours(**options):
        result = mcverify.complete(stored, 10, **options)
        assert result.converged
        return LowRank(result.u, result.s, result.v)

    def theirs(limit):
        return solve(stored, 10, np.random.default_rng(0), tolerance=0, max_iterations=limit)

    def is_within(limit):
        return error(LowRank.from_factors(*theirs(limit)), target) <= ERROR

    # pymanopt is stopped at its first iterate within the error, as if it saw the target.
    limit = bisect_left(range(64), True, 1, key=is_within)
    assert is_within(limit)
    calls = partial(ours, tolerance=TOLERANCE), ours
    assert all(error(call(), target) <= ERROR for call in calls)
    same_error, defaults, rival = side_by_side(*calls, partial(theirs, limit))
    report(speedup=rival / same_error, with_defaults=rival / defaults, seconds=same_error)
    assert rival / same_error >= 3

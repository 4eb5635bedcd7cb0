"""A solver whose faults come and go."""

import itertools

import numpy as np
import pytest

from mcverify.harness.claims.discovery import discover
from mcverify.harness.claims.subjects import BuiltIn, register
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.evidence.plans import run_check
from mcverify.harness.running.scheduling import execute
from mcverify.harness.running.workers import InProcess


def checked(claim_id, name, third_answer):
    calls = itertools.count(1)

    def solve(observed, rank, rng):
        if next(calls) == 3:
            return third_answer(observed)
        return BuiltIn("adaptive")(observed, rank, rng)

    (claim,) = discover().select([claim_id]).claims
    job = Job(claim, claim.check(name), Settings(solver=register(solve)))
    ((_, found),) = execute([run_check(job, control=False)], InProcess())
    return found


@pytest.mark.parametrize(
    ("claim", "check"),
    [("valid_output", "finite-of-that-rank"), ("recovery", "spectra"), ("recovery", "error")],
)
def test_one_nan_fails_with_its_case(claim, check):
    found = checked(claim, check, lambda observed: np.full(observed.shape, np.nan))
    assert found.result.verdict == "fail"
    assert "returned NaN" in found.result.reason
    assert "did not repeat" in found.result.reason
    assert found.case.arrays or found.case.trial


def test_one_exception_is_reported_as_the_solvers_own():
    result = checked("valid_output", "finite-of-that-rank", lambda observed: 1 / 0).result
    assert (result.verdict, result.blame) == ("error", "solver")
    assert result.reason.startswith("SolverError: the solver raised ZeroDivisionError")

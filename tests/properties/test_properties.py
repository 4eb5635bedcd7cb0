"""Each property fails the fault that it is about, and passes good solvers."""

import sys
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pytest

from mcverify import faults
from mcverify.completion import Completion
from mcverify.harness import Trial
from mcverify.harness.claims.bounds import BadAnswer
from mcverify.harness.claims.discovery import discover
from mcverify.harness.claims.solvers import Counted, Solver
from mcverify.harness.claims.subjects import BuiltIn
from mcverify.solver import Pipeline
from mcverify.solver.methods import METHODS
from mcverify.strategies.problems import random_problem

EXAMPLES = Path(__file__).parents[2] / "examples"
PROPERTIES = discover(("mcverify.properties",))


def only_check(results):
    ((check,),) = (claim.checks for claim in results.claims)
    return check


def test_every_id_is_its_modules_name():
    assert all(c.id == c.name and c.label == "Property" for c in PROPERTIES.claims)


def test_the_pymanopt_example_passes(run):
    pytest.importorskip("pymanopt")
    spec = f"{EXAMPLES}/pymanopt_solver.py:solve"
    assert run(spec, "observed_zeros", "reproducibility").exit_status == 0


def test_the_replaced_part_example_passes(run):
    spec = f"{EXAMPLES}/replaced_part.py:pipeline"
    assert run(spec, "retraction", "convergence").exit_status == 0


def test_another_second_order_retraction_meets_the_contract(run):
    assert run(Pipeline(retract=faults.svd_retraction), "retraction").exit_status == 0


@pytest.mark.parametrize(
    ("solve", "verdict", "message"),
    [
        (lambda o, r, g: 1 / 0, "error", "raised ZeroDivisionError"),
        (lambda o, r, g: sys.exit(0), "error", "raised SystemExit"),
        (lambda o, r, g: np.full(o.shape, np.nan), "fail", "returned NaN"),
        (lambda o, r, g: np.full(o.shape, np.inf), "fail", "returned infinity"),
        (lambda o, r, g: np.ones(o.shape[::-1]), "fail", "wrong shape"),
        (lambda o, r, g: (np.ones((2, 1)), np.ones((1, 2))), "fail", "wrong shapes"),
        (lambda o, r, g: np.ones(o.shape, complex), "fail", "of complex128"),
        (lambda o, r, g: None, "fail", "returned NoneType"),
    ],
)
def test_a_bad_answer_gets_a_verdict_that_says_so(run, solve, verdict, message):
    results = run(solve, "valid_output")
    check = only_check(results)
    assert (check.verdict, results.exit_status) == (verdict, 1)
    assert message in check.reason


def test_a_solver_cannot_spoil_the_checks_data(run):
    def erases(observed, rank, rng):
        observed.data[:] = 0
        return np.zeros(observed.shape)

    assert [c.verdict for c in run(erases, "agreement", "input_unchanged").claims] == ["fail"] * 2


def test_a_reused_output_array_does_not_hide_a_changing_answer(run):
    kept = {}

    def counts_calls(observed, rank, rng):
        answer = kept.setdefault(observed.shape, np.zeros(observed.shape))
        answer += 1
        return answer

    assert only_check(run(counts_calls, "reproducibility")).verdict == "fail"


@pytest.mark.parametrize(
    ("parts", "method"),
    [
        ({"step_size": lambda direction, data: 1e-3}, "rgd"),
        ({"tangent_solve": lambda operator, side, accuracy: side.scaled(1e-3)}, "regularized-rgn"),
    ],
)
def test_both_methods_run_on_a_pipelines_parts(parts, method):
    problem = random_problem((48, 48), 2, 2.0, 0.5, np.random.default_rng(0))
    answers = Solver.of(Pipeline(**parts))(problem.observed, 2, 0)
    assert [name for name, a in answers.items() if problem.error(a.matrix) > 1e-6] == [method]


def figure(claim, name, subject, trials=8):
    (found,) = PROPERTIES.select([claim]).claims
    check = found.check(name)
    rngs = map(np.random.default_rng, range(trials))
    return [check.measure(Trial(check.sizes[0], rng, rng), subject) for rng in rngs]


def test_half_the_step_shows_in_the_iterations():
    shorter = Pipeline(step_size=faults.half_step)
    before, after = (figure("convergence", "rgd-iterations", p) for p in (Pipeline(), shorter))
    assert geometric_mean(after) > 1.15 * geometric_mean(before)


def test_counts_are_reported_where_a_function_gives_them():
    def counted(observed, rank, rng):
        return Counted(np.zeros(observed.shape), iterations=7)

    assert figure("recovery", "iterations", Solver({"mine": counted}), 1) == [7]
    assert figure("recovery", "operations", Solver({"mine": counted}), 1) == [None]
    assert figure("recovery", "operations", Solver({"rgd": BuiltIn("rgd")}), 1)[0] > 1e6


def test_a_figure_does_not_pass_over_nan():
    lost = Solver({"mine": lambda observed, rank, rng: np.full(observed.shape, np.nan)})
    with pytest.raises(BadAnswer, match="mine returned NaN"):
        figure("recovery", "near-threshold", lost, 1)


def test_the_reference_run_covers_the_default_method(run, monkeypatch):
    monkeypatch.setitem(METHODS, "adaptive", lambda *_: 1 / 0)
    assert run("reference", "default_method").exit_status == 1


def test_a_false_converged_is_caught(run, monkeypatch):
    monkeypatch.setattr(Completion, "converged", True)
    assert only_check(run("reference", "honest_status")).verdict == "fail"

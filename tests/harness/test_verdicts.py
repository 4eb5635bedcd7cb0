"""The harness on toy claims whose right verdicts are known."""

import json
from collections import Counter
from dataclasses import replace

import pytest
from toy_claims import coins

from mcverify.errors import UsageError
from mcverify.harness.claims.discovery import discover
from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.evidence.calibration import calibrate
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.evidence.plans import run_check
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.results import read_results
from mcverify.harness.replay import replay
from mcverify.harness.runner import verify
from mcverify.harness.running.scheduling import execute
from mcverify.harness.running.workers import InProcess, worker_processes

TOYS = discover(("toy_claims",))
SETTINGS = Settings(replace(PROFILES["quick"], examples=40))


@pytest.fixture(scope="module")
def verified():
    return verify(TOYS, SETTINGS, InProcess())


@pytest.fixture(scope="module")
def checks(verified):
    return {check.name: check for claim in verified.results.claims for check in claim.checks}


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("true", "pass"),
        ("false", "fail"),
        ("known", "fail"),
        ("cannot-fail", "inconclusive"),
        ("below-rounding", "inconclusive"),
        ("not-a-number", "fail"),
        ("breaks-down", "fail"),
        ("raises", "error"),
        ("never-fails", "pass"),
        ("fails-at-one-size", "fail"),
        ("borderline", "inconclusive"),
        ("must-always-hold", "fail"),
        ("condition-never-met", "inconclusive"),
        ("trivial-rate", "error"),
        ("uncalibrated", "error"),
        ("linear", "pass"),
        ("not-linear", "fail"),
        ("too-noisy", "inconclusive"),
        ("first-look", "pass"),
        ("often-at-one-size-of-eight", "inconclusive"),
        ("cannot-fail-at-one-size", "inconclusive"),
        ("right-only-on-average", "fail"),
    ],
)
def test_verdict(checks, name, verdict):
    assert checks[name].verdict == verdict, checks[name].reason


def test_details_of_the_verdicts(verified, checks):
    assert checks["cannot-fail"].control == "missed"
    assert checks["below-rounding"].cases == 0
    assert checks["raises"].blame == "suite"
    (unsettled,) = {s.trials for s in checks["borderline"].sizes if s.verdict == "inconclusive"}
    assert unsettled == 4 * checks["never-fails"].sizes[0].trials
    by_size = [(size.verdict, size.failures) for size in checks["fails-at-one-size"].sizes]
    assert by_size == [("pass", 0), ("fail", 40)]
    claims = {claim.id: claim for claim in verified.results.claims}
    assert claims["T.2"].deferred == ["later"]
    assert claims["unloadable"].verdict == "error"


def test_counterexample_is_minimal(checks):
    assert checks["false"].worst.sides.left == 5


@pytest.mark.parametrize(
    ("names", "status"),
    [
        (["true", "known"], 0),
        (["true", "false", "raises"], 1),
        (["raises", "borderline"], 2),
        (["true", "borderline"], 3),
    ],
)
def test_exit_status(verified, checks, names, status):
    claim = verified.results.claims[0].model_copy(update={"checks": [checks[n] for n in names]})
    assert verified.results.model_copy(update={"claims": [claim]}).exit_status == status


def test_results_are_strict_json_and_read_back_whole(verified, tmp_path):
    verified.save(tmp_path)
    text = (tmp_path / "results.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail)["schema"] == 1
    assert read_results(tmp_path) == verified.results


@pytest.mark.parametrize(
    "name", ["true", "false", "never-fails", "fails-at-one-size", "second-look"]
)
def test_replay_gives_the_same_sides(verified, checks, name, tmp_path):
    verified.save(tmp_path)
    path = tmp_path / checks[name].worst.file
    outcome = replay(SavedCase.read(path), path, TOYS, "reference")
    assert outcome.left == pytest.approx(checks[name].worst.sides.left, rel=1e-9, abs=0)
    assert outcome.violated == (checks[name].verdict == "fail")


def test_replay_refuses_a_case_that_breaks_the_hypotheses(verified, checks, tmp_path):
    saved = verified.cases[checks["true"].worst.file].model_copy(deep=True)
    saved.arrays["target"]["mu"] = 0.5
    with pytest.raises(UsageError, match="hypothesis"):
        replay(saved, tmp_path, TOYS, "reference")


def test_results_do_not_depend_on_workers_or_selection(verified):
    def measured(results):
        untimed = {"checks": {"__all__": {"seconds", "traceback"}}}
        return {claim.id: claim.model_dump(exclude=untimed) for claim in results.claims}

    with worker_processes(2) as workers:
        parallel = verify(TOYS, SETTINGS, workers).results
    assert measured(parallel) == measured(verified.results)
    alone = verify(TOYS.select(["coins"]), SETTINGS, InProcess()).results
    assert measured(alone)["T.2"] == measured(verified.results)["T.2"]
    other = verify(TOYS.select(["coins"]), replace(SETTINGS, seed=1), InProcess()).results
    assert other.claims[0].checks[0].samples != alone.claims[0].checks[0].samples


def test_calibration_brackets_a_known_constant():
    (claim,) = TOYS.select(["coins"]).claims
    job = Job(claim, claim.check("uncalibrated"), SETTINGS)
    ((_, found),) = execute([calibrate(job)], InProcess())
    low, high = found.interval
    assert 5 < low < 9.21 < high < 17
    assert found.used > high


def test_a_shared_trial_is_prepared_once_and_a_costly_size_takes_fewer(checks):
    (claim,) = TOYS.select(["coins"]).claims
    coins.PREPARED.clear()
    jobs = [Job(claim, claim.check(name), SETTINGS) for name in ("first-look", "second-look")]
    list(execute([run_check(job, control=False) for job in jobs], InProcess(), at_once=1))
    assert Counter(coins.PREPARED) == {100: 40, 1000: 14}
    first, second = checks["first-look"], checks["second-look"]
    assert first.worst_ratio == pytest.approx(2 * second.worst_ratio)
    assert [size.accept[1] for size in first.sizes] == [0.1, 0.3]
    assert first.accept[1] == 0.3


def test_a_retired_check_is_not_run_but_replays(verified, checks, tmp_path):
    assert "gone" not in checks
    saved = verified.cases[checks["never-fails"].worst.file].model_copy(update={"check": "gone"})
    assert replay(saved, tmp_path, TOYS, "reference").left == saved.trial.size.n

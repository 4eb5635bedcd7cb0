"""Comparing runs, on results made to order."""

import numpy as np
import pytest

from mcverify.cli import main
from mcverify.errors import UsageError
from mcverify.harness.formats.results import (
    CheckResult,
    ClaimResult,
    Effect,
    Measure,
    Results,
    Samples,
)
from mcverify.studies.comparison import compare
from mcverify.studies.comparison.differences import in_failure_rate

RATIO, SUCCESS = Effect(scale="ratio", matters=1.15), Effect(scale="success", matters=0.15)


def run(values=(), effect=RATIO, verdict="pass", claim_ids=("a",), failed=(), **details):
    check = CheckResult(
        name="c", kind="probability", evidence="calibrated", verdict=verdict, reason=""
    )
    check.accept, check.cases, check.failures = (0, 0.1), 40, len(failed)
    check.control = "rejected"
    check.samples = Samples(values=[0.5] * 40, failed=list(failed))
    measures = [Measure(name="m", effect=effect, sizes=["small", "large"], values=list(values))]
    claims = [
        ClaimResult(id=key, name=key, verdict=verdict, checks=[check], measures=measures)
        for key in claim_ids
    ]
    return Results(**{"profile": "quick", "seed": 0, "solver": "x", **details}, claims=claims)


def iterations(seed, spread=0.1):
    return np.tile([20, 200], 12) * np.exp(np.random.default_rng(seed).normal(0, spread, 24))


@pytest.mark.parametrize(
    ("factor", "status"),
    [
        (1.3, "worse"),
        (0.7, "better"),
        (1.05, "unchanged"),
        (1 + 1e-6, "unchanged"),
        (1, "unchanged"),
    ],
)
def test_a_change_must_matter(factor, status):
    assert compare(run(iterations(0)), run(factor * iterations(0))).status == status


def test_unpaired_runs_are_compared_within_each_size():
    comparison = compare(run(iterations(0)), run(1.3 * iterations(1), seed=1))
    assert (comparison.paired, comparison.status) == (False, "worse")


def test_noise_is_inconclusive_and_rarely_an_alarm():
    statuses = [
        compare(run(iterations(2 * k, 0.5)), run(iterations(2 * k + 1, 0.5), seed=1)).status
        for k in range(40)
    ]
    assert statuses.count("inconclusive") >= 38


def test_multiplicity_is_corrected():
    old, new = [1] * 40, [0] * 8 + [1] * 32  # McNemar's p is 0.008
    assert compare(run(old, SUCCESS), run(new, SUCCESS)).status == "worse"
    many = run(old, SUCCESS, claim_ids="abc"), run([0] + [1] * 39, SUCCESS, claim_ids="abc")
    many[1].claims[0] = run(new, SUCCESS).claims[0]
    assert compare(*many).status == "inconclusive"


def test_paired_interval_covers():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(500):
        old = rng.random(40) < 0.3
        new = old | (rng.random(40) < 1 / 7)  # the rate rises by 0.1
        low, high = in_failure_rate(1.0 * old, 1.0 * new, paired=True).interval
        covered += low <= 0.1 <= high
    assert covered / 500 > 0.93


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ("pass", "fail", "worse"),
        ("pass", "error", "worse"),
        ("pass", "inconclusive", "inconclusive"),
        ("inconclusive", "inconclusive", "unchanged"),
        ("fail", "pass", "better"),
    ],
)
def test_verdicts(old, new, status):
    assert compare(run(verdict=old), run(verdict=new)).status == status


def test_more_failures_of_a_check_that_already_failed():
    old, new = run(verdict="fail", failed=range(18)), run(verdict="fail", failed=range(38))
    assert compare(old, new).status == "worse"


def test_a_known_failure_that_becomes_an_error_is_worse():
    old, new = run(verdict="fail"), run(verdict="error")
    for results in (old, new):
        results.claims[0].checks[0].known = "false as stated"
    assert compare(old, old).exit_status == 0
    assert compare(old, new).exit_status == 1


def test_a_failure_that_an_error_had_hidden_is_worse():
    assert compare(run(verdict="error"), run(verdict="fail")).status == "worse"


@pytest.mark.parametrize(
    ("factor", "status"), [(1, "inconclusive"), (0.5, "inconclusive"), (2, "worse")]
)
def test_the_few_trials_that_still_give_a_figure_do_not_clear_a_solver(factor, status):
    survivors = [*factor * iterations(0)[:6], *[None] * 18]
    assert compare(run(iterations(0)), run(survivors)).status == status


def test_what_vanished_is_reported():
    comparison = compare(run(iterations(0), claim_ids="ab"), run([None] * 24))
    assert comparison.exit_status == 3
    notes = {(change.claim, change.item): change.note for change in comparison.changes}
    assert "vanished" in notes["b", ""]
    assert "too few" in notes["a", "m"]


@pytest.mark.parametrize(
    ("details", "reason"),
    [
        ({"profile": "deep"}, "profile"),
        ({"partial": True}, "interrupted"),
        ({"claim_ids": "z"}, "common"),
    ],
)
def test_refusals(details, reason):
    with pytest.raises(UsageError, match=reason):
        compare(run(), run(**details))


def test_command_reports_in_terminal_markdown_and_html(tmp_path, capsys):
    run(iterations(0)).write(tmp_path / "old.json")
    run(1.3 * iterations(0)).write(tmp_path / "new" / "results.json")
    out = tmp_path / "out"
    assert (
        main(["compare", str(tmp_path / "old.json"), str(tmp_path / "new"), "--out", str(out)]) == 1
    )
    texts = [(out / name).read_text() for name in ("summary.md", "study-comparison.html")]
    assert all("times 1" in text and "worse" in text for text in [*texts, capsys.readouterr().out])

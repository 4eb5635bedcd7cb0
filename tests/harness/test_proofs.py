"""A toy proof whose right verdicts are known, from its file to the report."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from mcverify import cli
from mcverify.harness import Erratum, Proof, supported
from mcverify.harness.claims.discovery import discover
from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.equations import EQUATIONS
from mcverify.harness.formats.results import read_results
from mcverify.harness.runner import verify
from mcverify.harness.running.workers import InProcess
from mcverify.harness.scalars import deciding
from mcverify.report import proofs
from mcverify.report.markdown import summary_markdown
from mcverify.report.pages import html_pages
from mcverify.studies.comparison import compare

TESTS = Path(__file__).parents[1]
TOYS = TESTS / "toy_proofs"
SETTINGS = Settings(replace(PROFILES["quick"], examples=20, evaluations=0))


@pytest.fixture(scope="module")
def verified():
    return verify(discover((), (TOYS,)), SETTINGS, InProcess())


@pytest.fixture(scope="module")
def steps(verified):
    return {step.name: step for claim in verified.results.claims for step in claim.steps}


def only(results, *ids):
    return results.model_copy(update={"claims": [c for c in results.claims if c.id in ids]})


@pytest.mark.parametrize(
    ("name", "verdict", "reason"),
    [
        ("true", "pass", ""),
        ("false", "fail", "counterexample at x = "),
        ("contradictory", "inconclusive", "contradict each other"),
        ("true-twin", "inconclusive", "missed its control"),
        ("idle-premise", "inconclusive", "missed its control"),
        ("idle-constant", "inconclusive", "missed its control"),
        ("not-inherited", "fail", "does not follow"),
        ("lemma-misused", "fail", "does not follow"),
        ("true-erratum", "inconclusive", "listed as false"),
        ("searched", "pass", ""),
        ("searched-false", "fail", "Counterexample"),
        ("searched-true-twin", "inconclusive", "missed its control"),
        ("sampled", "pass", ""),
        ("sampled-false", "fail", "trials failed"),
        ("left", "not-applicable", "It is prose."),
        ("loading", "error", "has the symbol y"),
    ],
)
def test_verdicts(steps, name, verdict, reason):
    assert steps[name].verdict == verdict
    assert reason in steps[name].reason


def test_slack_brackets_the_true_limit_and_gives_the_constant(verified, steps):
    (slack,) = steps["repaired"].slack
    assert slack.refuted < 10 / 3 < slack.proved < 3.335
    (constant,) = only(verified.results, "P.2").claims[0].supported
    assert (constant.value, constant.from_n, constant.loses_most) == (slack.proved, 4, "repaired")
    assert only(verified.results, "P.1").claims[0].supported == []


def test_a_constant_without_a_limit_is_not_replaced_by_the_next():
    proof = Proof(positive={"x": "x"})
    step = proof.step("two", "", "-[5]*x < 0 and x <= [2]", given=[proof.hypothesis("x <= 1")])
    with pytest.raises(ValueError, match="limit to its first constant"):
        supported(step)


def test_the_limit_is_on_work_and_reaching_it_is_inconclusive(monkeypatch):
    proof = Proof(real={"x": "x", "y": "y"})
    check = proof.step("mean", "", "[2]*x*y <= x**2 + y**2").check
    options, choose = set(), deciding.z3.Solver.set
    monkeypatch.setattr(deciding.z3.Solver, "set", lambda *a: (options.add(a[1]), choose(*a)))
    assert check.decided().verdict == "pass"
    assert options == {"rlimit"}
    monkeypatch.setattr(deciding, "RESOURCE_LIMIT", 1)
    assert check.decided().verdict == "inconclusive"


def test_mistakes_in_writing_a_proof_are_refused():
    proof = Proof(real={"x": "x"})
    wrong = proof.step("wrong", "", "x < 0", erratum=Erratum(why="", repair="", survives=True))
    for message, name, formula, more in [
        ("no false twin", "a", "x <= x", {}),
        ("the paper lacks", "a", "x <= x + [1]", {"labels": ["eq:none"]}),
        ("use its repair", "a", "x < [1]", {"given": [wrong]}),
        ("another proof", "a", "x < [1]", {"given": [Proof().hypothesis("0 < 1")]}),
        ("is taken", "wrong", "x <= x + [1]", {}),
    ]:
        with pytest.raises(ValueError, match=message):
            proof.step(name, "", formula, **more)


def test_steps_set_the_exit_status_and_the_headline_but_not_the_verdict(verified):
    assert {claim.verdict for claim in verified.results.claims} == {"pass"}
    statuses = [only(verified.results, key).exit_status for key in ("P.1", "P.2", "P.3")]
    assert statuses == [1, 0, 2]
    headline = summary_markdown(only(verified.results, "P.1"), []).splitlines()[0]
    assert "✗" in headline
    assert "steps of proofs did not pass" in headline


def test_an_erratum_is_a_known_failure_at_the_head_of_the_report(verified, tmp_path):
    results = only(verified.results, "P.2")
    pages = dict(html_pages(tmp_path, results, []))
    banner, first, *_ = pages["index.html"].split("<section")[1:]
    assert "1 erratum in the proofs" in banner
    for words in ('id="errata"', "Step 1", "Three &lt;b&gt;is too few.", "result survives"):
        assert words in first
    assert "- 1 proved exactly, given their premises\n- 1 found false" in summary_markdown(
        results, []
    )
    assert summary_markdown(results, []).split("\n## ")[1].startswith("Errata")


def test_an_equation_is_checked_only_if_all_its_steps_are(verified):
    total = proofs.totals(verified.results.claims)
    assert (total.checked, total.equations, total.equations_by_how) == (1, 67, {"searched": 1})
    assert [(label, step.name) for label, _, step in total.left] == [
        ("eq:local-rgd-eta-bound", "left")
    ]


def test_a_group_of_equations_counts_once_all_its_parts_do(verified):
    parts = [label for label, one in EQUATIONS.items() if one.number in ("68a", "68b")]
    (claim,) = only(verified.results, "P.2").model_copy(deep=True).claims
    for labels, count in ((parts[:1], 1), (parts, 3)):
        claim.steps[-1].labels = labels
        assert proofs.totals([claim]).checked == count


def test_steps_are_stored_and_read_back(verified, tmp_path):
    verified.save(tmp_path)
    stored = json.loads((tmp_path / "results.json").read_text())["claims"][0]["steps"]
    assert all({"labels", "how", "verdict"} <= step.keys() for step in stored)
    first = {
        "labels": ["eq:local-rgd-eta-bound", "eq:local-rgd-one-step"],
        "how": "proved",
        "verdict": "pass",
    }
    assert first.items() <= stored[0].items()
    again = read_results(tmp_path / "results.json")
    assert [c.steps for c in again.claims] == [c.steps for c in verified.results.claims]


def test_released_results_open_without_steps():
    files = list(TESTS.glob("released/*/results.json"))
    assert files
    assert not any(claim.steps for file in files for claim in read_results(file).claims)


def test_a_claim_that_the_user_lists_as_known_excuses_its_failed_steps():
    catalogue = discover((), (TOYS,)).select(["P.4"])
    for known, status in (({}, 1), ({"P.4": "We know."}, 0)):
        results = verify(catalogue, replace(SETTINGS, known=known), InProcess()).results
        assert results.exit_status == status


def test_compare_sees_a_step_that_broke(verified):
    old = only(verified.results, "P.2")
    new = old.model_copy(deep=True)
    assert compare(old, new).exit_status == 0
    new.claims[0].steps[-1].verdict = "fail"
    assert compare(old, new).exit_status == 1


@pytest.mark.parametrize("name", ["false", "searched-false", "sampled-false", "too-small"])
def test_a_failed_step_replays(verified, steps, name, tmp_path, capsys):
    verified.save(tmp_path)
    assert cli.main(["replay", str(tmp_path / steps[name].worst.file), "--claims", str(TOYS)]) == 1
    assert "is violated" in capsys.readouterr().out


def test_z3_loads_only_when_a_step_runs():
    code = (
        "import sys, mcverify; from mcverify.harness.claims.discovery import discover; "
        "assert any(claim.proof.steps for claim in discover().claims); "
        "assert 'z3' not in sys.modules"
    )
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def test_the_example_in_the_manual_is_proved():
    page = (TESTS.parent / "docs/contributing/proofs.md").read_text()
    code = page.split("```python\n")[1].split("```")[0]
    names = {}
    exec(code, names)
    assert supported(names["small"]) == 4.158  # 6 log 2

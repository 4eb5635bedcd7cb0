"""What the pages tell a reader of the paper: each sentence must follow from the results."""

import re

import pytest
from report.synthetic import failed_check, make_check, make_claim, make_results, with_curves

from mcverify.harness.formats.results import SizeSummary, StepResult
from mcverify.report import accounts, write_report
from mcverify.report.limits import not_tested
from mcverify.report.markdown import summary_markdown
from mcverify.report.prose import symbols_html
from mcverify.report.terms import terms_of

SPLIT = [
    SizeSummary(label=label, trials=40, facts={"p": p, "q": q, "subsets": 8})
    for label, p, q in [
        ("n=640, r=1, mu=1, kappa=1", 0.475, 0.08),
        ("n=416, r=2, mu=1, kappa=1e+06, total p near 1", 0.999, 0.48),
    ]
]
THEOREM = make_claim("3.2", make_check("envelope", "probability", sizes=SPLIT, cases=80))


def test_a_check_states_its_sizes_and_rates():
    assert accounts.what_ran(THEOREM.checks[0]) == (
        "It ran 80 independent trials. They had n from 416 to 640, r from 1 to 2, mu = 1 and kappa "
        "from 1 to 1,000,000. The sampling rate was from 0.475 to 0.999 in all, and from 0.08 to "
        "0.48 in each subset."
    )


def test_the_limit_of_each_size_is_stated():
    sizes = [
        size.model_copy(update={"accept": (0, x)})
        for size, x in zip(SPLIT, (0.02, 0.4), strict=True)
    ]
    assert "2% to 40%" in accounts.to_pass(make_check("a", "probability", sizes=sizes))


def test_failures_within_a_pass_are_not_hidden():
    check = make_check("tail", "probability", failures=2, worst_ratio=1.5, unresolved=7)
    assert accounts.outcome(check).startswith("2 of the trials failed")
    assert "Another 7 did not count" in accounts.what_ran(check)
    assert accounts.outcome(failed_check()) == failed_check().reason


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "^Yes"),
        ({"control": "missed"}, "^That was not shown.*should have failed"),
        ({"control": "missed", "control_reason": ""}, "^That was not shown.*not run"),
    ],
)
def test_only_a_rejected_control_shows_that_a_check_can_fail(changes, words):
    assert re.search(words, accounts.control(make_check("a", **changes)))


@pytest.mark.parametrize(
    ("results", "words"),
    [
        (make_results(THEOREM), "only 1 of the paper's 33 results"),
        (make_results(THEOREM), "only that it is below 10%"),
        (make_results(THEOREM), "only at r = 1, mu = 1 and kappa = 1, with n = 640."),
        (make_results(THEOREM, partial=True), "interrupted"),
        (make_results(THEOREM, solver="mine.py:parts"), "paper's own algorithm was not run"),
        (make_results(make_claim("5.1"), solver="mine.py:f"), "parts that this solver lacks"),
        (make_results(make_claim("mine", make_check("a"))), "None of the paper's"),
        (make_results(make_claim("5.1", make_check("a"), deferred=["b"])), "1 costly check was"),
    ],
)
def test_what_was_not_tested(results, words):
    assert words in " ".join(not_tested(results))


def test_a_run_without_random_trials_names_no_limit_of_theirs():
    (sentence,) = not_tested(make_results(make_claim("5.1", make_check("a"))))
    assert "only 1 of" in sentence


def test_the_summary_has_the_order_of_the_first_screen():
    step = StepResult(labels=[], how="proved", verdict="pass", control="rejected")
    cost = make_claim("2.2", make_check("a"), topic="cost", amendment="Add this.", steps=[step])
    summary = summary_markdown(make_results(cost, THEOREM), [])
    headings = ["Errata", "How much of the proofs was checked", "What was not tested", "Claims"]
    assert re.findall("^## (.*)", summary, re.M) == headings
    assert summary.index("| 1 with a measured constant |") < summary.index("## Errata")
    assert summary.index("| Lemma 3.2 |") < summary.index("| Lemma 2.2 |")


def test_an_amended_result_says_first_that_it_is_false_as_worded(tmp_path):
    claim = make_claim("F.1", make_check("cost"), failed_check(known="Why."), amendment="Add this.")
    claim.verdict = "pass"
    write_report(tmp_path, make_results(claim), [])
    page = (tmp_path / "claim-F.1.html").read_text(encoding="utf-8")
    order = ["false as worded", "1 check passed", "Add this.", "Counterexample to"]
    assert re.findall("|".join(order), page) == order


def test_a_page_draws_its_curves_and_says_which_trials_they_are(tmp_path):
    check = with_curves(([0, -2], [0, -1]), ([0, -3], [0, -1]))
    write_report(tmp_path, make_results(make_claim("4.1", check), make_claim("5.1")), [])
    drawn, bare = ((tmp_path / f"claim-{k}.html").read_text("utf-8") for k in ("4.1", "5.1"))
    assert "Drawn are 2 of the 500 trials" in drawn
    assert 'id="curves"' not in bare


def test_a_page_defines_the_words_that_it_uses():
    claim = make_claim("5.1", plain="", tested="Each line of the\n mask, outlined.")
    assert [term for term, _ in terms_of(claim)] == ["mask", "line"]


@pytest.mark.parametrize(
    ("plain", "html"),
    [
        ("mu r sigma_r, n^2", "\u03bc r \u03c3<sub>r</sub>, n<sup>2</sup>"),
        ("C_1 over 24 * 2^15", "C<sub>1</sub> over 24 · 2<sup>15</sup>"),
        (
            "much beta in step_size or eta_bound <b>",
            "much beta in step_size or eta_bound &lt;b&gt;",
        ),
    ],
)
def test_plain_text_gets_the_papers_symbols(plain, html):
    assert symbols_html(plain) == html

"""The headline, JUnit and Markdown: nothing looks greener than it is."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from report.synthetic import experiment, failed_check, make_check, make_claim, make_results

from mcverify.report import study_markdown, text
from mcverify.report.junit import junit_xml
from mcverify.report.wording import headline

PASSED = make_claim("5.1", make_check("rows"))
KNOWN = make_claim("E.4", failed_check(known="False at r = 1."))
LAW = make_claim("5.6", make_check("rows"), make_check("law", evidence="scaling"))
AMENDED = make_claim("F.1", make_check("cost"), failed_check(known="False at a fixed rate."))
AMENDED.verdict, AMENDED.standing, AMENDED.amendment = "pass", "amended", "With p of least order."
UNSURE = make_claim("5.6", make_check("tail", verdict="inconclusive"))
MIXED = make_claim("E.4", failed_check(known="False."), make_check("a", verdict="inconclusive"))


@pytest.mark.parametrize(
    ("results", "tone", "words"),
    [
        (
            make_results(PASSED, LAW),
            "pass",
            "2 results of the paper, 1 passed as stated and 1 as a law",
        ),
        (make_results(AMENDED), "pass", "1 passed as amended"),
        (make_results(PASSED.model_copy(update={"id": "a"})), "pass", "The claim passed"),
        (make_results(PASSED, KNOWN), "known", "1 passed as stated and 1 has a known failure"),
        (make_results(PASSED, UNSURE), "inconclusive", "1 inconclusive"),
        (make_results(MIXED), "inconclusive", "1 inconclusive"),
        (make_results(PASSED, partial=True), "inconclusive", "interrupted"),
        (make_results(make_claim("5.1")), "inconclusive", "Nothing was checked"),
        (make_results(), "inconclusive", "Nothing was checked"),
        (make_results(KNOWN, make_claim("5.2", failed_check())), "fail", "1 failed"),
    ],
)
def test_headline_and_junit_agree_with_the_exit_status(results, tone, words):
    status, sentence = headline(results)
    assert status.key == tone
    assert words in sentence
    root = ElementTree.fromstring(junit_xml(results, Path()))
    is_red = root.get("failures") != "0" or root.get("errors") != "0"
    assert is_red == (results.exit_status != 0)


def test_junit_tells_the_verdicts_apart(failing_report):
    root = ElementTree.parse(failing_report / "junit.xml").getroot()
    outcomes = {case.get("name"): case[0] for case in root.iter("testcase")}
    totals = [root.get(name) for name in ("tests", "failures", "errors", "skipped")]
    assert totals == ["9", "2", "2", "2"]
    assert "mcverify replay" in outcomes["5.2 sharp-bound [as-stated]"].text
    assert outcomes["5.6 tail [calibrated]"].get("type") == "inconclusive"
    known = outcomes["E.4 transport [as-stated]"]
    assert (known.tag, known.get("message")) == ("skipped", "known failure: False at $r = 1$.")


def test_junit_spells_out_control_characters(hostile_report):
    root = ElementTree.parse(hostile_report / "junit.xml").getroot()
    assert r"\x00\x1b[31m" in root.find(".//failure").get("message")


def test_markdown_keeps_strings_as_text(hostile_report):
    source = (hostile_report / "summary.md").read_text(encoding="utf-8")
    blocks = MarkdownIt().enable("table").parse(source)
    kinds = {token.type for block in blocks for token in [block, *(block.children or [])]}
    assert "table_open" in kinds
    assert not kinds & {"html_block", "html_inline", "link_open", "image"}
    assert sum(block.type == "heading_open" and block.tag == "h1" for block in blocks) == 1


def test_summary_leads_with_what_did_not_pass(failing_report):
    source = (failing_report / "summary.md").read_text(encoding="utf-8")
    assert source.startswith("# mcverify: ✗ Of 7 claims, 2 failed")
    assert source.index("**✗ fail** Lemma 5.2") < source.index("## Findings")
    assert r"$`p \ge 2^{15}" in source


def test_a_study_in_markdown():
    assert "| ✓ pass | RGD is linear. | 0.5 \\[0.4, 0.6\\] |" in study_markdown(experiment())


def test_numbers_keep_the_digits_that_matter():
    assert text.ratio(1 + 2e-16) == "1.000"
    assert text.ratio(1 + 2e-6, exceeds=True) == "1 + 2e-6"
    assert text.interval((1.9998, 2.0003)) == "[1.9998,\xa02.0003]"
    assert [text.number(x) for x in (1e-4, 2.5e-4, 1e10)] == ["1e-4", "2.5e-4", "1e10"]
    assert text.number(425_000) == "425,000"

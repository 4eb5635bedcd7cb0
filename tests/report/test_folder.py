"""What `write_report` leaves in a folder."""

import html
import re
import shlex
from urllib.parse import unquote

import pytest
from report.synthetic import (
    experiment,
    failed_check,
    make_check,
    make_claim,
    make_results,
    save_cases,
)

from mcverify.errors import UsageError
from mcverify.report import write_report
from mcverify.report.font import FONT_FILE


def read(path):
    return path.read_text(encoding="utf-8")


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("report", ["passing_report", "failing_report", "hostile_report"])
def test_no_link_is_broken(request, report):
    folder = request.getfixturevalue(report)
    pages = {path.name: read(path) for path in folder.glob("*.html")}
    for name, content in pages.items():
        for link in re.findall(r'<a [^>]*href="([^"]*)"', content):
            file, _, anchor = link.partition("#")
            assert (folder / unquote(file or name)).is_file(), (name, link)
            assert not anchor or f'id="{anchor}"' in pages[file or name], (name, link)
        assert f'href="{name}"' in pages["index.html"]


def test_a_full_report_is_complete_and_small(passing_report):
    pages = [read(path) for path in passing_report.glob("claim-*.html")]
    assert len(pages) == 54
    assert len(list(passing_report.glob("study-*.html"))) == 8
    assert sum(len(re.findall('<svg[^>]* class="(plot|ratios)"', page)) for page in pages) == 131
    assert not any('class="latex"' in page for page in pages)
    assert sum(path.stat().st_size for path in passing_report.iterdir()) < 5e6


def test_ids_cannot_leave_the_folder(hostile_report):
    assert names(hostile_report.parent) == {"report"}
    assert all(re.fullmatch(r"\w[\w.-]*", name) for name in names(hostile_report))


def test_similar_ids_get_a_page_each(tmp_path):
    write_report(tmp_path, make_results(*map(make_claim, ["a/b", "a_b", "A_B"])), [])
    assert len({path.name.lower() for path in tmp_path.glob("claim-*")}) == 3


def test_only_stale_files_of_its_own_are_removed(tmp_path):
    write_report(tmp_path, make_results(make_claim("5.1"), make_claim("5.2")), [experiment("old")])
    foreign = {"claim-notes.html", "study-plan.html", "results.json"}
    for name in foreign:
        (tmp_path / name).write_text("mine")
    (tmp_path / "claim-5.1.html").rename(tmp_path / "kept.html")
    write_report(tmp_path, None, [experiment("new")])
    written = {"index.html", "summary.md", "study-new.html", FONT_FILE}
    assert names(tmp_path) == foreign | written | {"kept.html"}
    assert 'id="claims"' not in read(tmp_path / "index.html")
    assert "## New" in read(tmp_path / "summary.md")


@pytest.mark.parametrize(
    ("solver", "options"), [("reference", []), ("my file.py:f", ["--solver", "my file.py:f"])]
)
def test_replay_command_can_be_pasted(tmp_path, solver, options):
    folder = tmp_path / "it's my report"
    results = make_results(make_claim("5.2", failed_check("a b")), solver=solver)
    save_cases(folder, results)
    write_report(folder, results, [])
    command = re.search(r"<code>(mcverify replay.*?)</code>", read(folder / "claim-5.2.html"))[1]
    assert shlex.split(html.unescape(command))[2:] == [str(folder / "cases" / "a b.npz"), *options]


@pytest.mark.parametrize("file", ["cases/absent.npz", "../outside.npz", "x" * 300])
def test_a_case_that_is_not_in_the_folder_is_not_linked(tmp_path, file):
    (tmp_path / "outside.npz").touch()
    check = failed_check()
    check.worst.file = file
    write_report(tmp_path / "report", make_results(make_claim("5.2", check)), [])
    page = read(tmp_path / "report" / "claim-5.2.html")
    assert "not in this folder" in page
    assert "download" not in page


@pytest.mark.parametrize(("solver", "warned"), [("reference", False), ("mine.py:solver", True)])
def test_a_failure_of_another_solver_is_not_laid_on_the_paper(tmp_path, solver, warned):
    write_report(tmp_path, make_results(make_claim("5.2", failed_check()), solver=solver), [])
    assert ("the fault may be the solver's" in read(tmp_path / "claim-5.2.html")) == warned


def section(folder, id_):
    return re.search(f'<section id="{id_}">.*?</section>', read(folder / "index.html"), re.S)[0]


def test_the_index_counts_numbered_results_apart(passing_report):
    scope = "33 numbered results of the paper, 1 unnumbered statement, 20 properties of the solver"
    assert scope in read(passing_report / "index.html")


def test_findings_of_experiments_and_failures_lead_and_then_the_main_theorems(tmp_path):
    lemma = make_claim("2.2", make_check("a"), findings=["Loose."], topic="cost")
    theorem = make_claim("3.1", make_check("a"), findings=["One. In detail.", "Two."])
    failed = make_claim("5.2", failed_check(), findings=["False."])
    study = experiment()
    study.findings[0].verdict = "fail"
    write_report(tmp_path, make_results(lemma, theorem, failed), [study])
    found = re.findall(
        r"RGD is linear|False|One|In detail|Two|Loose", section(tmp_path, "findings")
    )
    assert found == ["RGD is linear", "False", "One", "Two", "Loose"]


def test_an_allowed_excess_is_a_frequency_and_not_a_bar(tmp_path):
    tail = make_check("tail", "probability", failures=2, worst_ratio=1.5)
    write_report(tmp_path, make_results(make_claim("7.2", tail)), [])
    assert "2 of 500 trials" in section(tmp_path, "tightness")
    assert 'class="bar' not in section(tmp_path, "tightness")


def test_the_constants_name_the_checks_left_to_a_larger_profile(tmp_path):
    claim = make_claim("4.3", make_check("a", "probability"), deferred=["at-worst"])
    write_report(tmp_path, make_results(claim), [])
    assert "at-worst" in section(tmp_path, "constants")


def test_the_same_results_give_the_same_bytes(tmp_path):
    results = make_results(make_claim("5.2", failed_check(), uses=["5.1", "B.1"]))
    for name in "ab":
        write_report(tmp_path / name, results, [])
    for name in names(tmp_path / "a"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UsageError, match=r"cannot write the report to .*file"):
        write_report(tmp_path / "file", None, [])

"""The manual's links, commands and examples. Longer examples are run beside what they document."""

import importlib
import re
import shlex
from pathlib import Path

import pytest

from mcverify import cli
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.job import Settings
from mcverify.harness.runner import verify
from mcverify.harness.running.workers import InProcess

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, languages):
    return re.findall(rf"```(?:{languages})\n(.*?)```", page.read_text(), re.DOTALL)


@every_page
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
    assert page == PAGES[0] or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text()


def test_every_command_in_the_manual_parses(monkeypatch):
    for name in cli.COMMANDS:
        module = importlib.import_module(f"mcverify.cli.commands.{name}")
        monkeypatch.setattr(module, "run", lambda args: 0)
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh|console"))
    lines = re.findall(r"^(?:\$ )?mcverify (.*)", text, re.MULTILINE)
    assert len(lines) > 10
    for line in lines:
        assert cli.main(shlex.split(line, comments=True)) == 0, line


def test_readme_example_recovers_its_matrix():
    (code,) = blocks(PAGES[0], "python")
    names = {}
    exec(code, names)
    assert names["result"].converged
    assert abs(names["result"].to_dense() - names["truth"]).max() < 1e-8


def test_one_file_adds_a_claim(tmp_path, monkeypatch):
    (code,) = blocks(ROOT / "docs/contributing/adding-a-claim.md", "python")
    (tmp_path / "added_claims").mkdir()
    (tmp_path / "added_claims/contraction.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    results = verify(discover(("added_claims",)), Settings(), InProcess()).results
    assert [(claim.id, claim.verdict) for claim in results.claims] == [("X.1", "pass")]

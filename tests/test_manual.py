"""The manual's links, commands and examples. Longer examples are run beside what they document."""

import importlib
import re
import shlex
from contextlib import nullcontext
from pathlib import Path

import pytest

from mcverify import cli
from mcverify.cli import running
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.job import Settings
from mcverify.harness.runner import verify
from mcverify.harness.running.workers import InProcess
from mcverify.solver import manifold

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, languages):
    return re.findall(rf"```(?:{languages})\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def links(page):
    """Each local link's file, and the heading that it names."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_page_is_at_most_two_links_from_the_readme():
    listed = [target for target, _ in links(PAGES[0]) if target in PAGES]
    assert set(PAGES[1:]) <= {target for page in (PAGES[0], *listed) for target, _ in links(page)}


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
    code, formula_test = blocks(ROOT / "docs/contributing/adding-a-claim.md", "python")
    exec(formula_test, {})
    (tmp_path / "added_claims").mkdir()
    (tmp_path / "added_claims/contraction.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    results = verify(discover(("added_claims",)), Settings(), InProcess()).results
    assert [(claim.id, claim.verdict) for claim in results.claims] == [("X.1", "pass")]


def wording(output):
    """Without spacing, and without the figures, which depend on the version of Hypothesis."""
    figures = r"(?<![\d.])(?!5\.[34][ ,])\d+(\.\d+)?(e[-+]\d+)?"
    return " ".join(re.sub(figures, "#", output.replace("\u2500", "")).split())


def test_the_walkthrough_goes_as_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # The edit is made to the loaded function, which only this process can see.
    monkeypatch.setattr(running, "worker_processes", lambda jobs: nullcontext(InProcess()))
    file = "mcverify/solver/manifold.py"
    source, statuses = (ROOT / file).read_text(encoding="utf-8"), []

    def load(text):
        code = next(
            each
            for each in compile(text, manifold.__file__, "exec").co_consts
            if getattr(each, "co_name", "") == "retract"
        )
        monkeypatch.setattr(manifold.retract, "__code__", code)

    for block in blocks(ROOT / "docs/walkthrough.md", "console|diff"):
        if block.startswith("-"):
            old, new = (line[1:] for line in block.splitlines())
            assert source.count(old) == 1
            load(source.replace(old, new))
        for command, shown in re.findall(r"^\$ (.*)\n([^$]*)", block, re.MULTILINE):
            if command == f"git restore {file}":
                load(source)
                continue
            statuses.append(cli.main(shlex.split(command)[1:]))
            pattern = ".*".join(re.escape(wording(part)) for part in shown.split("..."))
            printed = wording(capsys.readouterr().out).replace("\\", "/")
            assert re.fullmatch(pattern, printed), printed
    assert statuses == [0, 1, 1, 0]

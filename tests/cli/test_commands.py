"""The commands, as a user calls them."""

import io
import json
import subprocess
import sys

import pytest

from mcverify.cli import main
from mcverify.harness.claims.discovery import discover


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["verify", "9.9"], "unknown claim '9.9'"),
        (["verify", "--profile", "slow"], "invalid choice"),
        (["verify", "--fast"], "unrecognized"),
        (["verify", "--jobs", "0"], "whole number"),
        (["verify", "--seed", "-1"], "whole number"),
        (["verify", "--solver", "nowhere:solve"], "nowhere"),
        (["verify", "5.3", "--out", "file/report"], "cannot write"),
        (["replay", "absent.json"], "cannot read"),
        (["replay", "file"], "not JSON"),
        (["calibrate", "5.3"], "sampling constant"),
        (["report", "."], "results.json"),
        (["frobnicate"], "invalid choice"),
        ([], "required"),
    ],
)
def test_bad_usage_gets_one_line_and_does_nothing(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("text")
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [("import os; os._exit(0)", "died with exit status 0"), ("while True: pass", "time limit")],
)
def test_a_solver_that_dies_or_hangs_on_import_is_refused(source, cause, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    words = [sys.executable, "-m", "mcverify", "verify", "--solver", "mine.py:solve"]
    limit = ["--time-limit", "1"] if cause == "time limit" else []
    ended = subprocess.run(words + limit, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert ended.returncode == 2
    (line,) = ended.stderr.splitlines()
    assert cause in line
    assert not (tmp_path / "reports").exists()


def test_a_broken_part_fails_and_its_case_replays(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "from mcverify import faults, solver\nbad = solver.Pipeline(retract=faults.svd_retraction)"
    )
    assert main(["verify", "5.3", "--solver", "mine.py:bad", "--jobs", "1", "--out", "out"]) == 1
    printed = capsys.readouterr().out
    assert "left side" in printed
    command, *_ = [line.split()[1:] for line in printed.splitlines() if "mcverify replay" in line]
    assert main(command) == 1
    assert main([*command[:2], "--solver", "reference"]) == 0
    assert main(command[:2]) == 2
    assert {"results.json", "index.html", "junit.xml", "summary.md"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }
    assert not (tmp_path / ".hypothesis").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"schema": 1, "prof', "cut short"),
        ("[]", "schema"),
        (json.dumps({"schema": 1, "profile": "quick"}), "seed"),
        (json.dumps({"schema": 2}), "upgrade"),
    ],
)
def test_report_names_what_is_wrong_with_a_results_file(content, cause, tmp_path, capsys):
    (tmp_path / "results.json").write_text(content)
    assert main(["report", str(tmp_path)]) == 2
    assert cause in capsys.readouterr().err


def test_list_selects_by_number_module_and_folder(capsys):
    assert main(["list", "4.1", "population-exact", "sampling"]) == 0
    ids = {line.split()[0] for line in capsys.readouterr().out.splitlines()}
    assert {"4.1", "5.3", "5.6"} <= ids
    assert "5.2" not in ids


@pytest.fixture
def saved_case(tmp_path, monkeypatch):
    """A copy of a committed worst case whose check calls the solver's projection."""
    monkeypatch.chdir(tmp_path)
    (claim,) = discover().select(["5.2"]).claims
    path = tmp_path / "case.json"
    path.write_bytes(claim.data_file("sharp-bound", "case").read_bytes())
    return path


@pytest.mark.parametrize("error", ["RuntimeError('no \N{GREEK SMALL LETTER MU}')", "SystemExit(0)"])
def test_replay_says_that_the_solver_raised(error, saved_case, monkeypatch):
    solver = saved_case.with_name("raising.py")
    solver.write_text(
        "from mcverify.solver import Pipeline\n"
        f"def project(*_): raise {error}\n"
        "parts = Pipeline(project=project)",
        encoding="utf-8",
    )
    log = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", log)
    assert main(["replay", "case.json", "--solver", f"{solver}:parts"]) == 1
    assert error.partition("(")[0].encode() in log.buffer.getvalue()


@pytest.mark.parametrize("damage", [None, {"offset": {"shape": [1], "values": [0.0]}}])
def test_replay_of_a_damaged_case_gets_one_line(damage, saved_case, capsys):
    content = json.loads(saved_case.read_text())
    content["arrays"] = damage and content["arrays"] | damage
    saved_case.write_text(json.dumps(content))
    assert main(["replay", "case.json"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "save it again" in line

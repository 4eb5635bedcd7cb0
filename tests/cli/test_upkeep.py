"""`calibrate` and `tighten`, on claims whose right answers are known."""

import shutil
from contextlib import nullcontext
from pathlib import Path
from uuid import uuid4

import pytest

from mcverify.cli import main, upkeep
from mcverify.harness import project
from mcverify.harness.claims.discovery import discover
from mcverify.harness.formats.constants import ConstantFile
from mcverify.harness.running.workers import InProcess


@pytest.fixture(autouse=True)
def toys(tmp_path, monkeypatch):
    """A copy of the toy claims, so that `--write` leaves the originals alone."""
    folder = tmp_path / f"toys_{uuid4().hex}"  # imports are cached by name
    shutil.copytree(Path(__file__).parents[1] / "toy_claims", folder)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(project, "discover", lambda paths: discover((folder.name,)))
    monkeypatch.setattr(upkeep, "worker_processes", lambda jobs: nullcontext(InProcess()))
    return folder


@pytest.mark.parametrize("command", ["calibrate", "tighten"])
def test_a_module_that_does_not_load_is_not_passed_over(command, capsys):
    assert main([command, "--check", "uncalibrated"]) == 2
    assert "unloadable did not load" in capsys.readouterr().err


def test_calibrate_replaces_a_damaged_constant(toys, capsys):
    path = toys / "data" / "coins.uncalibrated.constant.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text("<<<<<<< HEAD")
    assert main(["calibrate", "coins", "--write"]) == 0
    assert "unreadable" in capsys.readouterr().out
    low, high = ConstantFile.read(path).calibration.interval
    assert low < 9.21 < high


def test_a_bug_in_a_claim_is_no_failed_calibration(toys):
    source = toys / "coins.py"
    source.write_text(source.read_text().replace("trial.rng.exponential()", "trial.mistyped"))
    assert main(["calibrate", "coins"]) == 2


@pytest.mark.parametrize(
    ("check", "status"), [("false", 1), ("known", 0), ("raises", 2), ("below-rounding", 3)]
)
def test_exit_status_of_tighten(check, status):
    assert main(["tighten", "searches", "--check", check, "--evaluations", "0"]) == status

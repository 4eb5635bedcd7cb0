"""Another project under the gate, set up outside the checkout from `examples/own_project`."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mcverify.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_project"
SOME = ["agreement", "scaling", "full_data", "--jobs", "1"]


@pytest.fixture
def project(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path / "mine")
    monkeypatch.chdir(tmp_path / "mine")
    return tmp_path / "mine"


def mcverify(*words, cwd=None):
    """In a process of its own, since the solver's file changes between the runs."""
    command = [sys.executable, "-B", "-m", "mcverify", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=cwd)
    return done.returncode, done.stdout + done.stderr


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_from_green_to_red_and_back(project):
    status, said = mcverify("verify", *SOME, "--update-baseline")
    assert status == 0, said
    assert "Known: The ridge is absolute" in said
    baseline = (project / "baseline.json").read_bytes()

    edit(project / "als.py", "SWEEPS = 20", "SWEEPS = 2")
    status, said = mcverify("verify", *SOME, "--update-baseline")
    assert (status, (project / "baseline.json").read_bytes()) == (1, baseline)
    assert "relative residual" in said
    assert "allowed 1e-05" in said
    status, said = mcverify(
        "replay", "reports/latest/cases/agreement.observed-entries.json", "--save", "case.npz"
    )
    assert status == 1, said
    with np.load(project / "case.npz") as case:
        assert case["matrix"].shape == case["mask"].shape
        assert np.linalg.matrix_rank(case["matrix"]) == case["rank"]

    # From a folder inside the project, and with the known failure mended too.
    edit(project / "als.py", "SWEEPS = 2", "SWEEPS = 20")
    edit(project / "als.py", "RIDGE = 1e-9", "RIDGE = 1e-30")
    status, said = mcverify("verify", *SOME, cwd=project / "claims")
    assert status == 0, said
    assert "take it off the list" in said
    assert "1 better" in said


@pytest.mark.parametrize(
    ("old", "new", "words", "message"),
    [
        ("", "", [], "make one with --update-baseline"),
        ("", "", ["--tolerance", "0.5"], "not a number from"),
        ("", "", ["--known", "absent"], "unknown claim 'absent'"),
        ("", "", ["--claims", "nowhere"], "no claims at"),
        ("", "", ["--baseline", "als.py", "--update-baseline"], "not JSON"),
        ("tolerance = 1e-5", 'tolerance = "fine"', [], "tolerance must be a number"),
        ("tolerance =", "tolerence =", [], "has no setting 'tolerence'"),
        ('"The ridge is absolute, so it swamps very small data."', '""', [], "IDs and reasons"),
        ("[tool.mcverify]", "[tool.mcverify", [], "not valid TOML"),
    ],
)
def test_bad_settings_are_explained_before_any_work(project, capsys, old, new, words, message):
    edit(project / "pyproject.toml", old, new)
    assert main(["verify", *words]) == 2
    assert message in capsys.readouterr().err
    assert not (project / "reports").exists()


def test_an_update_of_some_claims_never_drops_the_others(project, capsys):
    shutil.copy(EXAMPLE.parents[1] / "tests/released/1/results.json", "baseline.json")
    assert main(["verify", "agreement", "--update-baseline"]) == 2
    assert "would lose" in capsys.readouterr().err

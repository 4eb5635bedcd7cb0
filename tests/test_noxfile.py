"""How the sessions find their Python."""

import os
import runpy
import sys
import tomllib
from pathlib import Path
from unittest.mock import Mock

import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in Pythons are shell scripts")
ROOT = Path(__file__).parents[1]


@pytest.fixture
def noxfile(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nox", Mock(session=lambda f=None, **_: f or (lambda f: f)))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path / "pyenv"))
    return runpy.run_path(str(ROOT / "noxfile.py"))


@pytest.fixture
def session():
    session = Mock(posargs=[])
    session.name = "newest"
    return session


def stand_in(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path.resolve()


@pytest.mark.parametrize("place", ["bin/python3.100", "pyenv/versions/3.100.2/bin/python"])
def test_newest_takes_the_newest_release_that_works(place, noxfile, session, tmp_path):
    wanted = stand_in(tmp_path / place, "echo cpython 3 100 2 final")
    stand_in(tmp_path / "bin/python3.99", "echo cpython 3 99 0 final")
    stand_in(tmp_path / "bin/python3.101", "echo cpython 3 101 0 beta")
    stand_in(tmp_path / "bin/python3.102", "exit 127")
    noxfile["newest"](session)
    assert session.run.call_args_list[0].args[:3] == (wanted, "-m", "venv")
    session.warn.assert_not_called()


def test_newest_says_if_there_is_no_newer_python(noxfile, session):
    noxfile["newest"](session)
    assert "no Python newer" in session.warn.call_args.args[0]
    assert session.run.call_args.args[0].name == "pytest"


def test_lowest_has_a_bound_for_everything_that_it_installs(noxfile):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["requires-python"] == ">={}.{}".format(*noxfile["OLDEST_PYTHON"])
    wanted = project["dependencies"] + project["optional-dependencies"]["test"]
    assert [requirement for requirement in wanted if ">=" not in requirement] == []

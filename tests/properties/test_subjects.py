"""Loading a solver from its spec."""

import pytest

from mcverify.errors import UsageError
from mcverify.harness.claims.subjects import load_solver
from mcverify.harness.running.workers import worker_processes
from mcverify.solver.methods import METHODS

WITH_NEIGHBOURS = """
from __future__ import annotations
import dataclasses, pickle
import numpy as np
import neighbour_absolute
from . import neighbour_relative

@dataclasses.dataclass
class Options:
    level: float = neighbour_absolute.ONE * neighbour_relative.ONE

def solve(observed, rank, rng):
    return np.full(observed.shape, pickle.loads(pickle.dumps(Options())).level)

if __name__ == "__main__":
    raise SystemExit
"""


@pytest.mark.parametrize("method", METHODS)
def test_a_built_in_method_counts_as_a_function(method, run):
    verdicts = {c.id: c.verdict for c in run(method, "input_unchanged", "damping").claims}
    assert verdicts == {"input_unchanged": "pass", "damping": "not-applicable"}


def test_a_file_with_dataclasses_and_neighbours_runs_in_a_worker(tmp_path, run):
    # Named like a module that the worker itself needs.
    (tmp_path / "statistics.py").write_text(WITH_NEIGHBOURS)
    for name in ("neighbour_absolute", "neighbour_relative"):
        (tmp_path / f"{name}.py").write_text("ONE = 1.0")
    with worker_processes(1) as workers:
        results = run(f"{tmp_path}/statistics.py:solve", "valid_output", workers=workers)
    assert results.exit_status == 0


def test_a_module_is_found_in_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "own_parts").mkdir()
    (tmp_path / "own_parts" / "all.py").write_text(
        "from mcverify.solver import Pipeline\nclass Kept:\n    parts = Pipeline(damping=abs)"
    )
    monkeypatch.chdir(tmp_path)
    assert load_solver("own_parts.all:Kept.parts").pipeline.damping is abs


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "no file"),
        ("def solve(:", "SyntaxError"),
        ("import absent_module", "No module named 'absent_module'"),
        ("import sys; sys.exit(0)", r"called sys.exit\(0\)"),
        ("other = 1", "defines no 'solve'"),
        ("solve = 1", "of type int"),
        ("from mcverify.solver import Pipeline as solve", "is a class"),
        ("def solve(observed, rank): ...", "other arguments"),
    ],
)
def test_a_file_that_does_not_load_is_explained(tmp_path, source, message):
    if source:
        (tmp_path / "mine.py").write_text(source)
    with pytest.raises(UsageError, match=message):
        load_solver(f"{tmp_path}/mine.py:solve")


@pytest.mark.parametrize("spec", ["", "rdg", "mine.py", "mine.py:", ":solve"])
def test_a_malformed_spec_gets_the_forms_and_the_methods(spec):
    with pytest.raises(UsageError, match=r"file\.py:name or one of reference, rgd"):
        load_solver(spec)


SPAWNING = """
import multiprocessing
import numpy as np
from . import neighbour

def level(x):
    return x * neighbour.ONE

def solve(observed, rank, rng):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply_async(level, [7]).get(60)
"""


@pytest.mark.parametrize("name", ["statistics.py", "my solver.v2.py"])
def test_a_file_can_start_a_spawned_pool(tmp_path, name):
    folder = tmp_path / "odd.name %41"
    folder.mkdir()
    (folder / name).write_text(SPAWNING)
    (folder / "neighbour.py").write_text("ONE = 1")
    assert load_solver(f"{folder / name}:solve").function(None, 1, None) == 7

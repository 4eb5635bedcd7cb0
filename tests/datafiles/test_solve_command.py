import csv
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import mmread

from mcverify.cli import main, ticker
from mcverify.datafiles import read_matrix

RNG = np.random.default_rng(0)
TRUTH = RNG.standard_normal((20, 2)) @ RNG.standard_normal((2, 16))
DATA = np.where(RNG.random(TRUTH.shape) < 0.7, TRUTH, np.nan)
ROWS = ["=1+1", "-5", 'say "a,b"', "[red]Zürich", *(f"r{k}" for k in range(16))]
COLUMNS = ["@cmd", *(f"c{k}" for k in range(15))]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(data):
    with Path("in.csv").open("w", encoding="utf-8", newline="") as stream:
        rows = ([name, *values] for name, values in zip(ROWS, data.tolist(), strict=True))
        csv.writer(stream).writerows([["place", *COLUMNS], *rows])


def solve(out="out.csv", *options, file="in.csv"):
    return main(["solve", file, "--rank", "2", "--out", out, *options])


@pytest.mark.parametrize("out", ["out.csv", "new/out.tsv"])
def test_a_table_keeps_its_cells_and_labels(out, capsys):
    save(DATA)
    assert solve(out, "--holdout", "0.1") == 0
    written, seen = read_matrix(Path(out)), np.isfinite(DATA)
    assert_allclose(written.matrix, TRUTH, atol=1e-9)
    assert_array_equal(written.matrix[seen], DATA[seen])
    assert (written.corner, written.labels.rows) == ("place", ["'=1+1", *ROWS[1:]])
    assert written.labels.columns == ["'@cmd", *COLUMNS[1:]]
    printed = dict(re.findall(r"^(\S+) +(\S+)", capsys.readouterr().out, re.MULTILINE))
    s = np.linalg.svd(TRUTH, compute_uv=False)
    figures = [float(printed[name]) for name in ("rank", "kappa", "rho")]
    assert figures == pytest.approx([2, s[0] / s[1], seen.sum() / 68], rel=0.01)
    assert float(printed["mu"]) > 1
    assert max(float(printed["residual"]), float(printed["held-out"])) < 1e-9


def test_other_outputs():
    save(DATA)
    assert [solve(out) for out in ("o.npy", "o.mtx", "o.npz")] == [0, 0, 0]
    with np.load("o.npz") as factors:
        product = (factors["u"] * factors["s"]) @ factors["v"].T
        assert list(factors["row_labels"]) == ROWS
    for matrix in np.load("o.npy"), mmread("o.mtx"), product:
        assert_allclose(matrix, TRUTH, atol=1e-9)


def test_undetermined_cells_stay_empty(capsys):
    data, expected = DATA.copy(), TRUTH.copy()
    data[3] = expected[3] = [1.5, *[np.nan] * 15]
    save(data)
    assert solve() == 3
    assert "row '[red]Zürich' undetermined" in capsys.readouterr().out
    assert_allclose(read_matrix(Path("out.csv")).matrix, expected, atol=1e-9)


def test_no_convergence(capsys):
    save(DATA.round(2))
    assert solve() == 1
    assert "stationary point" in capsys.readouterr().out
    assert_allclose(read_matrix(Path("out.csv")).matrix, TRUTH, atol=0.05)
    assert solve("out.csv", "--tolerance", "0.01") == 0
    save(np.where(np.eye(20, 16), TRUTH, np.nan))
    assert solve() == 1
    assert "too few samples" in capsys.readouterr().out


def test_the_input_is_never_overwritten(capsys):
    save(DATA)
    before = Path("in.csv").read_bytes()
    Path("soft.csv").symlink_to("in.csv")
    Path("hard.csv").hardlink_to("in.csv")
    Path("here").symlink_to(".")
    for out in "in.csv", "soft.csv", "hard.csv", "here/in.csv", "new/../in.csv":
        assert solve(out) == solve(out, file="soft.csv") == 2
        assert "never overwritten" in capsys.readouterr().err
    assert Path("in.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rank", "0"], "from 1 to 15"),
        (["--rank", "16"], "from 1 to 15"),
        (["--holdout", "1"], "fraction"),
        (["--holdout", "0.1", "--seed", "-1"], "seed"),
        (["--encoding", "klingon"], "unknown"),
        (["--shape", "3", "3"], "--shape"),
        (["--out", "out.xlsx"], "no output format"),
    ],
)
def test_bad_usage_leaves_the_old_output(options, cause, capsys):
    save(DATA)
    Path("out.csv").write_text("old")
    assert solve("out.csv", *options) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert Path("out.csv").read_text() == "old"


def test_a_dense_output_beyond_the_limit_is_refused(capsys):
    Path("in.csv").write_text("i,j,x\n0,0,1\n99999,99999,2\n")
    assert solve() == 2
    assert "end --out in .npz" in capsys.readouterr().err
    assert solve("out.npz") == 1


def test_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(ticker, "_FIRST_SECONDS", 0.01)
    shown, deadline = "", time.monotonic() + 30
    with ticker.ticking() as note:
        note("iteration 7")
        while "iteration 7" not in shown and time.monotonic() < deadline:
            time.sleep(0.01)
            shown += capsys.readouterr().err
    assert "s] iteration 7" in shown


def test_the_command_loads_no_heavy_package():
    code = "import sys, mcverify.cli.commands.solve; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pandas", "mcverify.harness", "hypothesis", "rich"} & set(done.stdout.split())


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (",a,b,year\nx,1,2,3\ny,2,,6\nTotal,3,2,9\n", "row 'Total' and column 'year'"),
        ("row,col,value\n1,2001,1\n2,2001,2\n3,2002,2\n", "--row-labels"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 1 7.0", "may be cut off"),
    ],
)
def test_a_likely_misreading_gets_a_note(content, note, capsys):
    Path("in.csv").write_text(content)
    solve()
    assert re.search(f"^note .*{note}", capsys.readouterr().out, re.MULTILINE)


def test_an_existing_output_keeps_its_link_and_permissions():
    save(DATA)
    Path("private.csv").touch(mode=0o600)
    Path("out.csv").symlink_to("private.csv")
    assert solve() == 0
    assert_allclose(read_matrix(Path("private.csv")).matrix, TRUTH, atol=1e-9)
    assert Path("private.csv").stat().st_mode & 0o777 == 0o600

"""Interruptions, lost workers, full disks and clusters, with real processes."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from mcverify.cli import main
from mcverify.cli.running import owning

# A solver whose 130th retraction in a process can be held up.
SOLVER = """
import itertools, os, pathlib, time
from mcverify.solver import Pipeline
calls = itertools.count()
def retract(step):
    if next(calls) == 130 and pathlib.Path("hold").exists():
        pathlib.Path("pid.tmp").write_text(f"{os.getpid()} {os.getppid()}")
        pathlib.Path("pid.tmp").rename("held")
        while pathlib.Path("hold").exists():
            time.sleep(0.05)
    return Pipeline().retract(step)
solver = Pipeline(retract=retract)
"""
# A claim of many cheap batches, with five retractions a trial.
CLAIM = """
from mcverify.harness import Bound, Claim, Control, Size
from mcverify.solver import LowRank
claim = Claim("T.1", title="Steps", plain="", statement="", tested="")
@claim.with_high_probability([Size(8), Size(16)], "", control=Control.tightened(1e-9))
def short_steps(trial, solver):
    point = LowRank.from_factors(*trial.rng.standard_normal((2, trial.size.n, 1)))
    for _ in range(5):
        point = solver.retract(solver.project(point, point.to_dense() / 100))
    return Bound(point.s[0], 1000)
"""
VERIFY = ["verify", "T.1", "--claims", "steps.py", "--solver", "mine.py:solver"]
VERIFY += ["--jobs", "1", "--out", "out"]


def measured(folder):
    claims = json.loads((folder / "results.json").read_text())["claims"]
    return [{**check, "seconds": 0} for claim in claims for check in claim["checks"]]


def start(*words):
    command = [sys.executable, "-m", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def prepare(folder):
    (folder / "mine.py").write_text(SOLVER)
    (folder / "steps.py").write_text(CLAIM)


def start_and_hold(folder, *extra):
    """Start a run, wait until a worker is held in the middle of it, and return its process IDs."""
    (folder / "hold").touch()
    run = start("mcverify", *VERIFY, *extra)
    deadline = time.monotonic() + 200
    while not (folder / "held").exists():
        assert run.poll() is None, run.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return run, [int(word) for word in (folder / "held").read_text().split()]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    prepare(folder)
    subprocess.run([sys.executable, "-m", "mcverify", *VERIFY], cwd=folder, check=True)
    return measured(folder / "out")


@pytest.fixture(autouse=True)
def _interruptible():
    """A job that a shell starts in the background ignores Ctrl-C, and so would its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def here(tmp_path, monkeypatch):
    prepare(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_interrupted_run_is_marked_and_resumes_past_a_damaged_batch(here, unbroken, capsys):
    run, _ = start_and_hold(here)
    run.send_signal(signal.SIGINT)
    assert "partial" in run.communicate()[0]
    assert run.returncode == 130
    assert json.loads((here / "out/results.json").read_text())["partial"]
    assert "interrupted" in (here / "out/index.html").read_text()
    (here / "hold").unlink()
    damaged, *intact = (here / "out/.resume").iterdir()
    damaged.write_text(damaged.read_text().replace('"failed": false', '"failed": true'))
    assert intact
    assert main(VERIFY) == 0
    assert f"{len(intact)} stored batches were reused" in capsys.readouterr().err
    assert measured(here / "out") == unbroken
    assert not (here / "out/.resume").exists()


def test_killed_worker_changes_nothing(here, unbroken):
    run, (worker, _) = start_and_hold(here)
    os.kill(worker, signal.SIGKILL)
    (here / "hold").unlink()
    assert run.wait() == 0, run.stdout.read()
    assert measured(here / "out") == unbroken


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("while True: pass", "time limit"),
        ("os._exit(7)", "exit status 7"),
        ("os.kill(os.getpid(), 9)", "signal 9"),
        ("print('noise'); raise KeyError('mine')", "KeyError"),
    ],
)
def test_a_solver_that_hangs_dies_or_raises_gets_a_verdict(here, body, reason):
    (here / "bad.py").write_text(
        f"import os\nfrom mcverify.solver import Pipeline\ndef retract(step):\n    {body}\n"
        "solver = Pipeline(retract=retract)"
    )
    limit = "3" if reason == "time limit" else "300"
    assert (
        main(["verify", "5.3", "--solver", "bad.py:solver", "--time-limit", limit, "--out", "o"])
        == 1
    )
    (check,) = measured(here / "o")
    assert (check["verdict"], check["blame"]) == ("error", "solver")
    assert reason in check["reason"]
    assert (here / "o/index.html").exists()


def test_second_run_in_a_folder_is_refused(here, capsys):
    with owning(here / "out"):
        assert main(VERIFY) == 2
    assert "another run" in capsys.readouterr().err


def test_last_good_report_survives_a_full_disk_and_an_interruption(here, monkeypatch, capsys):
    def files():
        found = (path for path in (here / "out").rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in found if "partial" not in path.parts}

    assert main(["verify", "5.3", "--out", "out"]) == 0
    before, room = files(), iter(range(5))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert main(["verify", "5.3", "--seed", "1", "--out", "out"]) == 2
    assert "No space" in capsys.readouterr().err
    monkeypatch.setattr("mcverify.harness.runner.execute", lambda *_: signal.raise_signal(2))
    assert main(["verify", "5.3", "--restart", "--out", "out"]) == 130
    assert files() == before
    assert (here / "out/partial/index.html").exists()
    assert main(["compare", "out/results.json", "out"]) == 2
    assert "was interrupted" in capsys.readouterr().err


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_unreachable_scheduler(here, capsys):
    assert main([*VERIFY, "--scheduler", f"tcp://127.0.0.1:{free_port()}"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot reach" in line


def test_cluster_with_a_worker_killed_midway_matches_a_local_run(here, unbroken):
    port = str(free_port())
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny", *local]
    cluster = [start("distributed.cli.dask_scheduler", "--port", port, *local)]
    try:
        assert any("Scheduler at" in line for line in cluster[0].stdout)
        cluster += [start(*worker), start(*worker)]
        run, (_, dask_worker) = start_and_hold(here, "--scheduler", address)
        assert dask_worker in [process.pid for process in cluster[1:]]
        os.kill(dask_worker, signal.SIGKILL)
        (here / "hold").unlink()
        assert run.wait(300) == 0, run.stdout.read()
    finally:
        for process in cluster:
            process.kill()
    assert measured(here / "out") == unbroken

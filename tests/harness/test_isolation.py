"""A worker that dies while a process of its solver lives on."""

import os

import pytest
from filelock import FileLock

from mcverify.harness.running.scheduling import Task
from mcverify.harness.running.workers import Processes

FORKS_AND_DIES = """
import fcntl, os, pathlib, time

def crash(folder):
    lock = open(f"{folder}/lock", "w")
    fcntl.flock(lock, fcntl.LOCK_EX)
    if child := os.fork():
        pathlib.Path(folder, "child").write_text(str(child))
        os._exit(7)
    time.sleep(20)
    os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_neither_hides_the_crash_nor_outlives_it(tmp_path, monkeypatch):
    (tmp_path / "forking_solver.py").write_text(FORKS_AND_DIES)
    monkeypatch.syspath_prepend(tmp_path)
    from forking_solver import crash

    workers = Processes(1)
    try:
        fault = workers.run(Task(crash, {"folder": str(tmp_path)}, time_limit=10))
    finally:
        workers.close()
    assert "exit status 7" in fault.message
    # The child holds the lock for as long as it lives.
    with FileLock(tmp_path / "lock", timeout=5):
        pass

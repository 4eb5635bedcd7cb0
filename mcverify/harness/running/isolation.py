"""One worker process, replaced when it hangs or dies.

Library pools fail all their pending tasks when a worker is lost, cannot tell whose task it had,
and cannot start inside a Dask worker. A solver under test may do anything, so this is by hand.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from mcverify.harness.running.scheduling import Done, Fault, Task

# Threads would make the rounding depend on the machine.
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# How a process ends when something outside kills it, such as the kernel when memory runs out.
_KILLED = (-signal.SIGTERM, -9)


class Hung(Fault):
    """A task ran past its time limit."""


def _kill(process: subprocess.Popen[str]) -> None:
    """End a worker and, where there are process groups, whatever its solver started."""
    if process.returncode is None:  # afterwards its number may be another's
        _kill_group(process)
    process.kill()


def _kill_group(process: subprocess.Popen[str]) -> None:
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


class Isolated:
    """Runs one task at a time, away from this process."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: Task) -> Done | Fault:
        outcome = self._attempt(task)
        # Only a kill from outside earns a second try: a crash that comes and goes is still a crash.
        if outcome in _KILLED:
            outcome = self._attempt(task)
        if isinstance(outcome, int):
            how = f"signal {-outcome}" if outcome < 0 else f"exit status {outcome}"
            return Fault(f"the worker process died with {how}", "solver")
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                _kill(self._process)
                self._process.wait()

    def _attempt(self, task: Task) -> Done | Fault | int:
        """The outcome, or the exit status of a worker that died."""
        process = self._running()
        assert process.stdin is not None
        assert process.stdout is not None
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            _kill(process)

        reply, timer = "", threading.Timer(task.time_limit, expire)
        if process.stdout.readline():
            timer.start()
            with suppress(OSError):
                print(task.as_json(), file=process.stdin, flush=True)
                reply = process.stdout.readline()
            timer.cancel()
        elif process.wait() not in _KILLED:
            raise RuntimeError("a worker process could not start: see its error above")
        if reply.endswith("\n"):
            fields = json.loads(reply)
            return Done(**fields) if "value" in fields else Fault(**fields)
        status = process.wait()
        _kill_group(process)
        if expired.is_set():
            limit = f"{task.time_limit:g} s"
            return Hung(f"no answer within the time limit of {limit} (see --time-limit)", "solver")
        return status

    def _running(self) -> subprocess.Popen[str]:
        with self._lock:
            if self._closed:
                raise RuntimeError("the workers were closed")
            if self._process is None or self._process.poll() is not None:
                path = os.pathsep.join(entry or "." for entry in sys.path)
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "mcverify.harness.running.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=os.environ | dict.fromkeys(_ONE_THREAD, "1") | {"PYTHONPATH": path},
                    process_group=0,  # Ctrl-C is for the parent to handle
                )
            return self._process

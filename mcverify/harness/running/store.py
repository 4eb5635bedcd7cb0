"""Finished batches, kept until their run ends, so that an interrupted run can resume."""

import functools
import json
import shutil
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from mcverify.files import write_text
from mcverify.harness.running.fingerprints import digest, file_digest
from mcverify.harness.running.scheduling import Done, Fault, Task, Workers, finished

STORE_FOLDER = ".resume"


class Resuming:
    """Workers that first look for a stored result of the same task under the same code."""

    def __init__(self, workers: Workers, folder: Path, fingerprint: str) -> None:
        self._workers, self._fingerprint = workers, fingerprint
        self._folder = folder / STORE_FOLDER
        self._used: set[Path] = set()
        self._digest_now = functools.cache(file_digest)
        self.asked = self.reused = self.computed = 0

    def submit(self, task: Task) -> Future[Done | Fault]:
        key = digest(self._fingerprint, task.as_json())
        path = self._folder / f"{key}.json"
        self._used.add(path)
        self.asked += 1
        if (done := self._read(path, key)) is not None:
            self.reused += 1
            return finished(done)
        future = self._workers.submit(task)
        future.add_done_callback(functools.partial(self._keep, path, key))
        return future

    def forget(self) -> None:
        """Drop this run's batches: a run that ended is measured anew the next time."""
        with suppress(OSError):
            for path in self._used:
                path.unlink(missing_ok=True)
            self._folder.rmdir()

    def forget_all(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _keep(self, path: Path, key: str, future: Future[Done | Fault]) -> None:
        if future.cancelled() or future.exception():
            return
        self.computed += 1
        if isinstance(done := future.result(), Done):
            body = json.dumps(vars(done))
            # With the disk full the run goes on, and only this batch cannot be resumed.
            with suppress(OSError):
                write_text(path, f"{digest(key, body)}\n{body}")

    def _read(self, path: Path, key: str) -> Done | None:
        """The stored batch, unless it is missing, damaged or from code that has changed."""
        try:
            checksum, _, body = path.read_text(encoding="utf-8").partition("\n")
        except (OSError, ValueError):
            return None
        if checksum != digest(key, body):
            return None
        done = Done(**json.loads(body))
        current = all(self._digest_now(file) == seen for file, seen in done.sources.items())
        return done if current else None

"""Running tasks on a Dask cluster. Each of its workers isolates them as a local run does."""

import functools
import logging
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from mcverify.errors import UsageError
from mcverify.harness.claims.subjects import load_solver
from mcverify.harness.running.fingerprints import code_fingerprint
from mcverify.harness.running.scheduling import Done, Fault, Task, Workers
from mcverify.harness.running.workers import Processes

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30
_MAX_THREADS = 256  # of one Dask worker; a process is started only for a thread that is busy


class _Cluster:
    def __init__(self, client: Any, solver: str) -> None:
        self._client = client
        self._run = {"run": uuid4().hex, "solver": solver, "fingerprint": code_fingerprint(solver)}

    def submit(self, task: Task) -> Future[Done | Fault]:
        future: Future[Done | Fault] = Future()

        def relay(remote: Any) -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(remote.result())
                except Exception as error:
                    future.set_exception(_lost(error))

        try:
            remote = self._client.submit(_on_worker, task, **self._run, pure=False)
        except Exception as error:
            raise _lost(error) from error
        remote.add_done_callback(relay)
        # This also holds `remote`, which Dask would drop if nothing referred to it.
        future.add_done_callback(lambda _: remote.release())
        return future


def _lost(error: Exception) -> UsageError:
    if isinstance(error, UsageError):
        return error
    return UsageError(
        f"the cluster lost a batch ({error!r}): mend the cluster and run again to resume"
    )


def _on_worker(task: Task, run: str, solver: str, fingerprint: str) -> Done | Fault:
    return _processes(run, solver, fingerprint).run(task)


@functools.lru_cache(maxsize=4)
def _processes(run: str, solver: str, fingerprint: str) -> Processes:
    """Fresh processes for each run, so that none holds code from an earlier one."""
    load_solver(solver)
    if code_fingerprint(solver) != fingerprint:
        raise UsageError(
            "a Dask worker has another version of mcverify, NumPy, SciPy, Hypothesis or the "
            "solver: install the same on every machine"
        )
    return Processes(_MAX_THREADS)


@contextmanager
def dask_workers(address: str, solver: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: install mcverify with its extra `dask`") from None
    # Dask logs tracebacks of what is reported here in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    connect: Any = Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(
            f"cannot reach a Dask scheduler at {address} ({error}): start one, or mend the address"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise UsageError(f"the scheduler at {address} has no workers: start some") from None
        yield _Cluster(client, solver)
    finally:
        with suppress(OSError):
            client.close()

"""Where tasks run: in worker processes, or in this one."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from pebble import ProcessPool
from threadpoolctl import threadpool_limits

from mcverify.harness.scheduling import Done, Fault, Task, Workers, perform


class InProcess:
    """Runs each task at once, with no time limit and no protection from a crash."""

    def submit(self, task: Task) -> Future[Done | Fault]:
        future: Future[Done | Fault] = Future()
        with threadpool_limits(1):
            future.set_result(perform(task))
        return future

    def explain(self, task: Task, error: BaseException) -> Fault:
        return Fault(repr(error), "suite")


class _Processes:
    """Pebble, unlike joblib, ends a task that hangs and tells which task a dead worker had."""

    def __init__(self, pool: ProcessPool) -> None:
        self._pool = pool

    def submit(self, task: Task) -> Future[Done | Fault]:
        return self._pool.schedule(perform, args=[task], timeout=task.time_limit)

    def explain(self, task: Task, error: BaseException) -> Fault:
        if isinstance(error, TimeoutError):
            return Fault(f"no answer within the time limit of {task.time_limit:g} s", "solver")
        return Fault(f"the worker process died ({error})", "solver")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def worker_processes(jobs: int) -> Iterator[Workers]:
    """Processes with one BLAS thread each: threads would change the rounding with `jobs`."""
    context = multiprocessing.get_context("spawn")
    pool = ProcessPool(jobs, initializer=_one_thread, context=context)
    try:
        yield _Processes(pool)
    finally:
        pool.stop()  # type: ignore[no-untyped-call]
        pool.join()


def _one_thread() -> None:
    # Importing the solver, above, has loaded both NumPy's BLAS and SciPy's.
    threadpool_limits(1)

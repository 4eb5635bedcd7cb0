"""Where tasks run on this machine: in worker processes, or in this one."""

import os
import queue
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from mcverify.harness.running.isolation import Hung, Isolated
from mcverify.harness.running.scheduling import Done, Fault, Task, Workers, finished, perform

# A solver that always hangs must not cost the time limit once for every check.
_HANGS_ALLOWED = 3


class InProcess:
    """Runs each task at once, with no time limit and no protection from a crash."""

    def submit(self, task: Task) -> Future[Done | Fault]:
        with threadpool_limits(1):
            return finished(perform(task))


class Processes:
    """Worker processes, each started when it is first needed."""

    def __init__(self, jobs: int) -> None:
        self._all = [Isolated() for _ in range(jobs)]
        self._idle: queue.LifoQueue[Isolated] = queue.LifoQueue()
        for worker in self._all:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(jobs)
        self._hangs: list[Hung] = []

    def submit(self, task: Task) -> Future[Done | Fault]:
        return self._threads.submit(self.run, task)

    def run(self, task: Task) -> Done | Fault:
        if len(self._hangs) >= _HANGS_ALLOWED:
            why = f"not run, since {_HANGS_ALLOWED} batches had given {self._hangs[0].message}"
            return Fault(why, "solver")
        worker = self._idle.get()
        try:
            outcome = worker.run(task)
        finally:
            self._idle.put(worker)
        if isinstance(outcome, Hung):
            self._hangs.append(outcome)
        return outcome

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._all:
            worker.close()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def worker_processes(jobs: int) -> Iterator[Workers]:
    processes = Processes(jobs)
    try:
        yield processes
    finally:
        processes.close()

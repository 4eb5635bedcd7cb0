"""Running many plans at once. A plan asks for batches of tasks and decides from their results."""

import json
import queue
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeVar

from mcverify.errors import Inadmissible, UsageError
from mcverify.harness.claims.solvers import SolverError
from mcverify.harness.formats.results import REFERENCE

T = TypeVar("T")


@dataclass(frozen=True)
class Task:
    """A call of a module-level function. Arguments and result are plain JSON values."""

    function: Callable[..., Any]
    arguments: dict[str, Any]
    time_limit: float
    shared: bool = False  # several plans ask for it, and it is run once

    def as_json(self) -> str:
        call = [self.function.__module__, self.function.__name__, self.arguments]
        return json.dumps(call, sort_keys=True)


@dataclass(frozen=True)
class Done:
    value: Any
    seconds: float  # processor time
    sources: dict[str, str] = field(default_factory=dict)  # digests of the modules behind it


@dataclass
class Fault(Exception):
    """A task raised, hung or killed its worker. It is thrown into the plan that asked for it."""

    message: str
    blame: Literal["solver", "suite"]
    trace: str = ""

    def __post_init__(self) -> None:
        self.args = (self.message, self.blame, self.trace)

    @staticmethod
    def of(error: BaseException, solver: str) -> "Fault":
        """An exception from a check of `solver`, and whose fault it is."""
        frames = traceback.walk_tb(error.__traceback__)
        modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
        in_solver = solver != REFERENCE or any(m.startswith("mcverify.solver") for m in modules)
        in_solver |= isinstance(error, SolverError)
        ours = isinstance(error, Inadmissible | UsageError) or not in_solver
        # The frames of the harness around a solver's own exception would only bury it.
        shown = error.__cause__ if isinstance(error, SolverError) and error.__cause__ else error
        trace = "".join(traceback.format_exception(shown))
        return Fault(f"{type(error).__name__}: {error}", "suite" if ours else "solver", trace)


Plan = Generator[list[Task], list[Done], T]


class Workers(Protocol):
    def submit(self, task: Task) -> Future[Done | Fault]: ...


def finished(outcome: Done | Fault) -> Future[Done | Fault]:
    future: Future[Done | Fault] = Future()
    future.set_result(outcome)
    return future


def caught(plan: Plan[T]) -> Plan[T | Fault]:
    """The same plan, with a fault as its result instead of an exception."""
    try:
        return (yield from plan)
    except Fault as fault:
        return fault


def gather(plans: Sequence[Plan[T]]) -> Plan[list[T]]:
    """Run plans side by side as one, merging their batches."""
    results: dict[int, T] = {}
    news: dict[int, Any] = dict.fromkeys(range(len(plans)))
    while True:
        asked = {}
        for index, done in news.items():
            try:
                asked[index] = plans[index].send(done)
            except StopIteration as finished:
                results[index] = finished.value
        if not asked:
            return [results[index] for index in range(len(plans))]
        answers = iter((yield [task for tasks in asked.values() for task in tasks]))
        news = {index: [next(answers) for _ in tasks] for index, tasks in asked.items()}


def perform(task: Task) -> Done | Fault:
    """Run a task in this process."""
    started = time.process_time()
    try:
        return Done(task.function(**task.arguments), time.process_time() - started)
    except (Exception, SystemExit) as error:
        return Fault.of(error, task.arguments.get("solver", REFERENCE))


@dataclass
class _Batch:
    """The tasks that one plan is waiting for."""

    plan: int
    tasks: list[Task]
    futures: list[Future[Done | Fault]]
    # Taken in order, so that the fault reported does not depend on the workers.
    results: list[Done] = field(default_factory=list)


def execute(
    plans: Sequence[Plan[T]], workers: Workers, at_once: int | None = None
) -> Iterator[tuple[int, T]]:
    """Run the plans, yielding the index and result of each as it finishes.

    With `at_once`, no more than that many are under way, so that they finish steadily and not all
    at the end.
    """
    ready: queue.SimpleQueue[_Batch] = queue.SimpleQueue()
    waiting: dict[int, _Batch] = {}

    shared: dict[str, Future[Done | Fault]] = {}

    def submit(task: Task) -> Future[Done | Fault]:
        if not task.shared:
            return workers.submit(task)
        if (key := task.as_json()) not in shared:
            shared[key] = workers.submit(task)
        return shared[key]

    def advance(index: int, news: list[Done] | Fault | None) -> Iterator[tuple[int, T]]:
        plan = plans[index]
        try:
            if isinstance(news, Fault):
                tasks = plan.throw(news)
            else:
                tasks = next(plan) if news is None else plan.send(news)
        except StopIteration as finished:
            waiting.pop(index, None)
            yield index, finished.value
            return
        batch = waiting[index] = _Batch(index, tasks, [submit(task) for task in tasks])
        ready.put(batch)
        for future in batch.futures:
            future.add_done_callback(lambda _: ready.put(batch))

    unstarted = deque(range(len(plans)))
    while waiting or unstarted:
        if unstarted and len(waiting) < (at_once or len(plans)):
            yield from advance(unstarted.popleft(), None)
            continue
        batch = ready.get()
        if waiting.get(batch.plan) is batch and (news := _collect(batch)) is not None:
            yield from advance(batch.plan, news)


def _collect(batch: _Batch) -> list[Done] | Fault | None:
    """The batch's results, its first fault, or None while it is still running."""
    for future in batch.futures[len(batch.results) :]:
        if not future.done():
            return None
        outcome = future.result()
        if isinstance(outcome, Fault):
            for task, other in zip(batch.tasks, batch.futures, strict=True):
                if not task.shared:
                    other.cancel()
            return outcome
        batch.results.append(outcome)
    return batch.results

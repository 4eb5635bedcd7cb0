"""The reference pipeline, noting which of its parts a check calls."""

from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, TypeVar

from mcverify.harness.running.scheduling import Done, Fault, Plan, Task
from mcverify.solver import Pipeline

T = TypeVar("T")
SPEC = f"{__name__}:pipeline"

# A process runs one task at a time.
_called: set[str] = set()


def _noting(name: str, part: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        _called.add(name)
        return part(*arguments, **options)

    return call


pipeline = Pipeline(**{name: _noting(name, part) for name, part in vars(Pipeline()).items()})


def perform_noting(task: str, **arguments: Any) -> tuple[Any, list[str]]:
    """The task that runs another, and adds the parts called to its result."""
    _called.clear()
    return resolve_name(task)(**arguments), sorted(_called)


def recorded(plan: Plan[T]) -> Plan[tuple[T, frozenset[str]]]:
    """The result of a plan that runs on `SPEC`, and the parts that its tasks called."""
    parts: set[str] = set()
    try:
        tasks = next(plan)
        while True:
            try:
                batch = yield [_wrapped(task) for task in tasks]
            except Fault as fault:
                tasks = plan.throw(fault)
            else:
                parts.update(part for done in batch for part in done.value[1])
                tasks = plan.send([Done(done.value[0], done.seconds) for done in batch])
    except StopIteration as finished:
        return finished.value, frozenset(parts)


def _wrapped(task: Task) -> Task:
    name = f"{task.function.__module__}:{task.function.__name__}"
    return replace(task, function=perform_noting, arguments={"task": name, **task.arguments})

"""A first import of the user's solver, in a process that may hang or die without harm."""

from contextlib import suppress

from mcverify.errors import UsageError
from mcverify.harness.claims.subjects import load_solver
from mcverify.harness.running.scheduling import Fault, Task
from mcverify.harness.running.workers import worker_processes


def require_safe_import(spec: str, time_limit: float) -> None:
    """Here, an import that ended the process with status 0 would pass for a green run."""
    if ":" not in spec:  # built in, or malformed
        return
    with worker_processes(1) as workers:
        outcome = workers.submit(Task(try_import, {"spec": spec}, time_limit)).result()
    if isinstance(outcome, Fault):
        raise UsageError(
            f"cannot load the solver {spec!r}: on importing it, {outcome.message}; mend that, "
            "or put its script part under `if __name__ == '__main__':`"
        )


def try_import(spec: str) -> None:
    with suppress(UsageError):  # the caller's own import explains these
        load_solver(spec)

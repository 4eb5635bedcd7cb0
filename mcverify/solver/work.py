"""Operation counts, for the cost claims and for comparing solvers without a clock."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Work:
    """Arithmetic done so far.

    A product with a matrix on the mask counts its observed entries only, also where a dense
    kernel is faster; that happens above a fixed density, so the order is the same.
    """

    operations: int = 0
    cg_iterations: int = 0


_counters: ContextVar[tuple[Work, ...]] = ContextVar("counters", default=())


@contextmanager
def counting() -> Iterator[Work]:
    """Count the solver's work inside the block. Blocks may be nested."""
    work = Work()
    token = _counters.set((*_counters.get(), work))
    try:
        yield work
    finally:
        _counters.reset(token)


def tally(operations: int, cg_iterations: int = 0) -> None:
    for work in _counters.get():
        work.operations += operations
        work.cg_iterations += cg_iterations

"""The solver under test, loaded from its spec."""

import functools
import importlib
import importlib.util
import inspect
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from mcverify import _folders
from mcverify.completion import Completion, complete
from mcverify.errors import UsageError
from mcverify.harness.formats.results import REFERENCE, TOLERANCE
from mcverify.solver import Pipeline
from mcverify.solver.methods import METHODS, Options

Solve = Callable[[Any, int, np.random.Generator], Any]  # (coo_array, rank, rng) -> an estimate

# Several times what an easy problem takes. A failing run would spend minutes on the default.
_ITERATION_LIMITS = {"rgd": 500, "rgn": 80, "regularized-rgn": 80}


@dataclass(frozen=True)
class Subject:
    spec: str
    pipeline: Pipeline | None  # None where the paper's claims do not apply
    function: Solve | None = None  # set in that case
    tolerance: float = TOLERANCE  # the relative error up to which its answer counts as exact


@dataclass(frozen=True)
class BuiltIn:
    """One of `complete`'s methods as a solver function."""

    method: str
    pipeline: Pipeline = field(default_factory=Pipeline)
    max_iterations: int | None = None

    def __call__(self, observed: Any, rank: int, rng: np.random.Generator) -> Completion:
        limit = self.max_iterations or _ITERATION_LIMITS.get(self.method, Options.max_iterations)
        return complete(
            observed, rank, self.method, seed=rng, max_iterations=limit, pipeline=self.pipeline
        )


_registered: dict[str, Subject] = {}


def register(solver: Solve | Pipeline) -> str:
    """A spec for an object. It holds in this process only."""
    name = getattr(solver, "__name__", type(solver).__name__)
    spec = f"{name} (object {len(_registered) + 1})"
    _registered[spec] = _subject(spec, solver)
    return spec


@functools.cache
def load_solver(spec: str) -> Subject:
    """The solver named by `reference`, a method, `package.module:name` or `file.py:name`."""
    if spec == REFERENCE:
        return Subject(spec, Pipeline())
    if spec in METHODS:
        return Subject(spec, None, BuiltIn(spec))
    if spec in _registered:
        return _registered[spec]
    source, _, name = spec.rpartition(":")
    if not source or not all(part.isidentifier() for part in name.split(".")):
        raise UsageError(
            f"cannot load the solver {spec!r}: give package.module:name, path/to/file.py:name "
            f"or one of {', '.join([REFERENCE, *METHODS])}"
        )
    module = _load_module(spec, source)
    try:
        found = operator.attrgetter(name)(module)
    except AttributeError:
        raise UsageError(
            f"cannot load the solver {spec!r}: {source} defines no {name!r}; "
            "name a function or a Pipeline in it"
        ) from None
    return _subject(spec, found)


def subject_of(spec: str, tolerance: float) -> Subject:
    return replace(load_solver(spec), tolerance=tolerance)


def _subject(spec: str, found: Any) -> Subject:
    if isinstance(found, Pipeline):
        return Subject(spec, found)
    remedy = "give a function solve(observed, rank, rng) or a mcverify.solver.Pipeline object"
    if isinstance(found, type) or not callable(found):
        kind = "a class" if isinstance(found, type) else f"of type {type(found).__name__}"
        raise UsageError(f"the solver {spec!r} is {kind}: {remedy}")
    try:
        inspect.signature(found).bind("observed", "rank", "rng")
    except TypeError as error:
        raise UsageError(f"the solver {spec!r} has other arguments ({error}): {remedy}") from None
    except ValueError:
        pass  # a compiled function may have no signature
    return Subject(spec, None, found)


def _load_module(spec: str, source: str) -> ModuleType:
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise UsageError(f"cannot load the solver {spec!r}: no file {source}; check the path")
    try:
        module = _run_file(Path(source).resolve()) if is_file else _import(source)
    except SystemExit as error:
        raise UsageError(
            f"cannot load the solver {spec!r}: importing {source} called sys.exit({error.code!r}); "
            "put its script part under `if __name__ == '__main__':`"
        ) from error
    except Exception as error:
        raise UsageError(
            f"cannot load the solver {spec!r}: importing {source} raised "
            f"{type(error).__name__}: {error}; check the name, or mend that"
        ) from error
    return module


def _import(name: str) -> ModuleType:
    _search_also(Path.cwd())
    return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    _search_also(path.parent, Path.cwd())
    return importlib.import_module(_folders.module_name(path))


def _search_also(*folders: Path) -> None:
    # Last, so that a user's `statistics.py` cannot shadow the real one in a worker.
    sys.path += [name for name in dict.fromkeys(map(str, folders)) if name not in sys.path]
    importlib.invalidate_caches()

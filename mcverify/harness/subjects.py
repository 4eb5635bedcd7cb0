"""The solver under test, loaded from its spec."""

import functools
import importlib
import runpy
from dataclasses import dataclass

from mcverify.errors import UsageError
from mcverify.solver import Pipeline

REFERENCE = "reference"


@dataclass(frozen=True)
class Subject:
    spec: str
    pipeline: Pipeline | None  # None where the paper's claims do not apply


@functools.cache
def load_solver(spec: str) -> Subject:
    """The solver named by `reference`, `package.module:name` or `path/to/file.py:name`."""
    if spec == REFERENCE:
        return Subject(spec, Pipeline())
    source, _, name = spec.rpartition(":")
    try:
        is_file = source.endswith(".py")
        found = (runpy.run_path(source) if is_file else vars(importlib.import_module(source)))[name]
    except Exception as error:
        raise UsageError(
            f"cannot load the solver {spec!r} ({error!r}): give module:name or file.py:name"
        ) from error
    if not isinstance(found, Pipeline):
        raise UsageError(f"{spec!r} is not a Pipeline: name a mcverify.solver.Pipeline object")
    return Subject(spec, found)

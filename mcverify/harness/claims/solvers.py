"""The one way in which a property calls a completion solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcverify.completion import Completion
from mcverify.harness.claims.bounds import BadAnswer
from mcverify.harness.claims.subjects import BuiltIn, Solve, Subject
from mcverify.harness.formats.results import TOLERANCE
from mcverify.solver import Array, Pipeline

# Between them these use every part. Plain RGN uses no other, and may diverge from a fair start.
PIPELINE_METHODS = ("regularized-rgn", "rgd")


# Below this range rounding decides. Above it a rough spectral estimate would count as exact.
TIGHTEST_TOLERANCE, LOOSEST_TOLERANCE = 1e-12, 0.05


class SolverError(Exception):
    """The solver under test raised an exception."""


@dataclass(frozen=True)
class Counted:
    """What a solver function may return to have its work compared: an estimate, and counts."""

    estimate: Array | tuple[Array, Array]
    iterations: int | None = None
    cg_iterations: int | None = None
    operations: int | None = None


@dataclass(frozen=True)
class Answer:
    """A finite estimate of the right shape, and the counts that came with it."""

    matrix: Array
    counts: Mapping[str, int | None]
    handed: Any  # the solver's copy of the observations, as it left them


@dataclass(frozen=True)
class Solver:
    """A function under test, or the paper's methods on a pipeline's parts."""

    methods: Mapping[str, Solve]
    tolerance: float = TOLERANCE  # the relative error up to which an answer counts as exact

    @staticmethod
    def of(pipeline: Pipeline, methods: Sequence[str] = PIPELINE_METHODS) -> "Solver":
        return Solver({name: BuiltIn(name, pipeline) for name in methods})

    @staticmethod
    def under_test(subject: Subject) -> "Solver":
        if subject.pipeline is not None:
            return replace(Solver.of(subject.pipeline), tolerance=subject.tolerance)
        assert subject.function is not None
        return Solver({"the solver": subject.function}, subject.tolerance)

    def __call__(self, observed: Any, rank: int, seed: int) -> dict[str, Answer]:
        """Each method's answer, from a copy of the data and a generator of its own."""
        return {
            name: _answer(name, solve, observed, rank, seed) for name, solve in self.methods.items()
        }

    def first(self) -> "Solver":
        """The function itself, or regularised RGN."""
        return replace(self, methods=dict(list(self.methods.items())[:1]))

    def limited(self, iterations: int) -> "Solver":
        """With the built-in methods cut short, for checks that do not need them to converge."""
        return replace(
            self,
            methods={
                name: replace(f, max_iterations=iterations) if isinstance(f, BuiltIn) else f
                for name, f in self.methods.items()
            },
        )


def _answer(name: str, solve: Solve, observed: Any, rank: int, seed: int) -> Answer:
    handed = observed.copy()
    try:
        given = solve(handed, rank, np.random.default_rng(seed))
    except (Exception, SystemExit) as error:
        problem = f"a {observed.shape[0]} x {observed.shape[1]} problem of rank {rank}"
        raise SolverError(f"{name} raised {error!r} on {problem}") from error
    keys = ("iterations", "cg_iterations", "operations")
    counted = isinstance(given, Counted | Completion)
    counts = {key: getattr(given, key) if counted else None for key in keys}
    return Answer(_matrix(name, given, observed.shape), counts, handed)


def _matrix(name: str, given: Any, shape: tuple[int, int]) -> Array:
    if isinstance(given, Completion):
        given = given.to_dense()
    elif isinstance(given, Counted):
        given = given.estimate
    if isinstance(given, tuple | list) and len(given) == 2:
        left, right = (_real(name, factor) for factor in given)
        if not left.ndim == right.ndim == 2 or left.shape[1] != right.shape[1]:
            raise BadAnswer(
                f"{name} returned factors of the wrong shapes {left.shape} and {right.shape}, "
                f"not ({shape[0]}, r) and ({shape[1]}, r)"
            )
        matrix: Array = left @ right.T
    else:
        matrix = _real(name, given)
    if matrix.shape != shape:
        raise BadAnswer(f"{name} returned the wrong shape {matrix.shape}, not {shape}")
    if not np.isfinite(matrix).all():
        raise BadAnswer(f"{name} returned {'NaN' if np.isnan(matrix).any() else 'infinity'}")
    return matrix


def _real(name: str, given: Any) -> Array:
    """A copy, since a solver may use its array again."""
    wanted = "not a real array or a pair of factors (left, right)"
    try:
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or np.ma.is_masked(given):
        kind = f" of {given.dtype}" if isinstance(given, np.ndarray) else ""
        raise BadAnswer(f"{name} returned {type(given).__name__}{kind}, {wanted}")
    return array.astype(np.float64)

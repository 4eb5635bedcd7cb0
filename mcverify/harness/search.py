"""The search for a counterexample: the worst case known, then Hypothesis, then an optimiser."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import hypothesis
import numpy as np
from hypothesis.configuration import set_hypothesis_home_dir

from mcverify.errors import Inadmissible
from mcverify.harness import seeds
from mcverify.harness.bounds import Bound, decisive, finite
from mcverify.harness.casefiles import SavedCase, encode
from mcverify.harness.checks import Check
from mcverify.harness.claim import Claim
from mcverify.harness.climbing import climb, dimension
from mcverify.harness.discovery import load_claim
from mcverify.harness.records import Record
from mcverify.harness.results import Sides
from mcverify.harness.subjects import load_solver
from mcverify.strategies import Cases

_KEPT_QUANTILES = 101
_STARTS = 4
_SMALL = 60  # floats in a case; a climb from a larger one is slow


class Found(Record):
    """What a search saw. The worst case is the minimal counterexample if there is one."""

    cases: int
    unresolved: int
    violations: int
    violated: bool
    identity: bool = False
    ratios: list[float]
    worst_ratio: float | None = None
    sides: Sides | None = None
    summary: str = ""
    arrays: dict[str, Any] | None = None


class _Violation(Exception):
    pass


def judge_case(check: Check, cases: Cases[Any], case: Any, solver: Any) -> Bound | None:
    """Assert the hypotheses, then evaluate the check."""
    cases.require(case)
    return decisive(lambda: check.measure(case, solver), lambda: case.rounding, check.scale)


class _Search:
    def __init__(self, check: Check, cases: Cases[Any], solver: Any) -> None:
        self.check, self.cases, self.solver = check, cases, solver
        self.worst: tuple[Any, Bound] | None = None
        self.best_of_size: dict[int, tuple[float, Any]] = {}
        self.ratios: list[float] = []
        self.unresolved = self.violations = 0

    def attempt(self, case: Any) -> float:
        """Record a case and return its severity. Raises `_Violation` at a counterexample."""
        bound = judge_case(self.check, self.cases, case, self.solver)
        if bound is None:
            self.unresolved += 1
            return 0.0
        self.ratios.append(bound.ratio)
        # Hypothesis runs the minimal counterexample last, so the last one is the one to keep.
        if bound.violated or not self.worst or bound.severity > self.worst[1].severity:
            self.worst = case, bound
        if bound.violated:
            self.violations += 1
            raise _Violation
        size = dimension(case)
        if size not in self.best_of_size or bound.severity > self.best_of_size[size][0]:
            self.best_of_size[size] = bound.severity, case
        return bound.severity

    def generate(self, examples: int, seed: int, shrink: bool) -> None:
        phases = [hypothesis.Phase.generate] + [hypothesis.Phase.shrink] * shrink
        # Every setting that matters is explicit, since Hypothesis changes its defaults in CI.
        settings = hypothesis.settings(
            max_examples=examples,
            phases=phases,
            database=None,
            deadline=None,
            derandomize=False,
            print_blob=False,
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )

        def attempt(case: Any) -> None:
            self.attempt(case)

        with _scratch_home():
            hypothesis.seed(seed)(settings(hypothesis.given(self.cases.strategy)(attempt)))()

    def optimise(self, evaluations: int, rng: np.random.Generator) -> None:
        if not self.worst or self.worst[1].effect is not None:
            return
        ranked = sorted(self.best_of_size.items(), key=lambda item: -item[1][0])
        small = [case for size, (_, case) in ranked if size <= _SMALL]
        starts = (small or [self.best_of_size[min(self.best_of_size)][1]])[:_STARTS]
        for start in starts:
            climb(start, self.cases.repair, self._score, evaluations // (2 * len(starts)), rng)
        climb(self.worst[0], self.cases.repair, self._score, evaluations // 2, rng)

    def _score(self, case: Any) -> float:
        # A wild step of the optimiser can defeat the repair; that is no case at all.
        try:
            return self.attempt(case)
        except Inadmissible:
            return 0.0

    def found(self) -> Found:
        ratios = [ratio for ratio in self.ratios if np.isfinite(ratio)]
        if len(ratios) > _KEPT_QUANTILES:
            levels = np.linspace(0, 1, _KEPT_QUANTILES)
            ratios = np.quantile(ratios, levels, method="nearest").tolist()
        counts: dict[str, Any] = {
            "cases": len(self.ratios),
            "unresolved": self.unresolved,
            "violations": self.violations,
        }
        if self.worst is None:
            return Found(violated=False, ratios=[], **counts)
        case, bound = self.worst
        return Found(
            violated=bound.violated,
            identity=bound.effect is not None,
            ratios=sorted(ratios),
            worst_ratio=finite(bound.ratio),
            sides=bound.sides(),
            summary=case.summary(),
            arrays=encode(case),
            **counts,
        )


def search(
    module: str, name: str, solver: str, seed: int, examples: int, evaluations: int, control: bool
) -> dict[str, Any]:
    """The task that runs one deterministic check, or its control."""
    claim = load_claim(module)
    check = claim.check(name).under_control() if control else claim.check(name)
    assert check.cases is not None
    run = _Search(check, check.cases, claim.subject(load_solver(solver)))
    names = (seed, claim.id, name, "control" if control else "verify")
    with suppress(_Violation), np.errstate(all="ignore"):
        try:
            _try_worst_known(run, claim, control)
        except _Violation:
            if control:
                raise
        run.generate(max(10, int(examples * check.cases.effort)), seeds.derive(*names), not control)
        if evaluations and not (run.worst and run.worst[1].violated):
            run.optimise(int(evaluations * check.cases.effort), seeds.generator(*names))
    return run.found().model_dump(mode="json")


def _try_worst_known(run: _Search, claim: Claim, control: bool) -> None:
    path = claim.data_file(run.check, "case")
    # A control with cases of its own may have another kind of case.
    if path.exists() and not (control and run.check.control.cases):
        run.attempt(SavedCase.read(path).case(run.cases, path))


@contextmanager
def _scratch_home() -> Iterator[None]:
    """Keep Hypothesis's caches out of the user's folder."""
    with tempfile.TemporaryDirectory() as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)

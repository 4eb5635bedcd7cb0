"""Trying cases on one inequality, with Hypothesis and with an optimiser."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import hypothesis
import numpy as np
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import Flaky, FlakyFailure

from mcverify.errors import Inadmissible
from mcverify.harness.claims.bounds import Bound, decisive, finite
from mcverify.harness.claims.checks import Check
from mcverify.harness.evidence.climbing import climb, dimension, search_blocks
from mcverify.harness.formats.cases import encode
from mcverify.harness.formats.records import Record
from mcverify.harness.formats.results import Sides
from mcverify.strategies import Cases

_KEPT_QUANTILES = 101
_STARTS = 4
_SMALL = 60  # floats in a case; a climb from a larger one is slow
_IDENTITY_SHARE = 50  # an identity gets one block-constant case for this many evaluations


class Found(Record):
    """What a search saw. The worst case is the minimal counterexample if there is one."""

    cases: int
    unresolved: int
    violations: int
    violated: bool
    repeats: bool = True  # whether the counterexample failed again when it was run again
    identity: bool = False
    ratios: list[float]
    worst_ratio: float | None = None
    sides: Sides | None = None
    summary: str = ""
    arrays: dict[str, Any] | None = None


class Violation(Exception):
    pass


def judge_case(check: Check, cases: Cases[Any], case: Any, solver: Any) -> Bound | None:
    """Assert the hypotheses, then evaluate the check."""
    cases.require(case)
    return decisive(lambda: check.measure(case, solver), lambda: case.rounding, check.scale)


class Hunt:
    """One search for a counterexample, and all that it has seen."""

    def __init__(self, check: Check, cases: Cases[Any], solver: Any) -> None:
        self.check, self.cases, self.solver = check, cases, solver
        self.worst: tuple[Any, Bound] | None = None
        self.best_of_size: dict[int, tuple[float, Any]] = {}
        self.ratios: list[float] = []
        self.unresolved = self.violations = 0
        self.flaky = False

    def attempt(self, case: Any) -> float:
        """Record a case and return its severity. Raises `Violation` at a counterexample."""
        bound = judge_case(self.check, self.cases, case, self.solver)
        if bound is None:
            self.unresolved += 1
            return 0.0
        self.ratios.append(bound.ratio)
        # Hypothesis runs the minimal counterexample last, so the last one is the one to keep.
        milder = not self.worst or (not self.violations and bound.severity > self.worst[1].severity)
        if bound.violated or milder:
            self.worst = case, bound
        if bound.violated:
            self.violations += 1
            raise Violation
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
            try:
                hypothesis.seed(seed)(settings(hypothesis.given(self.cases.strategy)(attempt)))()
            except Flaky as error:
                # Without a violation, it is an exception that came and went.
                if not self.violations:
                    raise (
                        error.exceptions[0] if isinstance(error, FlakyFailure) else error
                    ) from None
                self.flaky = True

    def optimise(self, evaluations: int, rng: np.random.Generator) -> None:
        if not self.worst or self.worst[1].effect is not None:
            return
        ranked = sorted(self.best_of_size.items(), key=lambda item: -item[1][0])
        small = [case for size, (_, case) in ranked if size <= _SMALL]
        starts = (small or [self.best_of_size[min(self.best_of_size)][1]])[:_STARTS]
        for start in starts:
            climb(start, self.cases.repair, self._score, evaluations // (2 * len(starts)), rng)
        climb(self.worst[0], self.cases.repair, self._score, evaluations // 2, rng)

    def optimise_blocks(self, evaluations: int, rng: np.random.Generator) -> None:
        """Ascend from random block-constant cases. An identity is only tried on them."""
        blocks, repair = self.cases.blocks, self.cases.repair
        if blocks is None:
            return
        if self.worst and self.worst[1].effect is not None:
            for attempt in range(evaluations // _IDENTITY_SHARE):
                self._score(repair(blocks.build(blocks.start(1 + attempt % 3, rng))[0]))
        else:
            search_blocks(
                blocks, self._severity, lambda c: self._score(repair(c)), evaluations, rng
            )

    def _severity(self, case: Any) -> float:
        """Of a case that may break the hypotheses, and so is not recorded."""
        check = self.check
        bound = decisive(lambda: check.measure(case, self.solver), lambda: case.rounding)
        return bound.severity if bound else 0.0

    def _score(self, case: Any) -> float:
        # A wild step of the optimiser can defeat the repair; that is no case at all.
        try:
            return self.attempt(case)
        except Inadmissible:
            return 0.0

    def _fails_again(self, case: Any) -> bool:
        bound = judge_case(self.check, self.cases, case, self.solver)
        return bound is not None and bound.violated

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
            repeats=not (self.flaky or (bound.violated and not self._fails_again(case))),
            identity=bound.effect is not None,
            ratios=sorted(ratios),
            worst_ratio=finite(bound.ratio),
            sides=bound.sides(),
            summary=case.summary(),
            arrays=encode(case),
            **counts,
        )


@contextmanager
def _scratch_home() -> Iterator[None]:
    """Keep Hypothesis's caches out of the user's folder."""
    with tempfile.TemporaryDirectory() as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)

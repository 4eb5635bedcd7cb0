"""A deterministic statement: try the worst case known, then Hypothesis, then optimisers."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.bounds import Bound, Bounds
from mcverify.harness.claims.checks import Check, Control
from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.evidence import seeds
from mcverify.harness.evidence.counterexamples import Found, Hunt, Violation, judge_case
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import DID_NOT_REPEAT, Judgement, describe
from mcverify.harness.formats.cases import SavedCase, decode
from mcverify.harness.formats.digits import short
from mcverify.harness.formats.results import Samples
from mcverify.harness.running.scheduling import Plan
from mcverify.strategies.cases import C, Cases
from mcverify.theory.block_targets import block_target_of, expanded

_RESOLVED_SHARE = 0.2


def for_all(
    claim: BaseClaim,
    cases: Cases[C],
    formula: str,
    *,
    control: Control,
    known: str = "",
    aside: bool = False,
) -> Register[Callable[[C, Any], Bounds]]:
    """A deterministic statement: search the admissible cases for a counterexample.

    `known` explains a statement that is false, so that its failure does not stop CI. `aside`
    marks a check on which no conclusion rests, so that it does not set the claim's standing.
    """
    return claim.add(
        Search,
        formula=formula,
        evidence="as-stated",
        control=control,
        cases=cases,
        known=known,
        aside=aside,
    )


@dataclass(frozen=True, kw_only=True)
class Search(Check):
    kind = "search"

    cases: Cases[Any]

    def under_control(self) -> Self:
        return replace(super().under_control(), cases=self.control.cases or self.cases)

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        found = yield from hunt(job, job.settings.profile.evaluations)
        result, judgement = checked.result, judge_search(found)
        result.verdict, result.reason = judgement.verdict, judgement.reason
        result.cases, result.unresolved = found.cases, found.unresolved
        result.failures, result.identity = found.violations, found.identity
        result.worst_ratio = found.worst_ratio
        result.samples = Samples(values=[short(ratio) for ratio in found.ratios])
        if found.sides:
            job.keep(checked, found.sides, found.summary, arrays=found.arrays)

    def run_control(self, job: Job, checked: Checked) -> Plan[Judgement]:
        return judge_search((yield from hunt(job, PROFILES["standard"].evaluations, control=True)))

    def replay(self, claim_id: str, saved: SavedCase, path: Path, solver: Any) -> Bound | None:
        return judge_case(self, self.cases, saved.case(self.cases, path), solver)

    def search(self, work: Work, examples: int, evaluations: int, blocks: int) -> dict[str, Any]:
        run, effort = Hunt(self, self.cases, work.solver), self.cases.effort
        names = (work.seed, work.claim.id, self.name, "control" if work.control else "verify")
        with suppress(Violation):
            try:
                self._try_worst_known(run, work)
            except Violation:
                if work.control:
                    raise
            run.generate(max(10, int(examples * effort)), seeds.derive(*names), not work.control)
            if evaluations and not run.violations:
                run.optimise(int(evaluations * effort), seeds.generator(*names))
            if not run.violations:
                run.optimise_blocks(int(blocks * effort), seeds.generator(*names, "blocks"))
        return run.found().model_dump(mode="json")

    def expand(self, work: Work, arrays: dict[str, Any]) -> dict[str, Any] | None:
        """Evaluate a block-constant case written out. None for any other, or one too large."""
        case, blocks = decode(self.cases.kind, arrays), self.cases.blocks
        target = block_target_of(case)
        if target is None or blocks is None or target.n > blocks.n:
            return None
        bound = judge_case(self, self.cases, expanded(case), work.solver)
        return (bound or Bound(math.nan, math.nan)).sides().model_dump(mode="json")

    def _try_worst_known(self, run: Hunt, work: Work) -> None:
        path = work.claim.data_file(self.name, "case")
        # A control with cases of its own may have another kind of case.
        if path.exists() and not (work.control and self.control.cases):
            run.attempt(SavedCase.read(path).case(self.cases, path))


def hunt(
    job: Job, evaluations: int, control: bool = False, blocks: int | None = None
) -> Plan[Found]:
    """`blocks` is the evaluations for block-constant cases, by default as many again."""
    budget = {
        "examples": job.settings.profile.examples,
        "evaluations": evaluations,
        "blocks": evaluations if blocks is None else blocks,
    }
    (found,) = yield from job.ask(Search.search, [budget], control)
    return Found.model_validate(found)


def judge_search(found: Found) -> Judgement:
    if found.violated and found.sides:
        reason = f"Counterexample at {found.summary}: {describe(found.sides)}."
        return Judgement("fail", reason if found.repeats else f"{reason} {DID_NOT_REPEAT}")
    tried = found.cases + found.unresolved
    if found.cases < max(1, _RESOLVED_SHARE * tried):
        return Judgement("inconclusive", f"Only {found.cases} of {tried} cases could be resolved.")
    return Judgement("pass", f"No counterexample in {found.cases} admissible cases.")

"""Searched steps. Those of one proof that name the same cases draw them once, together."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from mcverify.harness.evidence import seeds
from mcverify.harness.evidence.counterexamples import Found, Hunt, Violation
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.evidence.search import Search, judge_search
from mcverify.harness.formats.results import REFERENCE
from mcverify.harness.running.scheduling import Plan

_SHARE = 0.5  # of the cases that a claim's own check would get
_LEAST = 30
_OPTIMISER_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class SharedSearch(Search):
    def run(self, job: Job, checked: Checked) -> Plan[None]:
        found, _ = yield from self._found(job)
        result, judgement = checked.result, judge_search(found)
        result.verdict, result.reason = judgement.verdict, judgement.reason
        result.cases, result.unresolved = found.cases, found.unresolved
        result.failures, result.identity = found.violations, found.identity
        result.worst_ratio = found.worst_ratio
        if found.sides:
            job.keep(checked, found.sides, found.summary, arrays=found.arrays)

    def run_control(self, job: Job, checked: Checked) -> Plan[Judgement]:
        seconds = job.seconds
        _, control = yield from self._found(job)
        job.seconds = seconds  # the task is the one that `run` has paid for
        if control.violated:
            return judge_search(control)
        return (yield from super().run_control(job, checked))

    def _found(self, job: Job) -> Plan[list[Found]]:
        steps = job.claim.proof.steps
        running = [s.check for s in steps if s.calls_solver or job.settings.solver == REFERENCE]
        sharing = [c for c in running if isinstance(c, SharedSearch) and c.cases is self.cases]
        profile = job.settings.profile
        call = {
            "names": [check.name for check in sharing],
            "examples": max(_LEAST, int(_SHARE * profile.examples * self.cases.effort)),
            "evaluations": int(_OPTIMISER_SHARE * profile.evaluations * self.cases.effort),
        }
        (found,) = yield from job.ask(SharedSearch.together, [call], sharing=sharing)
        return [Found.model_validate(one) for one in found[self.name]]

    def together(
        self, work: Work, names: list[str], examples: int, evaluations: int
    ) -> dict[str, Any]:
        """For each check, what its search found and what its control's did."""
        checks = [work.claim.check(name) for name in names]
        # Drawing a case asserts its hypotheses, once for all.
        admitted = replace(self.cases, require=lambda case: None)
        hunts = [Hunt(check, admitted, work.solver) for check in checks]
        controls = [Hunt(check.under_control(), admitted, work.solver) for check in checks]
        on_these = hunts + [hunt for hunt in controls if not hunt.check.control.cases]

        def try_all(case: Any, solver: Any) -> None:
            for hunt in on_these:
                if not hunt.violations:
                    with suppress(Violation):
                        hunt.attempt(case)

        drawing = Hunt(replace(self, measure=try_all), self.cases, work.solver)
        drawing.generate(examples, seeds.derive(work.seed, work.claim.id, "steps"), False)
        for hunt in hunts:
            if evaluations and not hunt.violations:
                hunt.cases = self.cases
                with suppress(Violation):
                    hunt.optimise(evaluations, seeds.generator(work.seed, hunt.check.name))
        return {
            name: [hunt.found().model_dump(mode="json") for hunt in both]
            for name, *both in zip(names, hunts, controls, strict=True)
        }

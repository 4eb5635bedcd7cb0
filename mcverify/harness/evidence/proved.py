"""A step of arithmetic: decided for all values, with a false twin as its control."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mcverify.errors import UsageError
from mcverify.harness.claims.bounds import Bound
from mcverify.harness.claims.checks import Check
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.records import Record
from mcverify.harness.formats.results import Slack, Verdict
from mcverify.harness.running.scheduling import Plan
from mcverify.harness.scalars import floats
from mcverify.harness.scalars.problems import FALSE, Problem
from mcverify.harness.scalars.terms import Term, number

if TYPE_CHECKING:
    from mcverify.harness.scalars.deciding import Decider, Decision, Limit


class Decided(Record):
    verdict: Verdict
    reason: str
    point: dict[str, str] | None = None  # a counterexample, in exact fractions
    twin: str = ""  # how the false twin was refuted, if it was
    slack: tuple[Slack, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Proved(Check):
    kind = "proved"

    problem: Problem
    twin: Problem | None  # without one, a marked constant moved past its limit is the twin
    vary: int | None = None  # the premise whose marked constants are moved, in place of the goal's

    @property
    def marks(self) -> list[Term]:
        return (self.problem.goal if self.vary is None else self.problem.premises[self.vary]).marks

    def under_control(self) -> Self:
        return self

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        decided, result = (yield from self._decided(job)), checked.result
        result.verdict, result.reason = decided.verdict, decided.reason
        result.slack = list(decided.slack)
        if decided.point is not None:
            point = {name: Fraction(text) for name, text in decided.point.items()}
            sides = self._sides(point, refuted=True).sides()
            job.keep(checked, sides, _describe(point), arrays=decided.point)

    def run_control(self, job: Job, checked: Checked) -> Plan[Judgement]:
        seconds = job.seconds
        twin = (yield from self._decided(job)).twin
        job.seconds = seconds  # the task is the one that `run` has paid for
        return Judgement("fail", twin) if twin else Judgement("pass", "No false twin was refuted.")

    def _decided(self, job: Job) -> Plan[Decided]:
        (decided,) = yield from job.ask(Proved.decide, [{}], sharing=[self])
        return Decided.model_validate(decided)

    def decide(self, work: Work) -> dict[str, Any]:
        return self.decided().model_dump(mode="json")

    def decided(self) -> Decided:
        from mcverify.harness.scalars.deciding import Decider

        decider = Decider()
        decision = decider.decide(self.problem)
        if decision.answer == "refuted":
            point = {name: decision.point[name] for name in self.problem.free_symbols}
            exact = {name: str(value) for name, value in point.items()}
            reason = f"It does not follow: counterexample at {_describe(point)}."
            return Decided(verdict="fail", reason=reason, point=exact, twin="It is false itself.")
        if decision.answer == "unknown":
            return Decided(verdict="inconclusive", reason="Z3 did not decide it within its limit.")
        match decider.decide(replace(self.problem, goal=FALSE)).answer:
            case "proved":
                reason = "Its premises contradict each other, so anything would follow."
                return Decided(verdict="inconclusive", reason=reason)
            case "unknown":
                reason = "No values were found that meet its premises."
                return Decided(verdict="inconclusive", reason=reason)
        limits = list(self._limits(decider, decision))
        if self.twin:
            false = decider.decide(self.twin).answer == "refuted"
            twin = "Its false twin is refuted." if false else ""
        else:
            twin = " ".join(f"Refuted with {float(limit.refuted):g}." for _, limit in limits)
        slack = tuple(
            Slack(paper=float(paper), proved=float(limit.proved), refuted=float(limit.refuted))
            for paper, limit in limits
        )
        return Decided(verdict="pass", reason="Proved for all values.", twin=twin, slack=slack)

    def _limits(self, decider: "Decider", proof: "Decision") -> Iterator[tuple[Fraction, "Limit"]]:
        for mark in self.marks:
            paper = mark.rational()
            if paper and (limit := decider.limit(partial(self._moved, mark), paper, proof)):
                yield paper, limit

    def _moved(self, mark: Term, value: Fraction) -> Problem:
        return self.problem.changed(mark, number(value), self.vary)

    def replay(self, claim_id: str, saved: SavedCase, path: Path, solver: Any) -> Bound | None:
        """By fractions and balls alone, so that it confirms Z3's answer in a second way."""
        try:
            stored = saved.arrays or {}
            point = {name: _fraction(stored[name]) for name in self.problem.free_symbols}
        except (LookupError, TypeError, ValueError, ZeroDivisionError) as error:
            raise UsageError(
                f"{path} holds no values for this step ({error!r}): save it again with `verify`"
            ) from None
        if self.problem.refuted_at(point):
            return self._sides(point, refuted=True)
        admissible = replace(self.problem, goal=FALSE).refuted_at(point)
        holds = admissible and self.problem.refuted_at(point) is False
        return self._sides(point, refuted=False) if holds else None

    def _sides(self, point: dict[str, Fraction], refuted: bool) -> Bound:
        """The comparison that fails by most, in floats, if they show what the exact values do."""
        try:
            values = {name: float(value) for name, value in point.items()}
            sides = floats.comparisons(self.problem.solved()[-1], values)
            with np.errstate(all="ignore"):
                left, right, _ = max(sides, key=lambda pair: pair[0] - pair[1])
            if (bound := Bound(left, right)).violated == refuted:
                return bound
        except (OverflowError, ValueError):
            pass
        return Bound(float(refuted), 0.0, label="decided exactly: 1 is false, 0 is true")


def _fraction(text: str) -> Fraction:
    # Not Fraction(text), which would expand an exponent of any size.
    return Fraction(*map(int, str(text).split("/")))


def _describe(point: dict[str, Fraction]) -> str:
    return ", ".join(f"{name} = {_short(value)}" for name, value in point.items()) or "any values"


def _short(value: Fraction) -> str:
    return str(value) if len(str(value)) <= 12 or abs(value) > 1e300 else f"{float(value):.6g}"

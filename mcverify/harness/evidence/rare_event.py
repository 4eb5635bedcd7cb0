"""A failure probability far below what plain trials can see, by estimators that must agree."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mcverify.errors import UsageError
from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.bounds import Bound
from mcverify.harness.claims.checks import Check, Control
from mcverify.harness.claims.events import RareEvent
from mcverify.harness.claims.profiles import Profile
from mcverify.harness.evidence import seeds, statistics, tails
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.digits import short
from mcverify.harness.formats.records import Record
from mcverify.harness.formats.results import Evidence, SizeSummary, worst_verdict
from mcverify.harness.formats.sizes import Size
from mcverify.harness.formats.tails import CrossCheck, Method, TailCurve
from mcverify.harness.running.scheduling import Plan
from mcverify.solver import Array

_LEAST_HITS = 20
_DISAGREE_ALPHA = 1e-5
_CURVE_POINTS = 16


def rare_event(
    claim: BaseClaim,
    sizes: Sequence[Size],
    formula: str,
    *,
    control: Control,
    compared: Sequence[Size],
    evidence: Evidence = "as-stated",
    draws: int = 1000,
    particles: int = 200,
    aside: bool = False,
) -> Register[Callable[[Size, Any], RareEvent]]:
    """At each of `sizes`, the event must be no likelier than it allows.

    Importance sampling estimates that from `draws` draws. At each size in `compared`, subset
    simulation with so many `particles`, and plain simulation, must agree with it.
    """
    return claim.add(
        Rare,
        formula=formula,
        evidence=evidence,
        control=control,
        sizes=sizes,
        compared=compared,
        draws=draws,
        particles=particles,
        aside=aside,
    )


class _Found(Record):
    summary: SizeSummary
    reason: str
    cross_checks: list[CrossCheck]
    curves: list[TailCurve]


@dataclass(frozen=True, kw_only=True)
class Rare(Check):
    kind = "rare-event"

    sizes: Sequence[Size]
    compared: Sequence[Size]
    draws: int
    particles: int

    def runs_in(self, profile: Profile) -> bool:
        return any(profile.includes(size.since) for size in self.sizes)

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        found = yield from self._ask(job, [*self.sizes, *self.compared], control=False)
        result = checked.result
        result.cross_checks = [other for one in found.values() for other in one.cross_checks]
        result.tails = [curve for one in found.values() for curve in one.curves]
        result.cases = sum(one.summary.trials for one in found.values())
        judged = [one for size, one in found.items() if size in self.sizes]
        result.sizes = [one.summary for one in judged]
        result.verdict = worst_verdict(size.verdict or "inconclusive" for size in result.sizes)
        leading = next(one for one in judged if one.summary.verdict == result.verdict)
        result.reason, summary = leading.reason, leading.summary
        result.estimate, result.interval = summary.estimate, summary.interval
        result.accept = summary.accept
        if doubt := _doubt(result.cross_checks):
            result.verdict, result.reason = "inconclusive", f"{doubt} {result.reason}"

    def run_control(self, job: Job, checked: Checked) -> Plan[Judgement]:
        found = list((yield from self._ask(job, self.sizes, control=True)).values())
        missed = [one for one in found if one.summary.verdict != "fail"]
        return Judgement("pass" if missed else "fail", (missed or found)[0].reason)

    def _ask(self, job: Job, sizes: Sequence[Size], control: bool) -> Plan[dict[Size, _Found]]:
        profile = job.settings.profile
        due = [size for size in dict.fromkeys(sizes) if profile.includes(size.since)]
        calls = [
            {"size": asdict(size), "repeats": 1 if control else profile.repeats} for size in due
        ]
        done = yield from job.ask(Rare.estimate, calls, control)
        return dict(zip(due, map(_Found.model_validate, done), strict=True))

    def estimate(self, work: Work, size: dict[str, Any], repeats: int) -> dict[str, Any]:
        at = Size(**size)
        event, label = self.measure(at, work.solver), at.label()
        rng = seeds.generator(work.seed, work.claim.id, self.name, work.control, label)
        # A control is likelier by orders of magnitude, which a few draws show.
        draws = _Draws(event, label, *tails.tilted(event, self._count(work, repeats), rng))
        judgement, found = draws.judged(), draws.beyond(event.threshold)
        summary = SizeSummary(
            label=label,
            trials=len(draws.scores),
            facts={"threshold": event.threshold},
            verdict=judgement.verdict,
            estimate=found.value if found else None,
            interval=found.interval if found else None,
            accept=(0.0, event.at_most),
        )
        curves, others = [draws.curve(at in self.sizes)], list(draws.against_exact())
        if at in self.compared and not work.control:
            subset, path = tails.subset(event, self.particles * repeats, rng)
            others += [draws.against("subset", event.threshold, subset), draws.against_plain(rng)]
            curves.append(_curve(label, "subset", path, event.threshold))
        reason = f"At {label}: {judgement.reason}"
        answer = _Found(summary=summary, reason=reason, cross_checks=others, curves=curves)
        return answer.model_dump(mode="json")

    def _count(self, work: Work, repeats: int) -> int:
        return self.draws // 2 if work.control else self.draws * repeats

    def replay(self, claim_id: str, saved: SavedCase, path: Path, solver: Any) -> Bound | None:
        raise UsageError(f"{path}: a rare event has no single case; run `verify {claim_id}`")


@dataclass(frozen=True)
class _Draws:
    """The weighted draws of importance sampling at one size."""

    event: RareEvent
    label: str
    scores: Array
    weights: Array

    def beyond(self, level: float) -> statistics.Estimate | None:
        hits = self.scores > level
        return tails.small_mean(self.weights * hits) if hits.sum() >= _LEAST_HITS else None

    def judged(self) -> Judgement:
        found = self.beyond(self.event.threshold)
        if found is None:
            return Judgement("inconclusive", "Too few tilted draws reached the threshold.")
        opening = f"The probability is about {found.value:.2g}. Its"
        judgement = Judgement.of(found, (0.0, self.event.at_most), opening)
        if judgement.verdict == "pass" and not tails.is_narrow(found):
            reason = f"{judgement.reason} But its ends are over {tails.WIDEST} times apart."
            return replace(judgement, verdict="inconclusive", reason=reason)
        return judgement

    def against(
        self, method: Method, level: float, other: statistics.Estimate | None
    ) -> CrossCheck:
        own, agrees = self.beyond(level), False
        if own and other and tails.is_narrow(other):
            (low, high), (least, most) = (x.interval_at(_DISAGREE_ALPHA) for x in (own, other))
            agrees = low <= most and least <= high
        return CrossCheck(
            size=self.label,
            threshold=level,
            method=method,
            estimate=other.value if other else None,
            interval=other.interval if other else None,
            tilted=own.value if own else None,
            tilted_interval=own.interval if own else None,
            agrees=agrees,
        )

    def against_exact(self) -> Iterator[CrossCheck]:
        if exact := self.event.exact:
            known = statistics.Estimate(sum(exact) / 2, lambda alpha: exact)
            yield self.against("exact", self.event.threshold, known)

    def against_plain(self, rng: np.random.Generator) -> CrossCheck:
        """At a level that about one ordinary draw in ten exceeds."""
        pilot = tails.plain(self.event, 100, rng)
        level = float(np.quantile(pilot[pilot < pilot.max()], 0.85, method="lower"))
        hits = tails.plain(self.event, 1000, rng) > level
        return self.against("plain", level, statistics.proportion(int(hits.sum()), len(hits)))

    def curve(self, judged: bool) -> TailCurve:
        threshold = self.event.threshold
        levels = np.linspace(np.quantile(self.scores, 0.03), threshold, _CURVE_POINTS)
        points = [(level, float(np.mean(self.weights * (self.scores > level)))) for level in levels]
        curve = _curve(self.label, "tilted", points, threshold)
        curve.stated = (1.0, math.log10(self.event.at_most)) if judged else None
        return curve


def _curve(
    label: str, method: Method, points: Sequence[tuple[float, float]], threshold: float
) -> TailCurve:
    kept = [point for point in points if point[1] > 0]
    kept = kept[:: -max(1, len(kept) // _CURVE_POINTS)][::-1]
    return TailCurve(
        size=label,
        method=method,
        x=[short(level / threshold) or 0.0 for level, _ in kept],
        log10_probability=[round(math.log10(probability), 2) for _, probability in kept],
    )


def _doubt(cross_checks: Sequence[CrossCheck]) -> str:
    for one in cross_checks:
        if not one.agrees:
            return f"At {one.size} the {one.method} method does not confirm the estimate."
    if not any(one.method == "subset" for one in cross_checks):
        return "No size of this profile has a second estimator."
    return ""

"""What the Monte Carlo kinds with a verdict share: an interval must lie in an accepted range."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import ClassVar, Self

from mcverify.harness.claims.profiles import Profile
from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.job import Checked, Job
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.evidence.sampled import Outcome, Role, Sampled, fatal
from mcverify.harness.formats.digits import short
from mcverify.harness.formats.results import Interval, Samples, SizeSummary
from mcverify.harness.formats.sizes import Size
from mcverify.harness.running.scheduling import Plan, gather

# A fit needs this share of its trials: those that give no figure are rarely a fair sample.
_FIT_SHARE = 0.8
_FIT_MINIMUM = 4
_GAP = Outcome()
# The facts of which a size reports something other than the mean.
_POOLED: dict[str, Callable[[list[float]], float]] = {"log10_error": min}


@dataclass(frozen=True)
class Part:
    """Trials that are judged together, by their index."""

    sizes: Sequence[Size]
    outcomes: dict[int, Outcome]
    accept: Interval
    judgement: Judgement

    @property
    def reason(self) -> str:
        where = f"At {self.sizes[0].label()}: " if len(self.sizes) == 1 else ""
        return where + self.judgement.reason

    def slack(self) -> tuple[int, float]:
        """Least for the part that speaks for the check: the worst, or the one that shows least."""
        estimate = self.judgement.estimate
        low, high = estimate.interval if estimate else self.accept
        least, most = self.accept
        order = ["fail", "inconclusive", "pass"].index(self.judgement.verdict)
        return order, (-high if least == 0 else min(low - least, most - high))


@dataclass(frozen=True, kw_only=True)
class Estimated(Sampled):
    # Each size has its own verdict, since a mean over sizes hides the one that fails.
    across_sizes: ClassVar[bool] = False

    @abstractmethod
    def accept(self, profile: Profile, size: Size) -> Interval: ...

    @abstractmethod
    def judge(self, counted: Sequence[Outcome], tried: int, accept: Interval) -> Judgement | None:
        """None if too few trials count."""

    def totals(self, profile: Profile, accept: Interval, role: Role) -> list[int]:
        """The numbers of trials at each size after which the check is judged."""
        return [look * self.repeats * profile.repeats for look in statistics.LOOKS]

    def samples(self, outcomes: Sequence[Outcome]) -> Samples:
        failed = [index for index, one in enumerate(outcomes) if one.failed]
        return Samples(values=[short(one.value) for one in outcomes], failed=failed)

    def summaries(self, part: Part) -> list[SizeSummary]:
        summary = size_summary(part.sizes[0], list(part.outcomes.values()), part.judgement.estimate)
        summary.verdict, summary.accept = part.judgement.verdict, part.accept
        return [summary]

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        yield from self.sample(job, checked, None)

    def sample(self, job: Job, checked: Checked, constant: float | None) -> Plan[Outcome]:
        """Run the check, and give its worst trial."""
        parts = yield from self._parts(job, "verify", constant)
        result, leading = checked.result, min(parts, key=Part.slack)
        result.verdict, result.reason = leading.judgement.verdict, leading.reason
        if len(parts) > 1:
            passed = sum(part.judgement.verdict == "pass" for part in parts)
            result.reason = f"{passed} of {len(parts)} sizes passed. {result.reason}"
        if estimate := leading.judgement.estimate:
            result.estimate, result.interval = estimate.value, estimate.interval
        result.accept = leading.accept
        outcomes = dict(sorted(item for part in parts for item in part.outcomes.items()))
        result.cases = sum(one.counts for one in outcomes.values())
        result.unresolved = len(outcomes) - result.cases
        result.failures = sum(one.failed for one in outcomes.values())
        result.sizes = [summary for part in parts for summary in self.summaries(part)]
        # A size that took fewer trials leaves gaps, so that two runs pair by position.
        result.samples = self.samples([outcomes.get(k, _GAP) for k in range(max(outcomes) + 1)])
        telling = leading.outcomes if result.verdict == "fail" else outcomes
        worst = self.keep_worst(job, checked, telling, constant)
        self.keep_curves(job, checked, outcomes, worst)
        return outcomes[worst]

    def run_control(self, job: Job, checked: Checked) -> Plan[Judgement]:
        """The control must be rejected at every size: where it is not, the check cannot fail."""
        calibration = checked.result.calibration
        constant = self.control.constant or (calibration.used if calibration else None)
        parts = yield from self.under_control()._parts(job, "control", constant)
        mildest = max(parts, key=Part.slack)
        rejected = sum(part.judgement.verdict == "fail" for part in parts)
        count = f"Rejected at {rejected} of {len(parts)} sizes. " if len(parts) > 1 else ""
        return replace(mildest.judgement, reason=count + mildest.reason)

    def _parts(self, job: Job, role: Role, constant: float | None) -> Plan[list[Part]]:
        count = 1 if self.across_sizes else len(self.sizes_in(job.settings.profile))
        return (
            yield from gather([self._look(job, role, constant, k, count) for k in range(count)])
        )

    def _look(
        self, job: Job, role: Role, constant: float | None, first: int, step: int
    ) -> Plan[Part]:
        """Take every `step`-th trial from `first`, up to each total in turn, until a verdict."""
        profile = job.settings.profile
        sizes = self.sizes_in(profile)
        accept = self.accept(profile, sizes[first])
        outcomes: dict[int, Outcome] = {}
        for total in self.totals(profile, accept, role):
            indices = range(first, total * len(sizes), step)[len(outcomes) :]
            more = yield from self.take(job, role, sizes, constant, indices)
            outcomes |= zip(indices, more, strict=True)
            taken = list(outcomes.values())
            judgement = fatal(taken) or self._judge(taken, accept)
            if judgement.verdict != "inconclusive":
                break
        return Part(sizes[first::step], outcomes, accept, judgement)

    def _judge(self, outcomes: Sequence[Outcome], accept: Interval) -> Judgement:
        counted = [one for one in outcomes if one.counts]
        share = f"{len(counted)} of {len(outcomes)} trials met the condition and could be resolved."
        judgement = self.judge(counted, len(outcomes), accept)
        if judgement is None:
            return Judgement("inconclusive", f"Only {share}")
        if len(counted) == len(outcomes):
            return judgement
        return replace(judgement, reason=f"{judgement.reason} {share}")


@dataclass(frozen=True, kw_only=True)
class Law(Estimated):
    """A figure that is fitted to the trials, and must lie `within` a margin."""

    within: Interval
    y_label: str

    def accept(self, profile: Profile, size: Size) -> Interval:
        return self.within

    def under_control(self) -> Self:
        return replace(super().under_control(), within=self.control.within or self.within)

    def samples(self, outcomes: Sequence[Outcome]) -> Samples:
        return super().samples(outcomes).model_copy(update={"y_label": self.y_label})


def enough_to_fit(counted: int, tried: int) -> bool:
    return counted >= max(_FIT_MINIMUM, _FIT_SHARE * tried)


def size_summary(
    size: Size, outcomes: Sequence[Outcome], estimate: statistics.Estimate | None
) -> SizeSummary:
    return SizeSummary(
        label=size.label(),
        trials=sum(one.counts for one in outcomes),
        failures=sum(one.failed for one in outcomes),
        facts={
            key: _POOLED.get(key, fmean)([one.facts[key] for one in outcomes if key in one.facts])
            for key in sorted({key for one in outcomes for key in one.facts})
        },
        estimate=estimate.value if estimate else None,
        interval=estimate.interval if estimate else None,
    )

"""What the Monte Carlo kinds with a verdict share: an interval must lie in an accepted range."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Self

from mcverify.harness.claims.profiles import Profile
from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.job import Checked, Job
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.evidence.sampled import Outcome, Role, Sampled, fatal
from mcverify.harness.formats.digits import short
from mcverify.harness.formats.results import Interval, Samples, SizeSummary
from mcverify.harness.formats.sizes import Size
from mcverify.harness.running.scheduling import Plan

# A fit needs this share of its trials: those that give no figure are rarely a fair sample.
_FIT_SHARE = 0.8
_FIT_MINIMUM = 4


@dataclass(frozen=True, kw_only=True)
class Estimated(Sampled):
    @abstractmethod
    def accept(self, profile: Profile) -> Interval: ...

    @abstractmethod
    def judge(self, counted: Sequence[Outcome], tried: int, accept: Interval) -> Judgement | None:
        """None if too few trials count."""

    def totals(self, profile: Profile, role: Role) -> list[int]:
        """The numbers of trials after which the check is judged."""
        return [look * self.asked(profile) for look in statistics.LOOKS]

    def samples(self, outcomes: Sequence[Outcome]) -> Samples:
        failed = [index for index, one in enumerate(outcomes) if one.failed]
        return Samples(values=[short(one.value) for one in outcomes], failed=failed)

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        yield from self.sample(job, checked, None)

    def sample(self, job: Job, checked: Checked, constant: float | None) -> Plan[Outcome]:
        """Run the check, and give its worst trial."""
        profile, result = job.settings.profile, checked.result
        judgement, outcomes = yield from self._look(job, "verify", constant)
        result.verdict, result.reason = judgement.verdict, judgement.reason
        if estimate := judgement.estimate:
            result.estimate, result.interval = estimate.value, estimate.interval
        result.accept = self.accept(profile)
        result.cases = sum(one.counts for one in outcomes)
        result.unresolved = len(outcomes) - result.cases
        result.failures = sum(one.failed for one in outcomes)
        result.sizes = _by_size(self.sizes_in(profile), outcomes)
        result.samples = self.samples(outcomes)
        return self.keep_worst(job, checked, outcomes, constant)

    def run_control(self, job: Job, checked: Checked) -> Plan[Judgement]:
        calibration = checked.result.calibration
        constant = self.control.constant or (calibration.used if calibration else None)
        judgement, _ = yield from self.under_control()._look(job, "control", constant)
        return judgement

    def _look(
        self, job: Job, role: Role, constant: float | None
    ) -> Plan[tuple[Judgement, list[Outcome]]]:
        """Take trials up to each total in turn, until there is a verdict."""
        profile = job.settings.profile
        sizes = self.sizes_in(profile)
        outcomes: list[Outcome] = []
        for total in self.totals(profile, role):
            outcomes += yield from self.take(job, role, sizes, constant, len(outcomes), total)
            judgement = fatal(outcomes) or self._judge(outcomes, self.accept(profile))
            if judgement.verdict != "inconclusive":
                break
        return judgement, outcomes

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

    def accept(self, profile: Profile) -> Interval:
        return self.within

    def under_control(self) -> Self:
        return replace(super().under_control(), within=self.control.within or self.within)

    def samples(self, outcomes: Sequence[Outcome]) -> Samples:
        return super().samples(outcomes).model_copy(update={"y_label": self.y_label})


def enough_to_fit(counted: int, tried: int) -> bool:
    return counted >= max(_FIT_MINIMUM, _FIT_SHARE * tried)


def _by_size(sizes: Sequence[Size], outcomes: Sequence[Outcome]) -> list[SizeSummary]:
    groups: dict[str, list[Outcome]] = defaultdict(list)
    for index, outcome in enumerate(outcomes):
        groups[sizes[index % len(sizes)].label()].append(outcome)
    return [
        SizeSummary(
            label=label,
            trials=sum(one.counts for one in group),
            failures=sum(one.failed for one in group),
            facts={
                key: fmean(one.facts[key] for one in group if key in one.facts)
                for key in sorted({key for one in group for key in one.facts})
            },
        )
        for label, group in groups.items()
    ]

"""A probabilistic statement: how often does a trial break one of its bounds?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcverify.errors import UsageError
from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.bounds import Bound, Bounds, decisive
from mcverify.harness.claims.checks import Constant, Control
from mcverify.harness.claims.profiles import Profile
from mcverify.harness.claims.trials import Trial
from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.estimated import Estimated
from mcverify.harness.evidence.job import Checked, Job
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.evidence.sampled import Outcome, Role
from mcverify.harness.formats.constants import ConstantFile
from mcverify.harness.formats.results import Calibration, Evidence, Interval
from mcverify.harness.formats.sizes import Size
from mcverify.harness.running.scheduling import Plan


def with_high_probability(
    claim: BaseClaim,
    sizes: Sequence[Size],
    formula: str,
    *,
    control: Control,
    constant: Constant | None = None,
    evidence: Evidence | None = None,
    failure_at_most: float | None = None,
    always: bool = False,
    tightness: bool = True,
    repeats: int = 0,
    known: str = "",
) -> Register[Callable[[Trial, Any], Bounds]]:
    """A probabilistic statement: bound how often a trial breaks one of its bounds.

    The evidence is `calibrated` with a `constant` and `as-stated` without, unless given.
    `failure_at_most` replaces the profile's tolerance; `repeats` asks for at least that many
    trials at each size. With `always`, one violation fails the check. `tightness=False` keeps
    a ratio that says nothing about the paper's bounds out of the charts.
    """
    return claim.add(
        Probability,
        formula=formula,
        evidence=evidence or ("calibrated" if constant else "as-stated"),
        control=control,
        sizes=sizes,
        constant=constant,
        failure_at_most=failure_at_most,
        always=always,
        tightness=tightness,
        repeats=repeats,
        known=known,
    )


@dataclass(frozen=True, kw_only=True)
class Probability(Estimated):
    kind = "probability"

    constant: Constant | None
    failure_at_most: float | None
    always: bool
    tightness: bool

    def accept(self, profile: Profile) -> Interval:
        return 0.0, self.failure_at_most or profile.tolerance

    def totals(self, profile: Profile, role: Role) -> list[int]:
        tolerance = self.accept(profile)[1]
        planned = max(self.asked(profile), statistics.planned_trials(tolerance))
        totals = [look * planned for look in statistics.LOOKS]
        # A control fails most of its trials, so a few usually settle it.
        few = 2 * statistics.trials_to_fail(tolerance)
        return sorted({few, 4 * few, *totals}) if role == "control" else totals

    def evaluate(self, trial: Trial, solver: Any) -> Bound | None:
        return decisive(lambda: self.measure(trial, solver), lambda: trial.rounding, self.scale)

    def judge(self, counted: Sequence[Outcome], tried: int, accept: Interval) -> Judgement | None:
        if not counted:
            return None
        failures = sum(one.failed for one in counted)
        estimate = statistics.proportion(failures, len(counted))
        seen = f"{failures} of {len(counted)} trials"
        if self.always and failures:
            return Judgement("fail", f"{seen} broke what must hold in every one.", estimate)
        return Judgement.of(estimate, accept, f"{seen} failed. The failure probability's")

    def committed(self, claim: BaseClaim) -> Calibration | None:
        """The constant that `verify` uses. It never measures one itself."""
        if self.constant is None:
            return None
        path = claim.data_file(self, "constant")
        if not path.exists():
            raise UsageError(f"no constant is stored: run `mcverify calibrate {claim.id} --write`")
        return ConstantFile.read(path).calibration

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        result = checked.result
        result.calibration = calibration = self.committed(job.claim)
        worst = yield from self.sample(job, checked, calibration.used if calibration else None)
        result.worst_ratio, result.identity = (
            worst.value if self.tightness else None,
            worst.identity,
        )

"""A probabilistic statement: how often does a trial break one of its bounds?"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from mcverify.errors import UsageError
from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.bounds import Bound, Bounds, decisive
from mcverify.harness.claims.checks import Constant, Control
from mcverify.harness.claims.profiles import Profile
from mcverify.harness.claims.trials import Trial
from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.estimated import Estimated
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.evidence.sampled import Outcome, Role, badness, batches, trials_of
from mcverify.harness.formats.constants import ConstantFile
from mcverify.harness.formats.curves import Chart
from mcverify.harness.formats.results import Calibration, Evidence, Interval
from mcverify.harness.formats.sizes import Size
from mcverify.harness.running.scheduling import Plan
from mcverify.solver import Breakdown


@dataclass(frozen=True, eq=False)
class SharedTrial:
    """The costly part of a trial, which several checks of one claim then look at."""

    name: str
    prepare: Callable[[Trial, Any], Any]
    sizes: Sequence[Size]
    constant: Constant | None


def shared_trial(
    claim: BaseClaim, sizes: Sequence[Size], *, constant: Constant | None = None
) -> Callable[[Callable[[Trial, Any], Any]], SharedTrial]:
    """Run a function once a trial for all the checks that name it in place of their sizes.

    They must leave its result unchanged. Its one constant is calibrated so that all of them hold.
    """
    return lambda prepare: SharedTrial(prepare.__name__.replace("_", "-"), prepare, sizes, constant)


def with_high_probability(
    claim: BaseClaim,
    sizes: Sequence[Size] | SharedTrial,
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
    aside: bool = False,
    chart: Chart | None = None,
) -> Register[Callable[[Any, Any], Bounds]]:
    """A probabilistic statement: bound how often a trial breaks one of its bounds.

    The evidence is `calibrated` with a `constant` and `as-stated` without, unless given.
    `failure_at_most` replaces the profile's tolerance; `repeats` asks for at least that many
    trials at each size. With `always`, one violation fails the check. `tightness=False` keeps
    a ratio that says nothing about the paper's bounds out of the charts. With a `chart`, the
    report draws the `points` of the bounds for a few trials.

    Given a shared trial in place of `sizes`, the function gets what that prepared, not a `Trial`.
    """
    shared = None
    if isinstance(sizes, SharedTrial):
        if constant:
            raise ValueError(f"claim {claim.id}: give the constant to the shared trial")
        shared = sizes
        sizes, constant = shared.sizes, shared.constant
    return claim.add(
        Probability,
        formula=formula,
        evidence=evidence or ("calibrated" if constant else "as-stated"),
        control=control,
        sizes=sizes,
        shared=shared,
        constant=constant,
        failure_at_most=failure_at_most,
        always=always,
        tightness=tightness,
        repeats=repeats,
        known=known,
        aside=aside,
        chart=chart,
    )


@dataclass(frozen=True, kw_only=True)
class Probability(Estimated):
    kind = "probability"

    shared: SharedTrial | None = None
    constant: Constant | None = None
    failure_at_most: float | None = None
    always: bool = False
    tightness: bool = True

    def accept(self, profile: Profile, size: Size) -> Interval:
        return 0.0, max(size.tolerance or 0.0, self.failure_at_most or profile.tolerance)

    def totals(self, profile: Profile, accept: Interval, role: Role) -> list[int]:
        planned = max(self.repeats * profile.repeats, statistics.planned_trials(accept[1]))
        totals = [look * planned for look in statistics.LOOKS]
        # A control fails most of its trials, so a few usually settle it.
        few = 1 if self.always else statistics.trials_to_fail(accept[1])
        return sorted({few, 2 * few, 4 * few, *totals}) if role == "control" else totals

    def under_control(self) -> Self:
        # A broken solver must spoil the preparation too, so the control runs whole trials.
        alone = replace(self, measure=self._whole, shared=None)
        return super(Probability, alone).under_control()

    def shared_name(self) -> str:
        return self.shared.name if self.shared else ""

    def evaluate(self, trial: Trial, solver: Any) -> Bound | None:
        return decisive(lambda: self._whole(trial, solver), lambda: trial.rounding, self.scale)

    def _whole(self, trial: Trial, solver: Any) -> Any:
        return self.measure(self.shared.prepare(trial, solver) if self.shared else trial, solver)

    def take(
        self, job: Job, role: Role, sizes: Sequence[Size], constant: float | None, indices: range
    ) -> Plan[list[Outcome]]:
        if self.shared is None:
            return (yield from super().take(job, role, sizes, constant, indices))
        sharing, calls = self._sharing(job.claim), batches(role, sizes, constant, indices)
        done = yield from job.ask(Probability.shared_trials, calls, sharing=sharing)
        # A constant serves if every conclusion holds with it.
        names = [c.name for c in sharing if not c.aside] if role == "calibrate" else []
        return [
            max((Outcome.model_validate(one[name]) for name in names or [self.name]), key=badness)
            for batch in done
            for one in batch
        ]

    def shared_trials(self, work: Work, role: Role, **batch: Any) -> list[dict[str, Any]]:
        """For each trial, the outcome of every check that shares it."""
        outcomes = []
        for which in trials_of(work.seed, **batch):
            which.shared = self.shared_name()
            found = self._conclude(work, self.trial(work.claim.id, which, role))
            outcomes.append({name: one.model_dump(mode="json") for name, one in found})
        return outcomes

    def _conclude(self, work: Work, trial: Trial) -> Iterator[tuple[str, Outcome]]:
        assert self.shared is not None
        sharing = self._sharing(work.claim)
        try:
            prepared = self.shared.prepare(trial, work.solver)
        except Breakdown as error:
            outcome = Outcome.of(Bound.undefined(error)).with_facts(trial)
            yield from ((check.name, outcome) for check in sharing)
            return
        states = [(rng, rng.bit_generator.state) for rng in (trial.rng, trial.solver_rng)]
        for check in sharing:
            for rng, state in states:  # so that a check draws the same when it is replayed alone
                rng.bit_generator.state = state
            bound = decisive(partial(check.measure, prepared, work.solver), lambda: trial.rounding)
            yield check.name, Outcome.of(bound).with_facts(trial)

    def _sharing(self, claim: BaseClaim) -> list["Probability"]:
        checks = claim.checks + claim.proof.checks
        return [c for c in checks if isinstance(c, Probability) and c.shared is self.shared]

    def judge(self, counted: Sequence[Outcome], tried: int, accept: Interval) -> Judgement | None:
        if not counted:
            return None
        failures = sum(one.failed for one in counted)
        estimate = statistics.proportion(failures, len(counted))
        seen = f"{failures} of {len(counted)} trials"
        if self.always and failures:
            return Judgement("fail", f"{seen} broke what must hold in every one.", estimate)
        return Judgement.of(estimate, accept, f"{seen} failed. The failure probability's")

    def constant_file(self, claim: BaseClaim) -> Path | None:
        name = self.shared_name() or self.name
        return claim.data_file(name, "constant") if self.constant else None

    def committed(self, claim: BaseClaim) -> Calibration | None:
        """The constant that `verify` uses. It never measures one itself."""
        if (path := self.constant_file(claim)) is None:
            return None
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

"""What the Monte Carlo kinds share: independent trials at a list of sizes."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field

from mcverify.errors import UsageError
from mcverify.harness.claims.bounds import BadAnswer, Bound, finite
from mcverify.harness.claims.checks import Check
from mcverify.harness.claims.points import curves_of
from mcverify.harness.claims.profiles import Profile
from mcverify.harness.claims.trials import Trial
from mcverify.harness.evidence import seeds
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import DID_NOT_REPEAT, Judgement, describe
from mcverify.harness.formats.cases import SavedCase, SavedTrial
from mcverify.harness.formats.curves import Chart, Curve
from mcverify.harness.formats.records import Record
from mcverify.harness.formats.results import Sides
from mcverify.harness.formats.sizes import Size
from mcverify.harness.running.scheduling import Plan
from mcverify.solver import Breakdown

# Each role has seeds of its own, so a constant is never verified on the data that set it.
Role = Literal["verify", "control", "calibrate"]

_MIN_BATCH = 10
_MAX_BATCHES = 20
_DRAWN_TRIALS = 6  # beside the worst, or one at each size if that is more


class Outcome(Record):
    """One trial. It is unresolved if it neither failed nor gave a value."""

    value: float | None = None
    x: float | None = None
    failed: bool = False
    fatal: bool = False  # the solver's answer was no estimate
    repeats: bool = True  # whether it was so again when the trial was run again
    identity: bool = False
    sides: Sides | None = None
    facts: dict[str, float] = Field(default_factory=dict)
    curves: list[Curve] = Field(default_factory=list)

    @staticmethod
    def of(bound: Bound | None) -> "Outcome":
        if bound is None:
            return Outcome()
        return Outcome(
            value=finite(bound.ratio),
            failed=bound.violated,
            fatal=bound.fatal,
            identity=bound.effect is not None,
            sides=bound.sides(),
            curves=curves_of(bound.points),
        )

    @staticmethod
    def of_figure(figure: float | None) -> "Outcome":
        return Outcome(value=None if figure is None else finite(figure))

    def with_facts(self, trial: Trial) -> "Outcome":
        facts = {key: float(value) for key, value in trial.facts.items() if math.isfinite(value)}
        return self.model_copy(update={"facts": facts})

    @property
    def counts(self) -> bool:
        return self.failed or self.value is not None


@dataclass(frozen=True, kw_only=True)
class Sampled(Check):
    sizes: Sequence[Size]
    repeats: int = 0
    chart: Chart | None = None

    def sizes_in(self, profile: Profile) -> list[Size]:
        return [size for size in self.sizes if profile.includes(size.since)]

    def runs_in(self, profile: Profile) -> bool:
        return bool(self.sizes_in(profile))

    def under_control(self) -> Self:
        return replace(super().under_control(), sizes=self.control.sizes or self.sizes)

    @abstractmethod
    def evaluate(self, trial: Trial, solver: Any) -> Bound | Outcome | None:
        """One trial's decisive bound, or its figure."""

    def take(
        self, job: Job, role: Role, sizes: Sequence[Size], constant: float | None, indices: range
    ) -> Plan[list[Outcome]]:
        """The trials with these indices. Trials take the sizes in turn."""
        calls = batches(role, sizes, constant, indices)
        done = yield from job.ask(Sampled.trials, calls, role == "control")
        return [Outcome.model_validate(one) for batch in done for one in batch]

    def trials(self, work: Work, role: Role, **batch: Any) -> list[dict[str, Any]]:
        outcomes = []
        for which in trials_of(work.seed, **batch):
            outcome = self._outcome(work, which, role)
            if outcome.fatal:
                outcome.repeats = self._outcome(work, which, role).fatal
            outcomes.append(outcome.model_dump(mode="json"))
        return outcomes

    def replay(self, claim_id: str, saved: SavedCase, path: Path, solver: Any) -> Bound | None:
        if saved.trial is None:
            raise UsageError(f"{path} names no trial: save it again with `verify`")
        found = self._guarded(self.trial(claim_id, saved.trial, "verify"), solver)
        if isinstance(found, Outcome):  # saved only for an answer that was no estimate
            return Bound(0.0, 0.0, label="the solver gave an estimate")
        return found

    def trial(self, claim_id: str, which: SavedTrial, role: Role) -> Trial:
        names = (which.seed, claim_id, which.shared or self.name, role, which.index)
        data, solver = (seeds.generator(*names, use) for use in ("data", "solver"))
        return Trial(which.size, data, solver, which.constant, 1.0 if role == "calibrate" else 0.5)

    def shared_name(self) -> str:
        return ""

    def _guarded(self, trial: Trial, solver: Any) -> Bound | Outcome | None:
        try:
            return self.evaluate(trial, solver)
        except BadAnswer as error:
            return Bound.undefined(error)
        except Breakdown:
            return None

    def _outcome(self, work: Work, which: SavedTrial, role: Role) -> Outcome:
        trial = self.trial(work.claim.id, which, role)
        found = self._guarded(trial, work.solver)
        return (found if isinstance(found, Outcome) else Outcome.of(found)).with_facts(trial)

    def keep_worst(
        self, job: Job, checked: Checked, outcomes: Mapping[int, Outcome], constant: float | None
    ) -> int:
        """Save the worst trial, if it has two sides, and give its index."""
        index, worst = max(outcomes.items(), key=lambda item: badness(item[1]))
        if worst.sides:
            sizes = self.sizes_in(job.settings.profile)
            size = sizes[index % len(sizes)]
            trial = SavedTrial(
                seed=job.settings.seed,
                index=index,
                size=size,
                constant=constant,
                shared=self.shared_name(),
            )
            job.keep(checked, worst.sides, f"trial {index}, {size.label()}", trial=trial)
            if checked.result.verdict != "pass":
                checked.result.reason += f" Worst trial: {describe(worst.sides)}."
                checked.result.reason += "" if worst.repeats else f" {DID_NOT_REPEAT}"
        return index

    def keep_curves(
        self, job: Job, checked: Checked, outcomes: Mapping[int, Outcome], worst: int
    ) -> None:
        """Keep those of the worst trial and of the first few, which nobody chose."""
        if self.chart is None:
            return
        sizes = self.sizes_in(job.settings.profile)
        first = [index for index, one in outcomes.items() if one.curves]
        checked.result.chart = self.chart
        checked.result.curves = [
            curve.model_copy(
                update={
                    "trial": index,
                    "size": sizes[index % len(sizes)].label(),
                    "worst": index == worst,
                    "failed": outcomes[index].failed,
                }
            )
            for index in sorted({*first[: max(_DRAWN_TRIALS, len(sizes))], worst})
            for curve in outcomes[index].curves
        ]


def batches(
    role: Role, sizes: Sequence[Size], constant: float | None, indices: range
) -> list[dict[str, Any]]:
    """The arguments of the tasks that run these trials."""
    common = {"role": role, "sizes": [asdict(size) for size in sizes], "constant": constant}
    step = max(_MIN_BATCH, math.ceil(len(indices) / _MAX_BATCHES))
    parts = (indices[at : at + step] for at in range(0, len(indices), step))
    return [common | {"span": [part.start, part.stop, part.step]} for part in parts]


def trials_of(
    seed: int, sizes: list[dict[str, Any]], constant: float | None, span: list[int]
) -> Iterator[SavedTrial]:
    for index in range(*span):
        size = Size(**sizes[index % len(sizes)])
        yield SavedTrial(seed=seed, index=index, size=size, constant=constant)


def fatal(outcomes: Sequence[Outcome]) -> Judgement | None:
    """A failure, if the solver ever gave an answer that is no estimate."""
    if count := sum(one.fatal for one in outcomes):
        return Judgement(
            "fail", f"In {count} of {len(outcomes)} trials the solver gave no estimate."
        )
    return None


def badness(outcome: Outcome) -> tuple[bool, bool, bool, float]:
    value = math.inf if outcome.value is None else outcome.value
    return outcome.fatal, outcome.failed, outcome.counts, value

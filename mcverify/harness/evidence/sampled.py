"""What the Monte Carlo kinds share: independent trials at a list of sizes."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field

from mcverify.errors import UsageError
from mcverify.harness.claims.bounds import BadAnswer, Bound, finite
from mcverify.harness.claims.checks import Check
from mcverify.harness.claims.profiles import Profile
from mcverify.harness.claims.trials import Trial
from mcverify.harness.evidence import seeds
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import DID_NOT_REPEAT, Judgement, describe
from mcverify.harness.formats.cases import SavedCase, SavedTrial
from mcverify.harness.formats.records import Record
from mcverify.harness.formats.results import Sides
from mcverify.harness.formats.sizes import Size
from mcverify.harness.running.scheduling import Plan
from mcverify.solver import Breakdown

# Each role has seeds of its own, so a constant is never verified on the data that set it.
Role = Literal["verify", "control", "calibrate"]

_MIN_BATCH = 10
_MAX_BATCHES = 20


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
        )

    @staticmethod
    def of_figure(figure: float | None) -> "Outcome":
        return Outcome(value=None if figure is None else finite(figure))

    @property
    def counts(self) -> bool:
        return self.failed or self.value is not None


@dataclass(frozen=True, kw_only=True)
class Sampled(Check):
    sizes: Sequence[Size]
    repeats: int = 0

    def sizes_in(self, profile: Profile) -> list[Size]:
        return [size for size in self.sizes if profile.includes(size.since)]

    def runs_in(self, profile: Profile) -> bool:
        return bool(self.sizes_in(profile))

    def under_control(self) -> Self:
        quick = [size for size in self.sizes if size.since == "quick"]
        return replace(super().under_control(), sizes=self.control.sizes or quick or self.sizes)

    def asked(self, profile: Profile) -> int:
        """The trials that `repeats` asks for."""
        return self.repeats * profile.repeats * len(self.sizes_in(profile))

    @abstractmethod
    def evaluate(self, trial: Trial, solver: Any) -> Bound | Outcome | None:
        """One trial's decisive bound, or its figure."""

    def take(
        self,
        job: Job,
        role: Role,
        sizes: Sequence[Size],
        constant: float | None,
        start: int,
        stop: int,
    ) -> Plan[list[Outcome]]:
        """The trials from `start` up to `stop`, taking the sizes in turn."""
        common = {"role": role, "sizes": [asdict(size) for size in sizes], "constant": constant}
        step = max(_MIN_BATCH, math.ceil((stop - start) / _MAX_BATCHES))
        spans = [{"start": at, "stop": min(at + step, stop)} for at in range(start, stop, step)]
        calls = [common | span for span in spans]
        batches = yield from job.ask(Sampled.trials, calls, role == "control")
        return [Outcome.model_validate(one) for batch in batches for one in batch]

    def trials(
        self,
        work: Work,
        role: Role,
        sizes: list[dict[str, Any]],
        constant: float | None,
        start: int,
        stop: int,
    ) -> list[dict[str, Any]]:
        outcomes = []
        for index in range(start, stop):
            size = Size(**sizes[index % len(sizes)])
            which = SavedTrial(seed=work.seed, index=index, size=size, constant=constant)
            outcome = self._outcome(work, which, role)
            if outcome.fatal:
                outcome.repeats = self._outcome(work, which, role).fatal
            outcomes.append(outcome.model_dump(mode="json"))
        return outcomes

    def replay(self, claim_id: str, saved: SavedCase, path: Path, solver: Any) -> Bound | None:
        if saved.trial is None:
            raise UsageError(f"{path} names no trial: save it again with `verify`")
        found = self._guarded(self._trial(claim_id, saved.trial, "verify"), solver)
        if isinstance(found, Outcome):  # saved only for an answer that was no estimate
            return Bound(0.0, 0.0, label="the solver gave an estimate")
        return found

    def _trial(self, claim_id: str, which: SavedTrial, role: Role) -> Trial:
        names = (which.seed, claim_id, self.name, role, which.index)
        data, solver = (seeds.generator(*names, use) for use in ("data", "solver"))
        return Trial(which.size, data, solver, which.constant, 1.0 if role == "calibrate" else 0.5)

    def _guarded(self, trial: Trial, solver: Any) -> Bound | Outcome | None:
        try:
            return self.evaluate(trial, solver)
        except BadAnswer as error:
            return Bound.undefined(error)
        except Breakdown:
            return None

    def _outcome(self, work: Work, which: SavedTrial, role: Role) -> Outcome:
        trial = self._trial(work.claim.id, which, role)
        found = self._guarded(trial, work.solver)
        outcome = found if isinstance(found, Outcome) else Outcome.of(found)
        outcome.facts = {key: float(v) for key, v in trial.facts.items() if math.isfinite(v)}
        return outcome

    def keep_worst(
        self, job: Job, checked: Checked, outcomes: Sequence[Outcome], constant: float | None
    ) -> Outcome:
        """Save the worst trial, if it has two sides."""
        index, worst = max(enumerate(outcomes), key=lambda item: _badness(item[1]))
        if worst.sides:
            sizes = self.sizes_in(job.settings.profile)
            size = sizes[index % len(sizes)]
            trial = SavedTrial(seed=job.settings.seed, index=index, size=size, constant=constant)
            job.keep(checked, worst.sides, f"trial {index}, {size.label()}", trial=trial)
            if checked.result.verdict == "fail":
                checked.result.reason += f" Worst trial: {describe(worst.sides)}."
                checked.result.reason += "" if worst.repeats else f" {DID_NOT_REPEAT}"
        return worst


def fatal(outcomes: Sequence[Outcome]) -> Judgement | None:
    """A failure, if the solver ever gave an answer that is no estimate."""
    if count := sum(one.fatal for one in outcomes):
        return Judgement(
            "fail", f"In {count} of {len(outcomes)} trials the solver gave no estimate."
        )
    return None


def _badness(outcome: Outcome) -> tuple[bool, bool, bool, float]:
    value = math.inf if outcome.value is None else outcome.value
    return outcome.fatal, outcome.failed, outcome.counts, value

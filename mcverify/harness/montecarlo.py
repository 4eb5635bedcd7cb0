"""Running the independent trials of a Monte Carlo check."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from mcverify.harness import seeds
from mcverify.harness.bounds import Bound, decisive, finite
from mcverify.harness.casefiles import SavedTrial
from mcverify.harness.checks import Check
from mcverify.harness.claim import Claim
from mcverify.harness.discovery import load_claim
from mcverify.harness.records import Record
from mcverify.harness.results import Sides
from mcverify.harness.subjects import load_solver
from mcverify.harness.trials import Size, Trial
from mcverify.solver import Breakdown

# Each role has seeds of its own, so a constant is never verified on the data that set it.
Role = Literal["verify", "control", "calibrate"]


class Outcome(Record):
    """One trial. It is unresolved if it neither failed nor gave a value."""

    value: float | None = None
    x: float | None = None
    failed: bool = False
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
            identity=bound.effect is not None,
            sides=bound.sides(),
        )

    @property
    def counts(self) -> bool:
        return self.failed or self.value is not None


def run_trial(claim: Claim, check: Check, solver: Any, which: SavedTrial, role: Role) -> Outcome:
    names = (which.seed, claim.id, check.name, role, which.index)
    trial = Trial(
        which.size,
        seeds.generator(*names, "data"),
        seeds.generator(*names, "solver"),
        which.constant,
        max_rate=1.0 if role == "calibrate" else 0.5,
    )
    with np.errstate(all="ignore"):
        outcome = (_bounded if check.kind == "probability" else _measured)(check, trial, solver)
    outcome.facts = {key: float(v) for key, v in trial.facts.items() if math.isfinite(v)}
    return outcome


def _bounded(check: Check, trial: Trial, solver: Any) -> Outcome:
    bound = decisive(lambda: check.measure(trial, solver), lambda: trial.rounding, check.scale)
    return Outcome.of(bound)


def _measured(check: Check, trial: Trial, solver: Any) -> Outcome:
    try:
        figure = check.measure(trial, solver)
    except Breakdown:
        figure = None
    if figure is None:
        return Outcome()
    if check.kind == "average":
        return Outcome(value=finite(figure))
    x, y = figure
    return Outcome(x=x, value=y) if 0 < x < math.inf and 0 < y < math.inf else Outcome()


def trials(
    module: str,
    name: str,
    solver: str,
    seed: int,
    role: Role,
    sizes: list[dict[str, Any]],
    constant: float | None,
    start: int,
    stop: int,
) -> list[dict[str, Any]]:
    """The task that runs the trials from `start` up to `stop`, taking the sizes in turn."""
    claim = load_claim(module)
    check = claim.check(name).under_control() if role == "control" else claim.check(name)
    subject = claim.subject(load_solver(solver))
    outcomes = []
    for index in range(start, stop):
        size = Size(**sizes[index % len(sizes)])
        which = SavedTrial(seed=seed, index=index, size=size, constant=constant)
        outcomes.append(run_trial(claim, check, subject, which, role).model_dump(mode="json"))
    return outcomes

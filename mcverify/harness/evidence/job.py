"""One check of one claim under one run's settings, and how it gets work done in a worker."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.checks import Check
from mcverify.harness.claims.discovery import load_claim
from mcverify.harness.claims.profiles import PROFILES, Profile
from mcverify.harness.claims.subjects import subject_of
from mcverify.harness.formats.cases import CASES_FOLDER, SavedCase
from mcverify.harness.formats.results import (
    REFERENCE,
    TOLERANCE,
    CheckResult,
    Measure,
    Sides,
    WorstCase,
)
from mcverify.harness.running.scheduling import Plan, Task


@dataclass(frozen=True)
class Settings:
    """All that a run's results depend on, besides the code."""

    profile: Profile = PROFILES["quick"]
    seed: int = 0
    solver: str = REFERENCE
    tolerance: float = TOLERANCE
    known: Mapping[str, str] = field(default_factory=dict)  # claims expected to fall short, and why
    claims: Sequence[str] = ()  # files and folders with the user's own claims


@dataclass
class Checked:
    result: CheckResult
    case: SavedCase | None = None
    measure: Measure | None = None  # takes the place of `result` for a figure that was measured


@dataclass(frozen=True)
class Work:
    """What a check's method is given in a worker."""

    claim: BaseClaim
    solver: Any
    seed: int
    control: bool  # if set, the check is under its control


@dataclass
class Job:
    claim: BaseClaim
    check: Check
    settings: Settings
    seconds: float = 0.0

    @property
    def title(self) -> str:
        return f"{self.claim.id} {self.check.name}"

    def ask(
        self,
        method: Callable[..., Any],
        calls: Sequence[dict[str, Any]],
        control: bool = False,
        sharing: Sequence[Check] = (),
    ) -> Plan[list[Any]]:
        """Have workers call the check's `method(work, **call)`. It takes and gives JSON values.

        The checks in `sharing` all ask for the same calls, which are made once, on the first.
        """
        settings = self.settings
        common = {
            "module": self.claim.module,
            "name": (sharing[0] if sharing else self.check).name,
            "method": method.__name__,
            "solver": settings.solver,
            "tolerance": settings.tolerance,
            "seed": settings.seed,
            "control": control,
        }
        limit = settings.profile.time_limit
        done = yield [Task(perform, common | call, limit, bool(sharing)) for call in calls]
        self.seconds += sum(one.seconds for one in done) / max(1, len(sharing))
        return [one.value for one in done]

    def saved(self, sides: Sides, **case: Any) -> SavedCase:
        settings = self.settings
        return SavedCase(
            claim=self.claim.id,
            check=self.check.name,
            solver=settings.solver,
            tolerance=settings.tolerance,
            sides=sides,
            **case,
        )

    def keep(self, checked: Checked, sides: Sides, summary: str, **case: Any) -> None:
        """Save this as the check's worst case."""
        file = f"{CASES_FOLDER}/{self.claim.name}.{self.check.name}.json"
        checked.case = self.saved(sides, **case)
        checked.result.worst = WorstCase(sides=sides, summary=summary, file=file)


def perform(
    module: str,
    name: str,
    method: str,
    solver: str,
    tolerance: float,
    seed: int,
    control: bool,
    **arguments: Any,
) -> Any:
    """The task behind `Job.ask`."""
    claim = load_claim(module)
    check = claim.check(name).under_control() if control else claim.check(name)
    work = Work(claim, claim.subject(subject_of(solver, tolerance)), seed, control)
    with np.errstate(all="ignore"):
        return getattr(check, method)(work, **arguments)

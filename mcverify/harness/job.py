"""One check of one claim under one run's settings, and the tasks that it can ask for."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from mcverify.harness import montecarlo, search
from mcverify.harness.casefiles import SavedCase
from mcverify.harness.checks import Check
from mcverify.harness.claim import Claim
from mcverify.harness.profiles import PROFILES, Profile
from mcverify.harness.results import Sides
from mcverify.harness.scheduling import Plan, Task
from mcverify.harness.subjects import REFERENCE
from mcverify.harness.trials import Size

_MIN_BATCH = 10
_MAX_BATCHES = 20


@dataclass(frozen=True)
class Settings:
    """All that a run's results depend on, besides the code."""

    profile: Profile = PROFILES["quick"]
    seed: int = 0
    solver: str = REFERENCE


@dataclass
class Job:
    claim: Claim
    check: Check
    settings: Settings
    seconds: float = 0.0

    @property
    def title(self) -> str:
        return f"{self.claim.id} {self.check.name}"

    def search(self, evaluations: int, control: bool = False) -> Plan[search.Found]:
        budget = {"examples": self.settings.profile.examples, "evaluations": evaluations}
        (found,) = yield from self._run(search.search, [{**budget, "control": control}])
        return search.Found.model_validate(found)

    def trials(
        self,
        role: montecarlo.Role,
        sizes: Sequence[Size],
        constant: float | None,
        start: int,
        stop: int,
    ) -> Plan[list[montecarlo.Outcome]]:
        common = {"role": role, "sizes": [asdict(size) for size in sizes], "constant": constant}
        step = max(_MIN_BATCH, math.ceil((stop - start) / _MAX_BATCHES))
        spans = [{"start": at, "stop": min(at + step, stop)} for at in range(start, stop, step)]
        batches = yield from self._run(montecarlo.trials, [common | span for span in spans])
        return [montecarlo.Outcome.model_validate(one) for batch in batches for one in batch]

    def saved(self, sides: Sides, **case: Any) -> SavedCase:
        claim, check, solver = self.claim.id, self.check.name, self.settings.solver
        return SavedCase(claim=claim, check=check, solver=solver, sides=sides, **case)

    def _run(self, function: Any, calls: list[dict[str, Any]]) -> Plan[list[Any]]:
        settings = self.settings
        common = {
            "module": self.claim.module,
            "name": self.check.name,
            "solver": settings.solver,
            "seed": settings.seed,
        }
        done = yield [Task(function, common | call, settings.profile.time_limit) for call in calls]
        self.seconds += sum(one.seconds for one in done)
        return [one.value for one in done]

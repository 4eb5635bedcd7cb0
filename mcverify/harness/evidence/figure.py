"""A figure that is kept for comparing runs. No value of it is wrong, so it has no verdict."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.checks import Control
from mcverify.harness.claims.trials import Trial
from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.job import Checked, Job
from mcverify.harness.evidence.sampled import Outcome, Sampled, fatal
from mcverify.harness.formats.digits import short
from mcverify.harness.formats.results import Effect, Measure
from mcverify.harness.formats.sizes import Size
from mcverify.harness.running.scheduling import Plan


def figure(
    claim: BaseClaim,
    sizes: Sequence[Size],
    *,
    scale: Literal["ratio", "success"],
    matters: float,
    floor: float = 0.0,
    repeats: int = 12,
    name: str = "",
    timed: bool = False,
) -> Register[Callable[[Trial, Any], float | None]]:
    """A figure for `mcverify compare`, with no verdict of its own. None means not given.

    A `ratio` is positive and better when lower (error, iterations); a change by the factor
    `matters` counts, and values below `floor` are raised to it. A `success` is 1 or 0; a
    change of the rate by `matters` counts. `name` replaces the function's, for use in loops.
    `timed` marks a figure that varies from run to run, even with the same seed.
    """
    return claim.add(
        Figure,
        name,
        formula="",
        evidence="scaling",
        control=Control(""),
        sizes=sizes,
        repeats=repeats,
        effect=Effect(scale=scale, matters=matters, floor=floor, timed=timed),
    )


@dataclass(frozen=True, kw_only=True)
class Figure(Sampled):
    kind = "average"
    judged = False

    effect: Effect

    def evaluate(self, trial: Trial, solver: Any) -> Outcome | None:
        return Outcome.of_figure(self.measure(trial, solver))

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        profile, effect = job.settings.profile, self.effect
        sizes = self.sizes_in(profile)
        indices = range(self.repeats * profile.repeats * len(sizes))
        outcomes = yield from self.take(job, "verify", sizes, None, indices)
        if failure := fatal(outcomes):
            checked.result.verdict, checked.result.reason = failure.verdict, failure.reason
            self.keep_worst(job, checked, dict(enumerate(outcomes)), None)
            return
        values = [None if o.value is None else short(max(o.value, effect.floor)) for o in outcomes]
        checked.measure = measure = Measure(
            name=self.name,
            description=self.description,
            effect=effect,
            sizes=[size.label() for size in sizes],
            values=values,
        )
        if estimate := self._typical([value for value in values if value is not None]):
            measure.estimate, measure.interval = estimate.value, estimate.interval

    def _typical(self, given: list[float]) -> statistics.Estimate | None:
        if self.effect.scale == "success" and given:
            return statistics.proportion(round(sum(given)), len(given))
        if len(given) > 1 and min(given) > 0:
            return statistics.mean([math.log(value) for value in given]).exponentiated()
        return None

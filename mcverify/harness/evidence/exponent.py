"""A power law: the slope of log y on log x must lie within a margin."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.checks import Control
from mcverify.harness.claims.trials import Trial
from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.estimated import Law, Part, enough_to_fit, size_summary
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.evidence.sampled import Outcome
from mcverify.harness.formats.digits import short
from mcverify.harness.formats.results import Interval, Samples, SizeSummary
from mcverify.harness.formats.sizes import Size


def exponent(
    claim: BaseClaim,
    sizes: Sequence[Size],
    formula: str,
    *,
    within: Interval,
    x: str,
    y: str,
    control: Control,
    repeats: int = 6,
    known: str = "",
    aside: bool = False,
) -> Register[Callable[[Trial, Any], tuple[float, float] | None]]:
    """A power law: each trial gives (x, y), and log y must have a slope `within` on log x."""
    return claim.add(
        Exponent,
        formula=formula,
        evidence="scaling",
        control=control,
        sizes=sizes,
        within=within,
        x_label=x,
        y_label=y,
        repeats=repeats,
        known=known,
        aside=aside,
    )


@dataclass(frozen=True, kw_only=True)
class Exponent(Law):
    kind = "exponent"

    across_sizes = True

    x_label: str

    def under_control(self) -> Self:
        quick = [size for size in self.sizes if size.since == "quick"]
        return replace(super().under_control(), sizes=self.control.sizes or quick or self.sizes)

    def summaries(self, part: Part) -> list[SizeSummary]:
        summaries = []
        for k, size in enumerate(part.sizes):
            outcomes = list(part.outcomes.values())[k :: len(part.sizes)]
            logs = [math.log(one.value) for one in outcomes if one.value]
            typical = statistics.mean(logs).exponentiated() if len(logs) > 1 else None
            summaries.append(size_summary(size, outcomes, typical))
            summaries[-1].verdict = "not-applicable"
        return summaries

    def evaluate(self, trial: Trial, solver: Any) -> Outcome | None:
        x, y = self.measure(trial, solver) or (0, 0)
        return Outcome(x=x, value=y) if 0 < x < math.inf and 0 < y < math.inf else None

    def judge(self, counted: Sequence[Outcome], tried: int, accept: Interval) -> Judgement | None:
        x = [math.log(one.x) for one in counted if one.x]
        if not enough_to_fit(len(x), tried) or len(set(x)) < 2:
            return None
        slope = statistics.slope(x, [math.log(one.value) for one in counted if one.value])
        opening = f"The exponent is {slope.value:.4g} from {len(x)} trials. Its"
        return Judgement.of(slope, accept, opening)

    def samples(self, outcomes: Sequence[Outcome]) -> Samples:
        abscissa = {"x": [short(one.x) for one in outcomes], "x_label": self.x_label}
        return super().samples(outcomes).model_copy(update=abscissa)

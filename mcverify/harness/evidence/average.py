"""A figure, such as an order of convergence, whose mean must lie within a margin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.checks import Control
from mcverify.harness.claims.trials import Trial
from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.estimated import Law, enough_to_fit
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.evidence.sampled import Outcome
from mcverify.harness.formats.results import Interval
from mcverify.harness.formats.sizes import Size


def average(
    claim: BaseClaim,
    sizes: Sequence[Size],
    formula: str,
    *,
    within: Interval,
    y: str,
    control: Control,
    repeats: int = 6,
    known: str = "",
    aside: bool = False,
) -> Register[Callable[[Trial, Any], float | None]]:
    """Each trial gives one figure, such as an order of convergence; its mean lies `within`."""
    return claim.add(
        Average,
        formula=formula,
        evidence="scaling",
        control=control,
        sizes=sizes,
        within=within,
        y_label=y,
        repeats=repeats,
        known=known,
        aside=aside,
    )


@dataclass(frozen=True, kw_only=True)
class Average(Law):
    kind = "average"

    def evaluate(self, trial: Trial, solver: Any) -> Outcome | None:
        return Outcome.of_figure(self.measure(trial, solver))

    def judge(self, counted: Sequence[Outcome], tried: int, accept: Interval) -> Judgement | None:
        values = [one.value for one in counted if one.value is not None]
        if not enough_to_fit(len(values), tried):
            return None
        mean = statistics.mean(values)
        opening = f"The mean is {mean.value:.4g} from {len(values)} trials. Its"
        return Judgement.of(mean, accept, opening)

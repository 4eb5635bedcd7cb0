"""From what was measured to a verdict and its reason."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from mcverify.harness import statistics
from mcverify.harness.checks import Check
from mcverify.harness.montecarlo import Outcome
from mcverify.harness.results import Interval, Sides, SizeSummary, Verdict
from mcverify.harness.search import Found
from mcverify.harness.trials import Size

# A search must resolve this share of its cases, and a fit this share of its trials: the trials
# that give no figure are rarely a fair sample.
_SEARCH_SHARE = 0.2
_FIT_SHARE = 0.8
_FIT_MINIMUM = 4


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    estimate: statistics.Estimate | None = None


def describe(sides: Sides) -> str:
    left, right = (
        "not finite" if x is None else f"{x:.{_digits(sides.left, sides.right, 6, 15)}g}"
        for x in (sides.left, sides.right)
    )
    label = f" ({sides.label})" if sides.label else ""
    return f"left side {left}, right side {right}, rounding allowance {sides.rounding:.2g}{label}"


def judge_search(found: Found) -> Judgement:
    if found.violated and found.sides:
        return Judgement("fail", f"Counterexample at {found.summary}: {describe(found.sides)}.")
    tried = found.cases + found.unresolved
    if found.cases < max(1, _SEARCH_SHARE * tried):
        return Judgement("inconclusive", f"Only {found.cases} of {tried} cases could be resolved.")
    return Judgement("pass", f"No counterexample in {found.cases} admissible cases.")


def judge_trials(check: Check, outcomes: Sequence[Outcome], accept: Interval) -> Judgement:
    counted = [one for one in outcomes if one.counts]
    share = f"{len(counted)} of {len(outcomes)} trials met the condition and could be resolved."
    estimate = _estimate(check, counted, len(outcomes))
    if estimate is None:
        return Judgement("inconclusive", f"Only {share}")
    verdict = estimate.verdict(accept)
    if check.kind == "probability":
        failures = sum(one.failed for one in counted)
        if check.always and failures:
            reason = f"{failures} of {len(counted)} trials broke what must hold in every one."
            return Judgement("fail", reason, estimate)
        seen = f"{failures} of {len(counted)} trials failed. The failure probability's"
    else:
        figure = "exponent" if check.kind == "exponent" else "mean"
        seen = f"The {figure} is {estimate.value:.4g} from {len(counted)} trials. Its"
    relation = {"pass": "lies within", "fail": "lies outside"}.get(verdict, "does not settle")
    reason = f"{seen} 95% interval {_range(estimate.interval)} {relation} {_range(accept)}."
    return Judgement(
        verdict, reason if len(counted) == len(outcomes) else f"{reason} {share}", estimate
    )


def _estimate(check: Check, counted: list[Outcome], tried: int) -> statistics.Estimate | None:
    if check.kind == "probability":
        failures = sum(one.failed for one in counted)
        return statistics.proportion(failures, len(counted)) if counted else None
    if len(counted) < max(_FIT_MINIMUM, _FIT_SHARE * tried):
        return None
    values = [one.value for one in counted if one.value is not None]
    if check.kind == "average":
        return statistics.mean(values)
    x = [math.log(one.x) for one in counted if one.x is not None]
    return statistics.slope(x, [math.log(y) for y in values]) if len(set(x)) > 1 else None


def _range(interval: Interval) -> str:
    low, high = interval
    digits = _digits(low, high, 3, 7)
    return f"[{low:.{digits}g}, {high:.{digits}g}]"


def _digits(first: float | None, second: float | None, least: int, most: int) -> int:
    """As many as tell the two numbers apart, if that is at most `most`."""
    if first is None or second is None:
        return least
    return next((d for d in range(least, most + 1) if f"{first:.{d}g}" != f"{second:.{d}g}"), least)


def by_size(sizes: Sequence[Size], outcomes: Sequence[Outcome]) -> list[SizeSummary]:
    groups: dict[str, list[Outcome]] = defaultdict(list)
    for index, outcome in enumerate(outcomes):
        groups[sizes[index % len(sizes)].label()].append(outcome)
    return [
        SizeSummary(
            label=label,
            trials=sum(one.counts for one in group),
            failures=sum(one.failed for one in group),
            facts={
                key: fmean(one.facts[key] for one in group if key in one.facts)
                for key in sorted({key for one in group for key in one.facts})
            },
        )
        for label, group in groups.items()
    ]

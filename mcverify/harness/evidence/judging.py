"""A verdict with its reason, and the phrases that reasons are made of."""

from dataclasses import dataclass

from mcverify.harness.evidence.statistics import Estimate
from mcverify.harness.formats.digits import digits_apart
from mcverify.harness.formats.results import Interval, Sides, Verdict

DID_NOT_REPEAT = (
    "The failure did not repeat when the case was run again, so the solver's answer depends on "
    "more than its input and its generator."
)


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    estimate: Estimate | None = None

    @staticmethod
    def of(estimate: Estimate, accept: Interval, opening: str) -> "Judgement":
        """`opening` begins a sentence that goes on with "95% interval"."""
        verdict = estimate.verdict(accept)
        relation = {"pass": "lies within", "fail": "lies outside"}.get(verdict, "does not settle")
        reason = f"{opening} 95% interval {_range(estimate.interval)} {relation} {_range(accept)}."
        return Judgement(verdict, reason, estimate)


def describe(sides: Sides) -> str:
    label = f" ({sides.label})" if sides.label else ""
    if sides.name and sides.left is not None and sides.right is not None:
        allowed = sides.right + sides.rounding
        digits = digits_apart(sides.left, allowed, 3, 15)
        return f"{sides.name} {sides.left:.{digits}g}, allowed {allowed:.{digits}g}{label}"
    digits = digits_apart(sides.left, sides.right, 6, 15)
    left, right = (
        "not finite" if x is None else f"{x:.{digits}g}" for x in (sides.left, sides.right)
    )
    return f"left side {left}, right side {right}, rounding allowance {sides.rounding:.2g}{label}"


def _range(interval: Interval) -> str:
    low, high = interval
    digits = digits_apart(low, high)
    return f"[{low:.{digits}g}, {high:.{digits}g}]"

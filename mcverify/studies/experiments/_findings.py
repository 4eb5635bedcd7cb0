"""What the experiments share in putting results into words."""

import math
from collections.abc import Iterable, Mapping, Sequence

from mcverify.harness.evidence.statistics import Estimate, mean, proportion
from mcverify.harness.formats.results import Interval, Verdict, worst_verdict
from mcverify.harness.formats.studies import Finding, Series

RELIABLE = (0.9, 1.0)  # the recovery rates that count as "it works"


def judged(
    statement: str, estimate: Estimate | None, accept: Interval, detail: str, known: bool = False
) -> Finding:
    """A finding by the suite's rule. `known` marks it only if it fails."""
    if estimate is None:
        return Finding(statement=statement, verdict="inconclusive", detail=detail)
    verdict = estimate.verdict(accept)
    low, high = estimate.interval
    if verdict == "inconclusive" and (low > accept[1] or high < accept[0]):
        detail += " The interval speaks against the statement, but a failure takes more trials."
    return Finding(
        statement=statement,
        verdict=verdict,
        detail=detail,
        estimate=estimate.value,
        interval=estimate.interval,
        known=known and verdict == "fail",
    )


def judged_in_each(
    statement: str, estimates: Mapping[str, Estimate | None], accept: Interval, detail: str
) -> Finding:
    """One finding for several cases. It is that of the worst, which a mean would hide."""
    found = {case: judged(statement, one, accept, detail) for case, one in estimates.items()}
    verdict = worst_verdict(finding.verdict for finding in found.values())

    def margin(case: str) -> float:
        ends = found[case].interval
        return min(ends[0] - accept[0], accept[1] - ends[1]) if ends else -math.inf

    worst = min((case for case in found if found[case].verdict == verdict), key=margin)
    found[worst].detail += f" The figure is that of the worst of {len(found)} cases: {worst}."
    return found[worst]


def overall(findings: Sequence[Finding]) -> Verdict:
    """The worst verdict. A known failure does not hide what else fell short."""
    rest = worst_verdict(finding.verdict for finding in findings if not finding.known)
    return worst_verdict(finding.verdict for finding in findings) if rest == "pass" else rest


def share(outcomes: Sequence[bool]) -> Estimate | None:
    return proportion(sum(outcomes), len(outcomes)) if outcomes else None


def geometric_mean(values: Sequence[float]) -> Estimate | None:
    return mean([math.log(value) for value in values]).exponentiated() if len(values) > 1 else None


def series(label: str, estimates: Mapping[int, Estimate | None]) -> Series:
    """A curve with its 95% band."""
    known = {x: one for x, one in estimates.items() if one}
    return Series(
        label=label,
        x=list(known),
        y=[one.value for one in known.values()],
        low=[one.interval[0] for one in known.values()],
        high=[one.interval[1] for one in known.values()],
    )


def span(estimates: Iterable[Estimate | None]) -> str:
    """The range of the values, without their intervals."""
    values = [one.value for one in estimates if one]
    return f"{min(values):.2f} to {max(values):.2f}" if values else "none"


def count(outcomes: Sequence[bool]) -> str:
    return f"{sum(outcomes)} of {len(outcomes)}"


def with_interval(estimate: Estimate | None, digits: int = 3) -> str:
    if estimate is None:
        return "none"
    low, high = estimate.interval
    return f"{estimate.value:.{digits}g} [{low:.{digits}g}, {high:.{digits}g}]"

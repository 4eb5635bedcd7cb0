"""What the experiments share in putting results into words."""

from collections.abc import Sequence

from mcverify.harness.evidence.statistics import Estimate, proportion
from mcverify.harness.formats.results import Interval, Verdict, worst_verdict
from mcverify.harness.formats.studies import Finding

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


def overall(findings: Sequence[Finding]) -> Verdict:
    """The worst verdict. A known failure does not hide what else fell short."""
    rest = worst_verdict(finding.verdict for finding in findings if not finding.known)
    return worst_verdict(finding.verdict for finding in findings) if rest == "pass" else rest


def share(outcomes: Sequence[bool]) -> Estimate | None:
    return proportion(sum(outcomes), len(outcomes)) if outcomes else None


def count(outcomes: Sequence[bool]) -> str:
    return f"{sum(outcomes)} of {len(outcomes)}"


def with_interval(estimate: Estimate | None, digits: int = 3) -> str:
    if estimate is None:
        return "none"
    low, high = estimate.interval
    return f"{estimate.value:.{digits}g} [{low:.{digits}g}, {high:.{digits}g}]"

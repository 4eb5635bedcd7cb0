"""How verdicts and evidence are put into words, the same in every format."""

from collections import Counter
from dataclasses import dataclass

from mcverify.harness.formats.results import (
    PROPERTIES,
    CheckResult,
    ClaimResult,
    Evidence,
    Interval,
    Results,
    Standing,
    weakest,
)
from mcverify.harness.formats.studies import Finding, Study
from mcverify.report import proofs, text


@dataclass(frozen=True)
class Status:
    """A verdict as shown. The symbol carries it where colour cannot."""

    key: str
    symbol: str
    word: str


# Worst first, which is the order in which they are listed and sorted.
STATUSES = {
    status.key: status
    for status in (
        Status("fail", "✗", "fail"),
        Status("error", "!", "error"),
        Status("inconclusive", "?", "inconclusive"),
        Status("known", "≠", "known failure"),
        Status("pass", "✓", "pass"),
        Status("not-applicable", "∅", "not applicable"),
    )
}

EVIDENCE: dict[Evidence, str] = {
    "as-stated": "Every hypothesis is met, and the conclusion is checked with the stated "
    "constants.",
    "calibrated": "Not the statement itself: its conclusion, with a measured constant in place of "
    "the paper's.",
    "scaling": "Not the statement itself: the law behind it, such as an exponent or a quantity "
    "that stays bounded.",
}
# How a result with each standing passed, and what that means.
STANDINGS: dict[Standing, tuple[str, str]] = {
    "as-stated": ("as stated", "Checked with the paper's own hypotheses and constants."),
    "calibrated": (
        "with a measured constant",
        "A conclusion was checked with a measured constant in place of the paper's.",
    ),
    "scaling": (
        "as a law only",
        "For a conclusion, only a law behind it was checked, such as an exponent.",
    ),
    "amended": ("as amended", "False as worded, and checked with a corrected wording."),
    "refuted": ("refuted", "A counterexample is known, and no corrected wording."),
}
TAGS: dict[Standing, str] = {
    "as-stated": "as stated",
    "calibrated": "measured constant",
    "scaling": "law only",
    "amended": "amended",
    "refuted": "refuted",
}
MAIN_TOPIC = "main_results"
# In the order of the table of claims. Other topics follow these, and the properties come last.
_TOPICS = {
    MAIN_TOPIC: "Main theorems",
    "local": "Local convergence",
    "initialisation": "Initialisation",
    "geometry": "Geometry",
    "sampling": "Sampling",
    "leave_one_out": "Leave-one-out analysis",
    "cost": "Cost",
}
ESTIMATES = {
    "probability": "failure probability",
    "rare-event": "failure probability",
    "exponent": "exponent",
    "average": "mean",
}
METHODS = {"subset": "subset simulation", "plain": "plain Monte Carlo", "exact": "exact tail"}


def status_of(item: CheckResult | ClaimResult | Finding | Study) -> Status:
    if isinstance(item, ClaimResult) and fell_short(item) and item.deciding:
        # As in the exit status, a known failure neither hides nor inflates what else went wrong.
        worst = min(item.deciding, key=severity)
        return STATUSES[item.verdict] if worst.verdict == "pass" else status_of(worst)
    if isinstance(item, CheckResult) and item.known_failure:
        return STATUSES["known"]
    if isinstance(item, Study):
        others = [finding for finding in item.findings if finding.verdict != "pass"]
        known = bool(others) and all(finding.known for finding in others)
    else:
        known = item.known if isinstance(item, Finding) else item.known_failure
    return STATUSES["known" if known and item.verdict == "fail" else item.verdict]


def fell_short(item: ClaimResult | Study) -> bool:
    return item.verdict not in ("pass", "not-applicable")


def severity(item: CheckResult | ClaimResult | Finding | Study) -> int:
    """0 for the worst."""
    return list(STATUSES).index(status_of(item).key)


def applied(claims: list[ClaimResult]) -> list[ClaimResult]:
    return [claim for claim in claims if claim.verdict != "not-applicable"]


def tally(claims: list[ClaimResult]) -> list[tuple[Status, int]]:
    counts = Counter(status_of(claim).key for claim in claims)
    return [(status, counts[key]) for key, status in STATUSES.items() if counts[key]]


def standing_of(claim: ClaimResult) -> Standing | None:
    """Older results have no standing, and get the weakest evidence of their checks."""
    return claim.standing or weakest(check.evidence for check in claim.checks)


def is_result(claim: ClaimResult) -> bool:
    """Whether it is a numbered result of the paper."""
    return claim.id[-1:].isdigit() and not is_property(claim)


def passed_by_standing(claims: list[ClaimResult]) -> dict[Standing, list[ClaimResult]]:
    """The paper's results that passed, the strongest standing first."""
    passed = [claim for claim in claims if is_result(claim) and claim.verdict == "pass"]
    groups = {key: [claim for claim in passed if standing_of(claim) == key] for key in STANDINGS}
    return {key: group for key, group in groups.items() if group}


def standings_sentence(claims: list[ClaimResult]) -> str:
    """How the paper's results passed, or nothing if none did."""
    parts = [(len(group), STANDINGS[key][0]) for key, group in passed_by_standing(claims).items()]
    if not parts:
        return ""
    (count, words), *others = parts
    phrases = [f"{count} passed {words}", *(f"{count} {words}" for count, words in others)]
    if known := sum(claim.known_failure for claim in claims if is_result(claim)):
        phrases.append(text.counted(known, "has a known failure", "have known failures"))
    total = sum(is_result(claim) and claim.verdict != "not-applicable" for claim in claims)
    return f"Of {text.counted(total, 'result')} of the paper, {text.listed(phrases)}"


def headline(results: Results) -> tuple[Status, str]:
    """The run in a few words. Its tone follows the exit status, so the two cannot disagree."""
    tone, sentence = _claims_headline(results)
    steps = "" if results.partial else proofs.totals(results.claims).shortfalls
    if steps and results.exit_status == 0:
        tone = STATUSES["known"]
    return tone, f"{sentence}; {steps}" if steps else sentence


def _claims_headline(results: Results) -> tuple[Status, str]:
    counts = Counter(status_of(claim).key for claim in results.claims)
    run = len(applied(results.claims))
    claims = text.counted(run, "claim")
    if results.exit_status == 0:
        if counts["known"]:
            known = text.counted(counts["known"], "known failure")
            sentence = f"{counts['pass']} of {claims} passed, with {known}"
        else:
            sentence = f"All {claims} passed" if run > 1 else "The claim passed"
        tone = STATUSES["known" if counts["known"] else "pass"]
        return tone, standings_sentence(results.claims) or sentence
    tone = STATUSES[{1: "fail", 2: "error", 3: "inconclusive"}[results.exit_status]]
    outcomes = {"fail": "failed", "error": "ended in an error", "inconclusive": "inconclusive"}
    parts = [f"{counts[key]} {words}" for key, words in outcomes.items() if counts[key]]
    if parts:
        sentence = f"Of {claims}, {', '.join(parts)}"
    else:
        sentence = f"{counts['pass']} of {claims} passed" if run else "Nothing was checked"
    return tone, sentence + (" (the run was interrupted)" if results.partial else "")


def is_property(claim: ClaimResult) -> bool:
    return claim.topic == PROPERTIES


def topic_of(claim: ClaimResult) -> str:
    """The paper's Section 3 holds its main theorems, whichever folder their checks are in."""
    return MAIN_TOPIC if is_result(claim) and claim.id.startswith("3.") else claim.topic


def topic_title(claim: ClaimResult) -> str:
    if is_property(claim):
        return "Properties of the solver"
    return _TOPICS.get(topic_of(claim), text.heading(claim.topic or "other"))


def main_first(claims: list[ClaimResult]) -> list[ClaimResult]:
    """Those that apply, topic by topic, from the main theorems down."""
    topics = list(dict.fromkeys([*_TOPICS, *map(topic_of, claims)]))
    return sorted(applied(claims), key=lambda c: (is_property(c), topics.index(topic_of(c))))


def claim_label(claim: ClaimResult) -> str:
    """A name that tells claims apart: "Lemma 5.2", "Property scale_equivariance"."""
    complete = claim.id in claim.label or claim.label[-1:].isdigit()
    return claim.label if complete else f"{claim.label} {claim.id}".strip()


def scope(claims: list[ClaimResult]) -> str:
    """What the claims are: numbered results, other statements of the paper, and properties."""
    properties = sum(map(is_property, claims))
    numbered = sum(map(is_result, claims))
    kinds = [
        (numbered, "numbered result of the paper", "numbered results of the paper"),
        (len(claims) - numbered - properties, "unnumbered statement", ""),
        (properties, "property of the solver", "properties of the solver"),
    ]
    return ", ".join(text.counted(*kind) for kind in kinds if kind[0])


def estimate_text(estimate: float | None, interval: Interval | None) -> str:
    point = "" if estimate is None else text.compact_number(estimate, 3)
    return point if interval is None else f"{point} {text.interval(interval)}".strip()


def exceeded_as_allowed(check: CheckResult) -> bool:
    """Whether a bound that holds only with some probability was broken, yet seldom enough."""
    return check.kind == "probability" and check.verdict == "pass" and check.failures > 0


def ratio_name(check: CheckResult) -> str:
    """A failed search reports its simplest counterexample, which need not be its worst."""
    refuted = check.kind == "search" and check.verdict == "fail"
    return "ratio of the saved case" if refuted else "worst ratio"


def worst_ratio(check: CheckResult) -> str:
    return text.ratio(check.worst_ratio, exceeds=check.failures > 0)


def measurement(check: CheckResult) -> str:
    """The one figure that sums up a check, or nothing if it has none."""
    if check.kind == "probability" and check.verdict == "pass" and check.interval:
        failed = f"{check.failures:,} of {text.counted(check.cases, 'trial')} failed"
        tight = check.worst_ratio is not None and not (check.identity or check.failures)
        return f"{failed}, worst ratio {worst_ratio(check)}" if tight else failed
    if check.interval is not None:
        name = ESTIMATES.get(check.kind, "estimate")
        return f"{name} {estimate_text(check.estimate, check.interval)}"
    if check.worst_ratio is None:
        return ""
    name = "discrepancy / tolerance" if check.identity else ratio_name(check)
    return f"{name} {worst_ratio(check)}"


def leading_check(claim: ClaimResult) -> CheckResult | None:
    """The check that speaks for a claim: its worst verdict, then its tightest conclusion."""
    return min(
        claim.deciding,
        key=lambda c: (severity(c), c.aside, c.identity, -(c.worst_ratio or 0.0)),
        default=None,
    )


def why(claim: ClaimResult) -> str:
    check = leading_check(claim)
    return claim.reason if check is None else f"{check.name}: {check.reason}"

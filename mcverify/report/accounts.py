"""What a check ran, when it would have failed and how it came out, for a reader of the paper."""

from mcverify.harness.formats.results import CheckResult, ControlKind
from mcverify.report import sizes, text

_CONTROLS: dict[ControlKind | None, str] = {
    "hypothesis": "with a hypothesis dropped",
    "part": "on a solver that was broken on purpose",
    "rival": "on a method or problem that follows another law",
    "constant": "with a wrong constant",
    None: "on a case built to fail",
}


def what_ran(check: CheckResult) -> str:
    """Nothing if the check ended before it had a case."""
    if not check.cases + check.unresolved:
        return ""
    match check.kind:
        case "search":
            cases = text.counted(check.cases, "case that meets", "cases that meet")
            sentence = f"A search tried {cases} the hypotheses."
        case "floor":
            sentence = (
                "Nothing is simulated. Exact binomial tails bound the failure probability from "
                f"below, at {text.counted(check.cases, 'value')} of n."
            )
        case "rare-event":
            drawn = sum(size.trials for size in check.sizes)
            sentence = (
                f"{text.counted(drawn, 'sample')} were drawn with a bias towards failure, "
                f"and weighted to undo it (importance sampling).{_where(check)}"
            )
        case _:
            sentence = f"It ran {text.counted(check.cases, 'independent trial')}.{_where(check)}"
    if check.unresolved:
        why = "the bound lay below rounding level, or the statement's condition was not met"
        sentence += f" Another {check.unresolved:,} did not count: {why}."
    return sentence


def _where(check: CheckResult) -> str:
    ranges, rates = sizes.ranges(check.sizes), sizes.rates(check.sizes)
    return f" They had {ranges}. {rates}".rstrip() if ranges else ""


def to_pass(check: CheckResult) -> str:
    if check.kind == "search":
        if check.identity:
            return "Every case must give the required result, up to a stated tolerance."
        return "Every case must meet the inequality, up to rounding."
    if check.kind == "floor":
        return (
            "The proof's constant must lie above every value at which failure is provably more "
            "likely than the paper allows."
        )
    if check.accept is None:
        return ""
    if check.kind in ("probability", "rare-event"):
        limits = sorted({size.accept[1] for size in check.sizes if size.accept} | {check.accept[1]})
        limit = text.chance(limits[0])
        if len(limits) > 1:
            limit = f"a limit of {limit} to {text.chance(limits[-1])}"
        return f"At each size, the chance of a failure must be below {limit}, with 95% confidence."
    low, high = (text.number(end) for end in check.accept)
    x, y = check.samples.x_label, check.samples.y_label
    figure = f"At each size, the mean of “{y}”"
    if check.kind == "exponent":
        figure = f"The slope of “{y}” against “{x}”, on logarithmic axes,"
    return f"{figure} must lie between {low} and {high}, with its whole 95% interval."


def outcome(check: CheckResult) -> str:
    """A check that did not pass speaks for itself, since its reason names the cause."""
    if check.verdict != "pass" or check.kind not in ("search", "probability"):
        return check.reason
    if check.kind == "search":
        sentence = "No counterexample was found."
    else:
        failed = f"{check.failures:,} of the trials" if check.failures else "No trial"
        sentence = f"{failed} failed{', which is few enough' if check.failures else ''}."
    if check.worst_ratio is None:
        return sentence
    ratio = text.ratio(check.worst_ratio, exceeds=check.failures > 0)
    if check.identity:
        return f"{sentence} The largest discrepancy was {ratio} times the tolerance."
    return f"{sentence} At worst, the left side was {ratio} times the right."


def control(check: CheckResult) -> str:
    """Whether the check has shown that it can fail."""
    how = _CONTROLS[check.control_kind]
    what = f" ({check.control_description.rstrip('.')})" if check.control_description else ""
    if check.control == "rejected":
        return f"Yes. Run {how}{what}, the same check failed, as it must."
    if not check.control_reason:
        return f"That was not shown: the check was not run {how}{what}."
    return f"That was not shown. Run {how}{what}, the same check should have failed, and did not."

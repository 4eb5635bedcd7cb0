"""Figures for the findings of the convergence theorems. Each is None if the run lacks it."""

from mcverify.harness.formats.results import CheckResult, ClaimResult


def _check(result: ClaimResult, name: str) -> CheckResult | None:
    return next((check for check in result.checks if check.name == name), None)


def least_constant(result: ClaimResult, name: str) -> str | None:
    """The bracket on the least constant with which nine trials in ten succeed, and its source."""
    check = _check(result, name)
    if not check or not check.calibration:
        return None
    low, high = check.calibration.interval
    return f"{low:g} to {high:g} (measured beforehand, on small problems)"


def estimate(result: ClaimResult, name: str) -> str | None:
    """An exponent or a mean with its 95% interval, if its check came out as a finding assumes."""
    check = _check(result, name)
    if not check or check.estimate is None or not check.interval:
        return None
    if check.verdict != ("fail" if check.known else "pass"):
        return None
    return "{:.2f} [{:.2f}, {:.2f}]".format(check.estimate, *check.interval)


def worst_ratio(result: ClaimResult, name: str) -> float | None:
    check = _check(result, name)
    return check.worst_ratio if check else None

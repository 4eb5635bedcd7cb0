"""Figures for the findings of the convergence theorems. Each is None if the run lacks it."""

from mcverify.harness.formats.results import Calibration, CheckResult, ClaimResult


def _check(result: ClaimResult, name: str) -> CheckResult | None:
    return next((check for check in result.checks if check.name == name), None)


def calibration(result: ClaimResult, name: str) -> Calibration | None:
    check = _check(result, name)
    return check.calibration if check else None


def least_constant(result: ClaimResult, name: str) -> str | None:
    """The bracket on the least constant with which nine trials in ten succeed."""
    found = calibration(result, name)
    return "{:g} to {:g}".format(*found.interval) if found else None


def estimate(result: ClaimResult, name: str) -> str | None:
    """An exponent or a mean, with its 95% interval."""
    check = _check(result, name)
    if not check or check.estimate is None or not check.interval:
        return None
    return "{:.2f} [{:.2f}, {:.2f}]".format(check.estimate, *check.interval)


def worst_ratio(result: ClaimResult, name: str) -> float | None:
    check = _check(result, name)
    return check.worst_ratio if check else None

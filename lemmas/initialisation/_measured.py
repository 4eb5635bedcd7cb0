"""The figures of a run that findings quote. What the run lacks is None, or an empty list."""

from mcverify.harness.formats.results import CheckResult, ClaimResult


def check_of(result: ClaimResult, name: str) -> CheckResult | None:
    return next((check for check in result.checks if check.name == name), None)


def facts_of(result: ClaimResult, name: str, fact: str) -> list[float]:
    """The mean of that fact at each size of a check."""
    check = check_of(result, name)
    return [size.facts[fact] for size in check.sizes if fact in size.facts] if check else []


def bracket_of(result: ClaimResult, name: str) -> str | None:
    """Where calibration put the constant at which nine trials in ten succeed."""
    check = check_of(result, name)
    return span(list(check.calibration.interval)) if check and check.calibration else None


def span(values: list[float], digits: int = 3) -> str:
    least, most = (f"{float(f'{value:.{digits}g}'):,g}" for value in (min(values), max(values)))
    return least if least == most else f"{least} to {most}"

"""The errors of mcverify itself, as opposed to those of a solver."""


class UsageError(ValueError):
    """Bad usage or bad input. The message names the cause and the remedy."""


class Inadmissible(Exception):
    """A case does not meet the hypotheses that it was built to meet: a fault of the suite."""


def require(holds: object, hypothesis: str) -> None:
    """Assert a hypothesis of a claim, also under `python -O`."""
    if not holds:
        raise Inadmissible(f"the case breaks a hypothesis: {hypothesis}")

"""The error that commands report in one line."""


class UsageError(ValueError):
    """Bad usage or bad input. The message names the cause and the remedy."""

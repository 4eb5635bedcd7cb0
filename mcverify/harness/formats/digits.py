"""How many digits a number is written with."""


def digits_apart(first: float | None, second: float | None, least: int = 3, most: int = 7) -> int:
    """As many as tell the two numbers apart, if that is at most `most`."""
    if first is None or second is None:
        return least
    return next((d for d in range(least, most + 1) if f"{first:.{d}g}" != f"{second:.{d}g}"), least)


def short(value: float | None) -> float | None:
    """Six digits keep a baseline small."""
    return None if value is None else float(f"{value:.6g}")

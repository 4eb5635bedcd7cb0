"""Whether a mutant changes a result or the work of the library's uses. This runs in the copy."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tools.mutation.isolation import TooSlow, time_limit, traced
from tools.mutation.uses import USES, Found

# From the least to the greatest. A slight change is any beyond rounding, or of any count.
CHANGES = ("none", "slight", "work", "result")
ROUNDING, OTHER_RESULT, OTHER_WORK = 1e-9, 1e-4, 1.15


def _run(name: str) -> Found:
    try:
        with np.errstate(all="ignore"):
            return USES[name]()
    except Exception as error:
        return {"raised": repr(error)}, {}


def record(tree: Path, names: Sequence[str] = tuple(USES)) -> Iterator[dict[str, Any]]:
    for name in names:
        _, trace = traced(tree, partial(_run, name))
        yield trace | {"name": name, "found": _run(name)}


def changes(records: Sequence[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """The change in each use, and its name, up to the first that is more than slight."""
    for one in records:
        try:
            with time_limit(1 + 4 * one["seconds"]):
                change = difference(one["found"], _run(one["name"]))
        except TooSlow:
            change = "work"
        yield change, one["name"]
        if change in ("work", "result"):
            return


def difference(old: Found, new: Found) -> str:
    if old[0].keys() != new[0].keys():
        return "result"
    gap = max(_gap(value, new[0][key]) for key, value in old[0].items())
    if gap > OTHER_RESULT:
        return "result"
    counts = {key: sorted([1 + value, 1 + new[1][key]]) for key, value in old[1].items()}
    if any(not most <= OTHER_WORK * least for least, most in counts.values()):
        return "work"
    counts.pop("memory", None)  # it varies a little from run to run
    return "slight" if gap > ROUNDING or any(a != b for a, b in counts.values()) else "none"


def _gap(old: Any, new: Any) -> float:
    if isinstance(old, str):
        return float(old != new)
    old, new = np.asarray(old, float), np.asarray(new, float)
    if old.shape != new.shape or (np.isfinite(old) != np.isfinite(new)).any():
        return np.inf
    gap, size = (np.max(abs(x), initial=0, where=np.isfinite(old)) for x in (new - old, old))
    return float(gap / (size or 1.0))

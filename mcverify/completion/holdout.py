"""The error on entries that the method did not see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcverify.completion.arguments import check_seed
from mcverify.completion.call import complete
from mcverify.completion.inputs import observe
from mcverify.errors import UsageError


@dataclass(frozen=True)
class HeldOut:
    """Errors on the scored entries; NaN if there is none."""

    relative_error: float
    rmse: float  # in the units of the data
    scored: int
    undetermined: int  # held out, but not determined by the other entries


def held_out_error(
    data: object, rank: int | None = None, fraction: float = 0.1, *, seed: int = 0, **options: Any
) -> HeldOut:
    """Hide a random fraction of the entries, `complete` the rest with `options`, and compare."""
    check_seed(seed)
    observations = observe(data)
    mask, values = observations.mask, observations.values
    count = round(fraction * len(mask)) if 0 < fraction < 1 else 0
    if not 0 < count < len(mask):
        raise UsageError(
            f"cannot hold out {fraction} of {len(mask)} entries: give a fraction between 0 and 1 "
            "that leaves some on each side"
        )
    hidden = np.zeros(len(mask), bool)
    hidden[np.random.default_rng(seed).choice(len(mask), count, replace=False)] = True
    rows, cols, truth = mask.rows[hidden], mask.cols[hidden], values[hidden]
    rest = observations.subset(np.flatnonzero(~hidden), mask.density).to_coo()
    del observations, mask, values
    result = complete(rest, rank, seed=seed, **options)

    scored = result.is_determined(rows, cols)
    if not scored.any():
        return HeldOut(np.nan, np.nan, 0, count)
    rows, cols, truth = rows[scored], cols[scored], truth[scored]
    # Unlike a sum of squares, `hypot` stays in range.
    miss, size = (float(np.hypot.reduce(x)) for x in (result.predict(rows, cols) - truth, truth))
    relative = miss / size if size else np.inf if miss else 0.0
    return HeldOut(relative, miss / len(truth) ** 0.5, len(truth), count - len(truth))

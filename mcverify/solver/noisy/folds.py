"""Hiding observed cells, to see how well a model fills them."""

import math
from dataclasses import dataclass

import numpy as np

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.observations import Observations

_PARTS = 10
_ENOUGH = 1200  # hidden cells; a small table hides several tenths in turn
_MOST = 50_000  # so a large one hides less than a tenth


@dataclass(frozen=True, eq=False)
class Fold:
    rest: Observations
    rows: Indices
    cols: Indices
    values: Array
    units: Array

    def errors(self, fills: Array) -> Array:
        return (fills - self.values) / self.units


def hide(seen: Observations, units: Array, rng: np.random.Generator) -> list[Fold]:
    """Disjoint folds. Columns whose unit is 0 are constant, and are not scored."""
    mask = seen.mask
    order = rng.permutation(np.flatnonzero(units[mask.cols]))
    size = min(math.ceil(len(order) / _PARTS), _MOST)
    folds = []
    for start in range(0, min(len(order), _ENOUGH), max(size, 1)):
        hidden = order[start : start + size]
        rest = seen.subset(np.delete(np.arange(len(mask)), hidden), seen.rate)
        cols = mask.cols[hidden]
        folds.append(Fold(rest, mask.rows[hidden], cols, seen.values[hidden], units[cols]))
    return folds

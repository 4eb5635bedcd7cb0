"""Masks on both sides of every threshold at which the kernels change their code.

The sizes follow from the thresholds themselves, so they move when one is tuned.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcverify.solver import Array, Mask
from mcverify.solver.arrays import Indices
from mcverify.solver.gathering import _BUFFER, _NARROW
from mcverify.solver.mask import _BLOCK, _BLOCK_DENSITY, _DENSE, _UNPACKED
from mcverify.solver.panels import _CHUNK, _ENTRIES_PER_ROW, _FROM_WIDTH, _PANEL

from .._listed import Situations


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions in row order, with values on them and two thin factors."""

    shape: tuple[int, int]
    rows: Indices
    cols: Indices
    values: Array
    left: Array
    right: Array

    def mask(self, kind: type[Mask] = Mask) -> Mask:
        """With 32-bit offsets wherever they fit, as a random sample has them."""
        offsets = self.rows * self.shape[1] + self.cols
        return kind(self.shape, offsets.astype(np.int32) if offsets[-1] < 2**31 else offsets)

    def entries(self) -> Array:
        """Those of `left @ right.T`."""
        products: Array = (self.left[self.rows] * self.right[self.cols]).sum(axis=1)
        return products

    def product(self, values: Array, block: Array, transposed: bool) -> Array:
        lines, others = (self.cols, self.rows) if transposed else (self.rows, self.cols)
        sums = [np.bincount(lines, values * x[others], self.shape[transposed]) for x in block.T]
        return np.array(sums, float).reshape(block.shape[1], self.shape[transposed]).T


def layout(
    shape: tuple[int, int], count: int, width: int, rng: np.random.Generator, used: float = 1.0
) -> Layout:
    """`count` positions, all within the middle share `used` of the matrix."""
    size = shape[0] * shape[1]
    offsets = np.sort(rng.choice(round(used * size), count, replace=False, shuffle=False))
    rows, cols = np.divmod(offsets + int((1 - used) / 2 * size), shape[1])
    left, right = (rng.standard_normal((n, width)) for n in shape)
    return Layout(shape, rows, cols, rng.standard_normal(count), left, right)


def _at(shape: tuple[int, int], density: float, width: int = 3, more: int = 0) -> partial[Layout]:
    return partial(layout, shape, math.ceil(density * shape[0] * shape[1]) + more, width)


def _layouts() -> Situations[Layout]:
    thin, full = _BLOCK_DENSITY / 2, max(density for _, density in _DENSE)
    several = (3 * _BLOCK // 400 + 7, 400)  # three blocks of rows, and a part of a fourth
    found = {
        "several strips": _at(several, full, 10),
        "several strips, of high rank": _at(several, full, 3 * _UNPACKED // _BLOCK),
        "several strips, some empty": partial(_at(several, full), used=0.3),
        "every entry": _at((7, 5), 1.0),
        "one entry": partial(layout, (9, 11), 1, 2),
        "just dense enough for blocks": _at(several, _BLOCK_DENSITY),
        "just too sparse for blocks": _at(several, _BLOCK_DENSITY, more=-1),
        "sparse, with empty rows at both ends": partial(_at((900, 700), thin, 8), used=0.5),
        "a row longer than a buffer": partial(layout, (200, 9000), _BUFFER // 2, 8, used=0.01),
    }
    for width in 0, 1, 2, _NARROW, _NARROW + 1:
        found[f"sparse, factors of width {width}"] = _at((700, 500), thin, width)
    for width in 0, 1:
        found[f"dense, factors of width {width}"] = _at((30, 50), full, width)
    for tier, (size, density) in enumerate(_DENSE, 1):
        cols = 2 ** (size.bit_length() // 2)
        found[f"just within dense tier {tier}"] = _at((size // cols, cols), density, 2)
        found[f"just too sparse for tier {tier}"] = _at((size // cols, cols), density, 2, -1)
        found[f"just too large for tier {tier}"] = _at((size // cols + 1, cols), density, 2)
    for side, more in ("at", 0), ("past", 1):
        found[f"rows {side} the length of a block"] = _at((3, _BLOCK + more), full, 2)
        found[f"entries {side} the limit for one band"] = partial(
            layout, (4001, 3001), 4 * _BLOCK + more, 2
        )
    for height in 7, 8:
        found[f"thin products of {height} rows"] = _at(
            (20, 4000), full, _UNPACKED // height // 4000
        )
    paying = math.ceil(_ENTRIES_PER_ROW * 300 * _FROM_WIDTH / _PANEL)
    edge = 2**31 // _FROM_WIDTH
    return found | {
        "just enough for panels": partial(layout, (300, _FROM_WIDTH), paying, 3),
        "just too few entries for panels": partial(layout, (300, _FROM_WIDTH), paying - 1, 3),
        "just too narrow for panels": partial(layout, (300, _FROM_WIDTH - 1), paying, 3),
        "panels, in several chunks": partial(layout, (300, _FROM_WIDTH + 9), 2 * _CHUNK + 5, 3),
        "more panels than a byte counts": partial(layout, (5, 257 * _PANEL), _CHUNK, 2),
        "just under 2^31 cells": partial(layout, (edge - 1, _FROM_WIDTH), 5000, 2),
        "32-bit offsets in more than 2^31 cells": partial(
            layout, (edge + 900, _FROM_WIDTH), 5000, 2, used=0.9
        ),
        "more than 2^32 cells": partial(layout, (90_000, 60_000), 4 * _BLOCK + 9, 2),
    }


LAYOUTS = _layouts()

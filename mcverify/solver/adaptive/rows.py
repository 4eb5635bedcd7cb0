"""The least-squares systems of all rows at once: each row's own r x r normal equations."""

import math
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from mcverify.solver.adaptive.single import Products, SingleMask
from mcverify.solver.arrays import Array, Indices, norm, times
from mcverify.solver.mask import Mask
from mcverify.solver.steps import Accuracy, solve_positive
from mcverify.solver.work import tally

# The inverses are stored if they have this many entries, or this many for each observation.
_STORED = 2**24
_STORED_PER_OBSERVATION = 8
# Entries eliminated at once; they fit a second-level cache.
_BATCH = 2**17
# Above this rank LAPACK, one block at a time, beats elimination across the blocks.
_ACROSS = 24
# Relative to a block's trace. It keeps a row that does not determine its factor solvable.
_FLOOR = 1e-14
_IMPLICIT_CG = Accuracy(1e-4, 100)
# Single precision will do while no diagonal entry of a block, times that of its inverse, exceeds
# the first number, and none is below the second, where its terms could underflow.
_INFLATION, _FAINT = 100.0, 1e-20
# Such systems are kept for a new frame and ridge, if no block can have changed by this share.
_DRIFT = 1e-3


class RowSystems(Protocol):
    """The matrices `F_i^T F_i + diag(ridge)`, each acting on its own row of an argument.

    F_i holds the rows of an orthonormal frame that row i of the mask observes.
    """

    products: Products  # that formed them, and are precise enough to use with them

    def apply(self, factor: Array, /) -> Array: ...

    def solve(self, right_sides: Array, /) -> Array: ...


def row_systems(
    products: Products,
    frame: Array,
    ridge: Array,
    *,
    transposed: bool = False,
    earlier: RowSystems | None = None,
) -> RowSystems:
    """The systems of the mask's rows, or of its columns if `transposed`.

    Single precision gives way to double if a line barely determines its factor. While it
    lasts, the `earlier` systems of the same lines are kept if they have hardly changed.
    """
    mask = products.exact if isinstance(products, SingleMask) else products
    entries = mask.shape[transposed] * frame.shape[1] ** 2
    fits = entries <= max(_STORED, _STORED_PER_OBSERVATION * len(mask))
    if fits and products is not mask:
        earlier = earlier.stored if isinstance(earlier, _Turned) else earlier
        if isinstance(earlier, _Stored) and earlier.drift(frame, ridge) <= _DRIFT:
            return _Turned(earlier, frame)
        with np.errstate(all="ignore"):
            systems = _Stored(products, frame, ridge, transposed)
            if systems.is_well_conditioned():
                return systems
    return (_Stored if fits else _Implicit)(mask, frame, ridge, transposed)


def off_frame(frame: Array, block: Array) -> Array:
    """The part of `block` that is orthogonal to the orthonormal `frame`."""
    return block - times(frame, times(frame.T, block))


class _Stored:
    def __init__(self, products: Products, frame: Array, ridge: Array, transposed: bool) -> None:
        self.products, self.frame, self._ridge = products, frame, ridge
        count, rank = products.shape[transposed], frame.shape[1]
        first, second, packed_at = _triangle(rank)
        pattern = products.indicator.T if transposed else products.indicator
        packed = pattern @ (frame.take(first, axis=1) * frame.take(second, axis=1))
        diagonal = packed_at.diagonal()
        packed[:, diagonal] += ridge + _FLOOR * packed[:, diagonal].sum(axis=1, keepdims=True)
        self._packed, self._packed_at = packed, packed_at
        self._inverses = np.empty((count, rank, rank))
        step = max(1, _BATCH // rank**2)
        precision = np.float32 if isinstance(products, SingleMask) else np.float64
        for top in range(0, count, step):
            batch = slice(top, top + step)
            self._inverses[batch] = _inverted(packed[batch], packed_at, precision)
        tally(2 * count * rank**3)

    def is_well_conditioned(self) -> bool:
        diagonals = self._packed[:, self._packed_at.diagonal()]
        inflation = diagonals * self._inverses.diagonal(axis1=1, axis2=2)
        # It is at least 1, unless rounding has made a block indefinite.
        return bool(np.all((inflation > 0.5) & (inflation <= _INFLATION) & (diagonals >= _FAINT)))

    def drift(self, frame: Array, ridge: Array) -> float:
        """To first order, a bound on the relative change of any block with these arguments."""
        if frame.shape != self.frame.shape:
            return math.inf
        # No block has an eigenvalue below the reciprocal of this.
        weakness = float(np.einsum("lkk->l", self._inverses).max())
        moved = norm(off_frame(self.frame, frame))
        return 2 * moved * math.sqrt(weakness) + float(max(*ridge, *self._ridge)) * weakness

    @cached_property
    def _matrices(self) -> Array:
        return self._packed.take(self._packed_at, axis=1)

    def apply(self, factor: Array) -> Array:
        return _each(self._matrices, factor)

    def solve(self, right_sides: Array) -> Array:
        return _each(self._inverses, right_sides)


class _Turned:
    """Stored systems in another basis of nearly the same space."""

    def __init__(self, stored: _Stored, frame: Array) -> None:
        self.stored, self.products = stored, stored.products
        self._turn = times(stored.frame.T, frame)

    def apply(self, factor: Array) -> Array:
        return times(self.stored.apply(times(factor, self._turn.T)), self._turn)

    def solve(self, right_sides: Array) -> Array:
        return times(self.stored.solve(times(right_sides, self._turn.T)), self._turn)


class _Implicit:
    """For a rank so high that the matrices would dwarf the data. It solves by CG."""

    def __init__(self, mask: Mask, frame: Array, ridge: Array, transposed: bool) -> None:
        self.products: Products = mask
        self._frame, self._ridge, self._transposed = frame, ridge, transposed
        self._diagonal = (mask.indicator.T if transposed else mask.indicator) @ frame**2 + ridge

    def apply(self, factor: Array) -> Array:
        frame, transposed = self._frame, self._transposed
        left, right = (frame, factor) if transposed else (factor, frame)
        image = self.products.sampled_product(left, right, frame, transposed=transposed)
        return image + factor * self._ridge

    def solve(self, right_sides: Array) -> Array:
        return solve_positive(self.apply, right_sides, _IMPLICIT_CG, lambda x: x / self._diagonal)


def _each(matrices: Array, vectors: Array) -> Array:
    tally(2 * matrices.size)
    products: Array = (matrices @ np.ascontiguousarray(vectors)[:, :, None])[:, :, 0]
    return products


@lru_cache(maxsize=16)
def _triangle(rank: int) -> tuple[Indices, Indices, Indices]:
    """The pairs i <= j, and for every pair its place among them."""
    first, second = np.triu_indices(rank)
    packed_at = np.empty((rank, rank), dtype=np.intp)
    packed_at[first, second] = packed_at[second, first] = np.arange(len(first))
    return first, second, packed_at


def _inverted(packed: Array, packed_at: Indices, precision: type[np.floating]) -> Array:
    """The inverses of positive definite blocks, which need no pivoting."""
    if len(packed_at) > _ACROSS:
        return np.linalg.inv(packed[:, packed_at])
    blocks = np.ascontiguousarray(packed.T, precision)[packed_at]
    for k in range(len(blocks)):
        pivot, column = 1 / blocks[k, k], blocks[:, k].copy()
        row = blocks[k] * pivot
        blocks -= column[:, None] * row
        blocks[k], blocks[:, k] = row, -pivot * column
        blocks[k, k] = pivot
    return blocks.transpose(2, 0, 1)

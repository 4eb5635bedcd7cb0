"""Sparse matrices that share their positions and differ in their values."""

from dataclasses import dataclass
from typing import Any

from mcverify.solver.arrays import Array


class Pattern:
    """The positions of a SciPy sparse array, for products with any values at them.

    SciPy's constructors cost as much as a small product, so an array is kept, and each product
    lends it values through its public attribute `data`.
    """

    def __init__(self, sparse: Any) -> None:
        self.shape: tuple[int, int] = sparse.shape
        self._transposed = sparse.T
        # An array leaves this list while it holds values, so threads may share a pattern.
        self._idle = [sparse]

    def product(self, values: Array, block: Array) -> Array:
        try:
            sparse = self._idle.pop()
        except IndexError:
            sparse = self._transposed.T
        placeholder, sparse.data = sparse.data, values
        product: Array = sparse @ block
        sparse.data = placeholder
        self._idle.append(sparse)
        return product


@dataclass(frozen=True, eq=False)
class Filled:
    """A pattern with values, in the pattern's order."""

    pattern: Pattern
    values: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.pattern.shape

"""Targets that are constant on groups of rows and columns, held as the small matrix of blocks.

Let J be the n x k matrix whose column g is the unit vector that is constant on group g. A matrix
`J M J^T` has the singular values of M, and products, projections and retractions commute with J.
So everything is computed on M, at a cost that does not depend on n. Only the length of a row and
the size of an entry differ, by the roots of the group sizes. A check that takes those from its
target (`max_row`, `max_entry`, `sharp`), not from `norms`, is right for both kinds of target.
"""

from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.theory import norms
from mcverify.theory.targets import Target

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class BlockTarget(Target):
    """`J u diag(s) v^T J^T`. Rows and columns are grouped alike, and `shape` is that of M."""

    sizes: NDArray[np.int64]

    @cached_property
    def n(self) -> int:
        return int(self.sizes.sum())

    @cached_property
    def _roots(self) -> Array:
        return np.sqrt(self.sizes)[:, None]

    def rows(self, matrix: Array) -> Array:
        """A row for each group, as long as each of the rows that it stands for."""
        return matrix / self._roots

    def entries(self, matrix: Array) -> Array:
        """The value on each block."""
        return matrix / self._roots / self._roots.T

    def max_row(self, matrix: Array) -> float:
        return norms.max_row(self.rows(matrix))

    def max_entry(self, matrix: Array) -> float:
        return norms.max_entry(self.entries(matrix))

    def sharp_of_product(self, left: Array, right: Array) -> float:
        return self.sharp(left @ right.T)

    def terms_of_product(self, left: Array, right: Array) -> tuple[float, float, float]:
        matrix = left @ right.T
        return norms.operator(matrix), self.max_line(matrix), self.max_entry(matrix)

    def lifted(self, factors: Array) -> Array:
        """J times a factor, or times each of several that are stacked."""
        stack = self.rows(factors.reshape(-1, len(self.sizes), factors.shape[1]))
        return np.repeat(stack, self.sizes, axis=1).reshape(-1, factors.shape[1])

    def summary(self) -> str:
        return f"{super().summary()}, groups of {'+'.join(map(str, self.sizes))}"

    def require_assumption(self) -> None:
        whole = self.sizes.dtype.kind == "i" and bool(np.all(self.sizes >= 1))
        require(whole and self.sizes.shape == (len(self.u),), "a whole size for each group")
        super().require_assumption()


def block_target_of(case: Any) -> BlockTarget | None:
    """The target of a block-constant case; None for any other case."""
    if isinstance(case, BlockTarget):
        return case
    parts = [getattr(case, field.name) for field in fields(case)] if is_dataclass(case) else []
    return next(filter(None, map(block_target_of, parts)), None)


def expanded(case: T) -> T:
    """The same case written out, with n rows. Each of its matrices must be a stack of factors."""
    target = block_target_of(case)
    if target is None:
        return case

    def expand(part: Any) -> Any:
        if isinstance(part, BlockTarget):
            return Target(part.lifted(part.u), part.s, part.lifted(part.v), part.mu)
        if is_dataclass(part) and not isinstance(part, type):
            return replace(part, **{f.name: expand(getattr(part, f.name)) for f in fields(part)})
        return target.lifted(part) if np.ndim(part) == 2 else part

    whole: T = expand(case)
    return whole

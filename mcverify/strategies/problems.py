"""Whole completion problems: a rectangular low-rank matrix, and which of its entries are seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray
from scipy.sparse import coo_array

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.strategies.cases import Cases, generators
from mcverify.theory import norms
from mcverify.theory.targets import flat_frame, orthonormal

# The relative error up to which an answer counts as exact, where a check states none.
ACCURACY = 1e-6


@dataclass(frozen=True, eq=False)
class Problem:
    """The matrix `left @ right.T`, seen where `mask` is true. `seed` is for the solver."""

    left: Array
    right: Array
    mask: NDArray[np.bool_]
    seed: int

    @property
    def rank(self) -> int:
        return int(self.left.shape[1])

    @cached_property
    def matrix(self) -> Array:
        return self.left @ self.right.T

    @property
    def norm(self) -> float:
        return norms.frobenius(self.matrix)

    @property
    def observed(self) -> "coo_array[np.float64, tuple[int, int]]":
        """A fresh array of the observed entries, zeros included, in row order."""
        entries = (self.matrix[self.mask], np.nonzero(self.mask))
        return coo_array(entries, shape=self.mask.shape, dtype=np.float64)

    @property
    def rounding(self) -> float:
        return ACCURACY * self.norm

    @property
    def oversampling(self) -> float:
        """Observed entries per degree of freedom."""
        return int(self.mask.sum()) / (self.rank * (sum(self.mask.shape) - self.rank))

    def error(self, estimate: Array) -> float:
        """The relative error in the Frobenius norm."""
        return norms.frobenius(estimate - self.matrix) / self.norm

    def summary(self) -> str:
        rows, cols = self.mask.shape
        return f"{rows} x {cols}, r={self.rank}, {self.mask.sum()} entries observed"


def random_problem(
    shape: tuple[int, int], rank: int, kappa: float, rate: float, rng: np.random.Generator
) -> Problem:
    """An incoherent matrix with entries near 1, sampled at `rate` and r times a line at least."""
    u, v = (orthonormal(flat_frame(n, rank, rng) * rng.uniform(0.7, 1.3, (n, 1))) for n in shape)
    s = np.sqrt(shape[0] * shape[1]) * kappa ** -np.linspace(0, 1, rank)
    draws = rng.random(shape)
    mask = draws < rate
    for axis in (0, 1):
        mask |= draws <= np.sort(draws, axis).take([rank - 1], axis)
    return Problem(u * s, v, mask, int(rng.integers(2**31)))


def plentiful_problems(effort: float = 1.0) -> Cases[Problem]:
    """Well-conditioned matrices with half of their entries seen: any good solver recovers them."""
    sides = st.integers(48, 72)
    strategy = st.builds(
        random_problem,
        st.tuples(sides, sides),
        st.sampled_from([2, 1, 3]),
        st.sampled_from([2.0, 1.0]),
        st.just(0.5),
        generators(),
    )
    return _cases(strategy, 3.5, effort)


def small_problems(effort: float = 1.0) -> Cases[Problem]:
    """From 2 x 2 up, any rank, and from every entry seen down to too few to determine the rest."""

    @st.composite
    def strategy(draw: st.DrawFn) -> Problem:
        shape = draw(st.integers(2, 16)), draw(st.integers(2, 16))
        rank = draw(st.integers(1, min(min(shape) - 1, 4)))
        kappa, rate = draw(st.sampled_from([1.0, 100.0])), draw(st.sampled_from([0.5, 0.1, 1.0]))
        return random_problem(shape, rank, kappa, rate, draw(generators()))

    return _cases(strategy(), 0.0, effort)


def problems_with_zeros(effort: float = 1.0) -> Cases[Problem]:
    """Plentiful problems of rank 2 with rows that only their observed zeros determine."""

    def build(rows: int, cols: int, special: int, rng: np.random.Generator) -> Problem:
        plain = random_problem((rows, cols), 2, 1.0, 0.7, rng)
        kinds = rng.permutation(cols) % 3
        right = np.array([[1.0, 0.0], [0.0, 1.0], [0.7, 0.7]])[kinds]
        right *= rng.choice([-1.0, 1.0], (cols, 1)) * rng.uniform(0.7, 1.3, (cols, 1))
        left, mask = plain.left / np.sqrt(cols), plain.mask
        # These rows show one coordinate in columns of the first kind, and the other as zeros.
        chosen = rng.choice(rows, special, replace=False)
        left[chosen] = [1.0, 0.0]
        mask[np.ix_(chosen, kinds == 2)] = False
        return Problem(left, right, mask, plain.seed)

    sides = st.integers(48, 72)
    return _cases(st.builds(build, sides, sides, st.integers(2, 6), generators()), 3.5, effort)


def _cases(
    strategy: st.SearchStrategy[Problem], oversampling: float, effort: float
) -> Cases[Problem]:
    def admit(case: Problem) -> None:
        require(case.mask.shape == (len(case.left), len(case.right)), "the mask fits the matrix")
        require(1 <= case.rank < min(case.mask.shape), "1 <= r < both dimensions")
        fewest = min(case.mask.sum(axis=0).min(), case.mask.sum(axis=1).min())
        require(fewest >= case.rank, "r observed entries in every row and column")
        require(case.oversampling >= oversampling, f"{oversampling} samples per degree of freedom")

    return Cases(Problem, strategy, admit, lambda case: case, effort)

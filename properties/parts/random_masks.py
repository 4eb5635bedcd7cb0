"""Random masks have their law at every size: in chunks, and with 32-bit or 64-bit offsets."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import binom

from mcverify.harness import Bound, Claim
from mcverify.solver import Mask, Observations
from mcverify.solver.arrays import Indices
from mcverify.solver.sampling import _CHUNK, bernoulli_mask, split, uniform_mask

from .._listed import ROUNDS, at_most, for_each, holds

claim = Claim(
    "random_masks",
    kind="Property",
    title="Random masks",
    plain="A random sample covers all parts of the matrix evenly, however large that is.",
    statement=r"""A Bernoulli mask, a uniform one and each subset of a split hold distinct
    positions in ascending order. The number in a set of $N$ cells is binomial with the rate
    asked for, or more concentrated still. The subsets together are the whole sample.""",
    tested="""Counts in the whole matrix, in eight bands and in the odd cells must lie within
    binomial tails of 1e-10. The samples lie on both sides of one chunk of random numbers, and the
    matrices on both sides of 2^31 cells. """
    + ROUNDS,
)

TAIL, BANDS, SUBSETS = 1e-10, 8, 3


@dataclass(frozen=True)
class Sample:
    shape: tuple[int, int]
    rate: float
    rng: np.random.Generator


SAMPLES = {
    "within a chunk": partial(Sample, (300, 200), _CHUNK / 2 / 60_000),
    "several chunks": partial(Sample, (_CHUNK // 50, 400), 0.45),
    "every cell": partial(Sample, (30, 20), 1.0),
    "just under 2^31 cells": partial(Sample, (2**15, 2**16 - 1), 3 * _CHUNK / 2**31),
    "2^31 cells": partial(Sample, (2**15, 2**16), _CHUNK / 2**31),
    "just under 2^32 cells": partial(Sample, (2**16, 2**16 - 1), _CHUNK / 2**31),
    "more than 2^32 cells": partial(Sample, (2**17, 2**17), _CHUNK / 2**33),
}


def is_even(offsets: Indices, cells: int, rate: float, label: str) -> Iterator[Bound]:
    yield holds((np.diff(offsets, prepend=-1, append=cells) > 0).all(), f"{label} ascends")
    edges = np.arange(BANDS + 1) * cells // BANDS
    counts = np.array([len(offsets), np.sum(offsets % 2), *np.diff(offsets.searchsorted(edges))])
    sizes = np.array([cells, cells // 2, *np.diff(edges)])
    yield is_binomial(counts, sizes, rate, label)


def is_binomial(counts: Indices, sizes: Indices | int, rate: float, label: str) -> Bound:
    tail = np.minimum(binom.cdf(counts, sizes, rate), binom.sf(counts - 1, sizes, rate))
    surprise = -math.log10(max(tail.min(), 1e-300))
    return at_most(surprise, -math.log10(TAIL), "-log10 of the least tail", label)


def first_chunk_only(shape: tuple[int, int], rate: float, rng: np.random.Generator) -> Mask:
    return Mask(shape, bernoulli_mask(shape, rate, rng).offsets[:_CHUNK])


@for_each(
    claim,
    SAMPLES,
    r"|\Omega\cap S|\sim\operatorname{Bin}(|S|,p)",
    of=bernoulli_mask,
    control=("a sample that ends with its first chunk", first_chunk_only),
)
def even(case: Sample, draw: Callable[..., Mask]) -> Iterator[Bound]:
    """Both kinds of mask, and the subsets of a split."""
    cells, mask = math.prod(case.shape), draw(case.shape, case.rate, case.rng)
    yield from is_even(mask.offsets, cells, case.rate, "the Bernoulli mask")
    count = round(case.rate * cells)
    exact = uniform_mask(case.shape, count, case.rng)
    yield holds(len(exact) == count, "the uniform mask has the count asked for")
    yield from is_even(exact.offsets, cells, case.rate, "the uniform mask")
    subsets = split(Observations(mask, mask.offsets / 1.0, case.rate), SUBSETS, case.rng)
    for part in subsets:
        yield from is_even(
            part.mask.offsets, cells, 1 - (1 - case.rate) ** (1 / SUBSETS), "a subset"
        )
        yield holds(np.array_equal(part.values, part.mask.offsets), "a subset keeps its values")
    union = np.unique(np.concatenate([part.mask.offsets for part in subsets]))
    yield holds(np.array_equal(union, mask.offsets), "the subsets cover the sample")


def without_the_first_cell(shape: tuple[int, int], rate: float, rng: np.random.Generator) -> Mask:
    offsets = bernoulli_mask(shape, rate, rng).offsets
    return Mask(shape, offsets[offsets > 0])


@for_each(
    claim,
    {"six cells": partial(Sample, (2, 3), 0.5)},
    r"\Pr\{(i,j)\in\Omega\}=p",
    of=bernoulli_mask,
    control=("the first cell never drawn", without_the_first_cell),
)
def every_cell(case: Sample, draw: Callable[..., Mask]) -> Iterator[Bound]:
    """Over 200 masks, each cell is drawn as often as it should be, the first and last included."""
    counts = np.sum([draw(case.shape, case.rate, case.rng).to_dense() for _ in range(200)], axis=0)
    yield is_binomial(counts, 200, case.rate, "the count of a cell")

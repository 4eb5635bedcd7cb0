"""Targets that attain the incoherence bound, and how far sampling is from an isometry at them.

Each singular vector is constant on its own m = n / (mu r) lines and zero elsewhere. The tangent
space then splits into r^2 tiles, each that of a constant m x m matrix, and one direction for each
zero line and singular vector, which sees only how many of m entries are observed. So a mask costs
(n / mu)^2 bits, and n can be large enough for a deviation of 1/16 at a rate below 1/2.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.solver.lanczos import eigenpairs
from mcverify.theory.targets import Target

Bits = NDArray[np.uint8]  # a square mask, eight entries of a row to the byte

RATE_DIGITS = 8
# `tile_deviation` falls short of the norm by about 1% at 1,024 lines, and by less on more lines.
ALLOWANCE = 0.05
_EXTREME_LINES = 8
_STRIP = 64  # rows that fit the cache, and whose column counts fit a byte


def tile_side(n: int, rank: int, mu: float) -> int:
    side = round(n / (mu * rank))
    require(side * mu * rank == n, "mu r divides n")
    return side


def checkerboard_target(n: int, rank: int, mu: float) -> Target:
    side = tile_side(n, rank, mu)
    frame = (np.arange(n)[:, None] // side == np.arange(rank)) / math.sqrt(side)
    return Target(frame, np.ones(rank), frame, mu)


def drawable_rate(rate: float) -> float:
    """The rate, rounded down to the binary digits that `random_bits` can draw."""
    return math.floor(math.ldexp(rate, RATE_DIGITS)) / (1 << RATE_DIGITS)


def random_bits(side: int, rate: float, rng: np.random.Generator) -> Bits:
    """A Bernoulli mask. OR with fair bits takes a rate x to (1 + x) / 2, and AND to x / 2."""
    require(0 < rate == drawable_rate(rate) < 1, f"the rate has {RATE_DIGITS} binary digits")
    require(side % 64 == 0, "64 divides the side of a tile")
    digits = f"{int(math.ldexp(rate, RATE_DIGITS)):0{RATE_DIGITS}b}".rstrip("0")
    words = np.zeros((side, side // 64), "<u8")
    for top in range(0, side, _STRIP):
        strip = words[top : top + _STRIP]
        for digit in reversed(digits):
            combine = np.bitwise_or if digit == "1" else np.bitwise_and
            combine(strip, rng.bit_generator.random_raw(strip.shape), out=strip)
    return words.view(np.uint8)


def tile_deviation(bits: Bits, rate: float, rng: np.random.Generator) -> float:
    """The norm of `P_T P_mask P_T / rate - P_T` at a constant matrix, from below.

    On a random mask the extreme eigenvectors sit on the fullest and emptiest lines. So this is the
    norm on the directions of those rows and of all columns, or the other way round. That misses
    masks with even degrees and a planted pattern, which a Bernoulli sample all but never is.
    """
    side = len(bits)
    rows = np.bitwise_count(bits.view(np.uint64)).sum(axis=1, dtype=np.int64)
    columns = np.zeros(side, np.int64)
    for top in range(0, side, _STRIP):
        columns += np.unpackbits(bits[top : top + _STRIP], axis=1).sum(axis=0, dtype=np.uint8)
    i, j = (np.argsort(-np.abs(d - side * rate))[:_EXTREME_LINES] for d in (rows, columns))
    extreme_columns = (bits[:, j // 8] >> (7 - j % 8)).T & 1
    return max(
        _norm_on_lines(np.unpackbits(bits[i], axis=1) / rate - 1, columns / rate - side, rng),
        _norm_on_lines(extreme_columns / rate - 1, rows / rate - side, rng),
    )


def _norm_on_lines(noise: Array, crossing: Array, rng: np.random.Generator) -> float:
    """`noise` is mask / rate - 1 on some lines, and `crossing` its sums on all lines across them.

    The matrix with entries (a_i + c_j) / sqrt(m), where c sums to zero, has the norm of (a, c).
    """
    count, side = noise.shape
    along = noise.sum(axis=1)

    def apply(vector: Array) -> Array:
        a, c = vector[:count], vector[count:] - vector[count:].mean()
        across = a @ noise + crossing * c
        image: Array = np.concatenate([along * a + noise @ c, across - across.mean()]) / side
        return image

    values, _ = eigenpairs(apply, rng.standard_normal(count + side), 2, "BE", 1e-2)
    return float(np.abs(values).max())


def random_deviation(n: int, rank: int, mu: float, rate: float, rng: np.random.Generator) -> float:
    """The deviation of a fresh mask at the checkerboard target, with the allowance added."""
    side = tile_side(n, rank, mu)
    tiles = max(tile_deviation(random_bits(side, rate, rng), rate, rng) for _ in range(rank**2))
    degrees = rng.binomial(side, rate, 2 * rank * (n - rank * side))
    zero_lines = float(np.abs(degrees / (side * rate) - 1).max(initial=0))
    return max(tiles * (1 + ALLOWANCE), zero_lines)


@cache
def extreme_factor(n: int, rank: int, mu: float, rate: float) -> float:
    """The typical deviation in units of s = sqrt(mu r (1 - p) / (n p)), from binomial laws alone.

    A line whose degree is g standard deviations from its mean gives the Rayleigh quotient g s. In
    a tile the lines across it push that out, to about (g + 1/g) s. This is the geometric mean of
    the largest over all 2nr lines. It tends to sqrt(2 log n), but only slowly, and more slowly
    where np is small and the binomial law is skewed.
    """
    side, odds = tile_side(n, rank, mu), (1 - rate) / rate
    degrees = np.arange(side + 1)
    chances, unit = binom.pmf(degrees, side, rate), math.sqrt(odds / side)
    alone = np.abs(degrees / (side * rate) - 1) / unit
    coupling = (degrees * odds**2 + side - degrees) / (side * odds)
    in_tile = alone + coupling / np.maximum(alone, 1)
    levels = np.unique(np.concatenate([alone[alone > 0], in_tile]))
    below = np.ones(len(levels))
    for values, lines in ((in_tile, rank * side), (alone, n - rank * side)):
        order = np.argsort(values)
        law = np.concatenate([[0], np.cumsum(chances[order])])
        below *= law[np.searchsorted(values[order], levels, "right")] ** (2 * rank * lines)
    return math.exp(np.diff(below, prepend=0) @ np.log(levels))

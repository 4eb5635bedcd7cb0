"""Random masks, and the split of Section 2.4. Memory is proportional to the sample."""

import math

import numpy as np

from mcverify.solver.arrays import Indices
from mcverify.solver.mask import Mask
from mcverify.solver.observations import Observations

# Random numbers are drawn this many at a time, to stay in the cache. The stream is the same.
_CHUNK = 2**15


def bernoulli_mask(shape: tuple[int, int], rate: float, rng: np.random.Generator) -> Mask:
    """Each entry independently, with probability `rate`."""
    if not 0 < rate <= 1:
        raise ValueError(f"the sampling rate is {rate}: give one above 0 and at most 1")
    return Mask(shape, _successes(shape[0] * shape[1], rate, rng))


def uniform_mask(shape: tuple[int, int], count: int, rng: np.random.Generator) -> Mask:
    """Exactly `count` entries, uniformly without replacement."""
    total = shape[0] * shape[1]
    if not 0 <= count <= total:
        raise ValueError(f"cannot choose {count} of {total} entries: give 0 to {total}")
    # Given its size a Bernoulli sample is uniform, so draw a few too many and drop the surplus.
    rate = min(1.0, (count + 4 * math.sqrt(count) + 4) / total)
    while len(offsets := _successes(total, rate, rng)) < count:
        pass
    surplus = rng.choice(len(offsets), len(offsets) - count, replace=False)
    return Mask(shape, np.delete(offsets, surplus))


def subset_rate(total_rate: float, count: int) -> float:
    """The rate q of `count` independent subsets whose union has rate p."""
    return 1.0 if total_rate >= 1 else -math.expm1(math.log1p(-total_rate) / count)


def union_rate(rate: float, count: int) -> float:
    """The rate p of the union of `count` independent subsets of rate q."""
    return 1.0 if rate >= 1 else -math.expm1(math.log1p(-rate) * count)


def split(observations: Observations, count: int, rng: np.random.Generator) -> list[Observations]:
    """Split a Bernoulli(p) sample into independent, overlapping Bernoulli(q) samples.

    Each entry's memberships are Bernoulli(q), given that there is at least one. So its first
    subset follows a truncated geometric law, and the later ones are unconstrained.
    """
    p, size = observations.rate, len(observations.mask)
    q = subset_rate(p, count)
    if q >= 1:
        return [observations] * count
    first = np.empty(size, np.min_scalar_type(count))
    for start in range(0, size, _CHUNK):
        levels = np.log1p(-p * rng.random(min(_CHUNK, size - start))) / math.log1p(-q)
        first[start : start + _CHUNK] = np.minimum(levels, count - 1)
    return [observations.subset(_members(first, index, q, rng), q) for index in range(count)]


def _members(first: Indices, index: int, rate: float, rng: np.random.Generator) -> Indices:
    """The entries whose first subset is this one, and each earlier entry with this rate."""
    member = first == index
    again = _successes(len(first), rate, rng)
    member[again[first[again] < index]] = True
    return np.flatnonzero(member)


def _successes(total: int, rate: float, rng: np.random.Generator) -> Indices:
    """Which of `total` Bernoulli trials succeed, drawn as the geometric gaps between them."""
    width: type[np.int32 | np.int64] = np.int32 if total < 2**31 else np.int64
    if rate >= 1:
        return np.arange(total, dtype=width)
    batch = int(total * rate + 5 * math.sqrt(total * rate)) + 8
    pieces: list[Indices] = []
    last = -1
    while last < total:
        piece: Indices = np.empty(batch, width)
        filled = 0
        for start in range(0, batch, _CHUNK):
            gaps = rng.standard_exponential(min(_CHUNK, batch - start))
            gaps /= -math.log1p(-rate)
            positions = np.minimum(gaps, total, out=gaps).astype(np.int64)
            positions += 1
            positions[0] += last
            np.cumsum(positions, out=positions)
            inside = int(np.searchsorted(positions, total))
            piece[filled : filled + inside] = positions[:inside]
            filled, last = filled + inside, int(positions[-1])
        pieces.append(piece[:filled])
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

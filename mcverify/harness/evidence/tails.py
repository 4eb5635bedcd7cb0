"""Estimators of small probabilities: plain draws, one tilted line, and subset simulation."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import logsumexp

from mcverify.harness.claims.events import RareEvent
from mcverify.harness.evidence import statistics
from mcverify.solver import Array

Path = list[tuple[float, float]]

WIDEST = 4  # the greatest ratio of the ends of an interval that counts
_REPLICAS = (12, 24, 48, 96)
_BATCH_CELLS = 2**20
# How far a line's rate is moved towards a tilt. The untilted rung bounds every weight by 10.
_RUNGS = np.array([0, 0.25, 0.5, 0.75, 1, 1, 1, 1, 1, 1])
_SURVIVORS = 0.4
_MOVES = 6
_ACCEPTED = 0.4
_MAX_LEVELS = 400


def plain(event: RareEvent, count: int, rng: np.random.Generator) -> Array:
    """The scores of ordinary draws."""
    return np.concatenate([event.score(arrays) for arrays in _batches(event, count, rng)])


def tilted(event: RareEvent, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Scores and weights of draws in which one row or column has another rate.

    A weight is the ordinary probability over that of the mixture of all lines and rates.
    """
    p, (rows, cols) = event.rate, event.shape
    rates = p + np.outer(np.asarray(event.tilts) - p, _RUNGS).ravel()
    # The only column of a narrow array is no line: it is the whole array.
    lengths = np.repeat([cols, rows], [rows, cols if cols > 1 else 0])
    scores, weights = [], []
    for arrays in _batches(event, count, rng):
        for array in arrays:
            index = rng.integers(len(lengths))
            line = array[index] if index < rows else array[:, index - rows]
            line[:] = rng.binomial(event.copies, rng.choice(rates), len(line))
        sums = np.hstack([arrays.sum(axis=2), arrays.sum(axis=1)])[:, : len(lengths), None]
        misses = event.copies * lengths[:, None] - sums
        ratios = sums * np.log(rates / p) + misses * np.log((1 - rates) / (1 - p))
        weights.append(np.exp(math.log(ratios[0].size) - logsumexp(ratios, axis=(1, 2))))
        scores.append(event.score(arrays))
    return np.concatenate(scores), np.concatenate(weights)


def subset(
    event: RareEvent, count: int, rng: np.random.Generator
) -> tuple[statistics.Estimate | None, Path]:
    """Subset simulation, which knows nothing of lines, and the levels of its first run.

    Runs of `count` particles are independent, and are added until the interval is narrow.
    """
    paths: list[Path] = []
    for total in _REPLICAS:
        paths += [_split(event, count, rng) for _ in range(total - len(paths))]
        found = small_mean([path[-1][1] for path in paths])
        if found and is_narrow(found):
            break
    return found, paths[0]


def is_narrow(estimate: statistics.Estimate) -> bool:
    low, high = estimate.interval
    return high <= WIDEST * low


def _split(event: RareEvent, count: int, rng: np.random.Generator) -> Path:
    """One run: rising levels, each with the estimated probability of exceeding it.

    The last level is the threshold.
    """
    arrays = _draw(event, count, rng)
    scores, probability, share = event.score(arrays), 1.0, 0.3
    path: Path = []
    for _ in range(_MAX_LEVELS):
        lower = scores[scores < scores.max()]  # so that ties do not leave the next level empty
        level = float(np.quantile(scores, 1 - _SURVIVORS, method="lower"))
        level = min(level, float(lower.max()) if len(lower) else level, event.threshold)
        (above,) = np.nonzero(scores > level)
        probability *= len(above) / count
        if level == event.threshold or not probability:
            return [*path, (event.threshold, probability)]
        path.append((level, probability))
        parents = np.resize(rng.permutation(above), count)
        arrays, scores = arrays[parents], scores[parents]
        accepted = 0.0
        for _ in range(_MOVES):
            moved = _redrawn(event, arrays, share, rng)
            new = event.score(moved)
            keep = new > level
            arrays[keep], scores[keep] = moved[keep], new[keep]
            accepted += keep.mean() / _MOVES
        share = min(1.0, share * math.exp(2 * (accepted - _ACCEPTED)))
    return [*path, (event.threshold, 0.0)]


def small_mean(values: Sequence[float] | Array) -> statistics.Estimate | None:
    """The mean of independent estimates, with Student's intervals for its logarithm."""
    value = float(np.mean(values))
    if not value > 0:
        return None
    relative = statistics.mean(list(np.asarray(values) / value))

    def interval_at(alpha: float) -> tuple[float, float]:
        low, high = relative.interval_at(alpha)
        return value * math.exp(low - 1), value * math.exp(high - 1)

    return statistics.Estimate(value, interval_at)


def _batches(event: RareEvent, count: int, rng: np.random.Generator) -> Iterator[Array]:
    step = max(1, _BATCH_CELLS // math.prod(event.shape))
    return (_draw(event, min(step, count - done), rng) for done in range(0, count, step))


def _draw(event: RareEvent, count: int, rng: np.random.Generator) -> Array:
    shape = (count, *event.shape)
    if event.copies == 1:
        return (rng.random(shape) < event.rate).astype(np.int8)
    return rng.binomial(event.copies, event.rate, shape)  # type: ignore[return-value]


def _redrawn(event: RareEvent, arrays: Array, share: float, rng: np.random.Generator) -> Array:
    """Draw about that share of the trials anew, which leaves their distribution as it is."""
    if event.copies > 1:
        lost = rng.binomial(arrays.astype(int), share * (1 - event.rate))
        won = rng.binomial(event.copies - arrays.astype(int), share * event.rate)
        return np.asarray(arrays - lost + won)
    flat = arrays.reshape(len(arrays), -1).copy()
    cells = rng.integers(flat.shape[1], size=(len(flat), math.ceil(share * flat.shape[1])))
    np.put_along_axis(flat, cells, rng.random(cells.shape) < event.rate, axis=1)
    return flat.reshape(arrays.shape)

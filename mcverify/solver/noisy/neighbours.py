"""Two further estimates from similar rows, for tables whose rows form clusters or curves."""

from dataclasses import replace

import numpy as np

from mcverify.solver.arrays import Array
from mcverify.solver.noisy.columns import Columns
from mcverify.solver.noisy.factors import Factors, Setting, fit_factors
from mcverify.solver.observations import Observations
from mcverify.solver.work import tally

_NEIGHBOURS = 15
_DONORS = 4000  # a longer table looks for neighbours in a sample of its rows
_STRIP = 2**21  # distances held at once
# The estimates are dense, so only a table that is small and mostly observed gets them.
_MOST_CELLS, _MOST_COLUMNS, _LEAST_DENSITY = 10**6, 1000, 0.25
_MOST_RANK = 12


def has_neighbours(seen: Observations) -> bool:
    height, width = seen.shape
    is_small = height * width <= _MOST_CELLS and width <= _MOST_COLUMNS
    return is_small and height > 4 and seen.mask.density >= _LEAST_DENSITY


def local_estimates(
    seen: Observations, fit: Factors, setting: Setting, rng: np.random.Generator
) -> list[Array]:
    """The mean of each row's neighbours, and that plus a factor model of the rows' departures."""
    mask, columns = seen.mask, Columns.of(seen)
    filled = fit.to_dense()
    filled.put(mask.offsets, seen.values)
    units = np.where(columns.units > 0, columns.units, np.inf)
    means = _neighbour_means(filled, (filled - columns.means) / units, mask.to_dense(), rng)
    departures = replace(seen, values=seen.values - means.take(mask.offsets))
    second = Setting("columns", min(setting.rank, _MOST_RANK), setting.shrinkage)
    return [means, means + fit_factors(departures, second, rng).to_dense()]


def _neighbour_means(
    filled: Array, standard: Array, known: Array, rng: np.random.Generator
) -> Array:
    """Rows are compared where the one to be filled is observed, and the nearest counts most."""
    donors = np.sort(rng.permutation(len(filled))[:_DONORS])
    count = min(_NEIGHBOURS, len(donors) - 1)
    weights = 1 / (2 + np.arange(count))
    theirs = np.hstack([standard[donors] ** 2, -2 * standard[donors]])
    means = np.empty_like(filled)
    for rows in np.array_split(np.arange(len(filled)), 1 + len(filled) * len(donors) // _STRIP):
        distances = np.hstack([known[rows], known[rows] * standard[rows]]) @ theirs.T
        distances[rows[:, None] == donors] = np.inf
        nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(distances, nearest, axis=1), axis=1)
        means[rows] = weights @ filled[donors[np.take_along_axis(nearest, order, axis=1)]]
    tally(2 * len(filled) * theirs.size)
    means /= weights.sum()
    # A row without entries is no nearer to one row than to another.
    return np.where(known.any(axis=1, keepdims=True), means, filled)

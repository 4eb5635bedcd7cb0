"""The parts of the fit for noisy data agree with plain NumPy, one line at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcverify.completion.inputs import observe
from mcverify.harness import Bound, Claim
from mcverify.solver import Array, Observations, counting
from mcverify.solver.noisy import factors, folds, neighbours, posteriors
from mcverify.solver.noisy.columns import _ALIKE, Columns
from mcverify.solver.noisy.factors import Factors, Setting, State

from .._listed import ROUNDS, Situations, for_each, holds, same

claim = Claim(
    "noisy_parts",
    kind="Property",
    title="Parts of the noisy fit",
    plain="The fit for noisy data computes what it is meant to, step by step.",
    statement=r"""The columns' statistics are those of their observed cells. Validation hides
    disjoint sets of cells, and fits the rest. A round of the factor model gives each row, and then
    each column, its normal posterior, and the fit ends at the first round that hardly changes it.
    The local estimate of a row is a weighted mean of the rows nearest to it.""",
    tested="""Against dense formulas, on small tables with constant and nearly empty columns, and on
    both sides of the sizes at which sums and distances are formed in strips. The tuning constants
    are taken from the solver, so changing one is no failure. """
    + ROUNDS,
)

Rng = np.random.Generator


def table(rng: Rng, shape: tuple[int, int] = (40, 7), rate: float = 0.8) -> Array:
    """Two factors and noise, with NaN in the gaps."""
    left, right = (rng.standard_normal((n, 2)) for n in shape)
    whole = 3 + left @ right.T + 0.3 * rng.standard_normal(shape)
    return np.where(rng.random(shape) < rate, whole, np.nan)


def mixed(rng: Rng) -> Array:
    """Columns in units of their own, of which the first is constant and the second short."""
    data = table(rng) * -np.logspace(-3, 3, 7)
    data[:, 0] = 0 * data[:, 0] + 5
    data[:, 1] = np.where(np.arange(len(data)) < 3, rng.standard_normal(len(data)), np.nan)
    return data


def with_gaps(seen: Observations) -> Array:
    data = np.full(seen.shape, np.nan)
    data[seen.mask.rows, seen.mask.cols] = seen.values
    return data


TABLES: Situations[Array] = {"like columns": table, "unlike columns": mixed}


def with_zeros_in_the_gaps(seen: Observations) -> Columns:
    return Columns.of(observe(np.nan_to_num(with_gaps(seen))))


@for_each(
    claim,
    TABLES,
    r"m_j=\operatorname{mean}_i x_{ij},\quad s_j=\operatorname{std}_i x_{ij}",
    of=Columns.of,
    control=("gaps counted as zeros", with_zeros_in_the_gaps),
)
def statistics(data: Array, columns_of: Callable[[Observations], Columns]) -> Iterator[Bound]:
    """Means, spreads and sizes of the columns, and which of them are constant or alike."""
    columns, spreads = columns_of(observe(data)), np.nanstd(data, axis=0)
    largest = np.nanmax(np.abs(data), axis=0)
    yield same(columns.means / largest, np.nanmean(data, axis=0) / largest, "means")
    yield same(columns.spreads / largest, spreads / largest, "spreads")
    yield same([columns.mean, columns.spread], [np.nanmean(data), np.nanstd(data)], "of all")
    yield same(np.log2(columns.sizes), np.floor(np.log2(largest)) + 1, "sizes")
    yield same(columns.are_constant, spreads == 0, "constant columns")
    of_each_cell = np.sort(np.repeat(spreads, (~np.isnan(data)).sum(axis=0) * (spreads > 0)))
    typical = of_each_cell[(len(of_each_cell) - 1) // 2]
    yield holds(columns.are_alike == (np.nanstd(data) <= _ALIKE * typical), "alike")


def leaking(seen: Observations, units: Array, rng: Rng) -> list[folds.Fold]:
    return [replace(fold, rest=seen) for fold in folds.hide(seen, units, rng)]


@for_each(
    claim,
    dict(TABLES) | {"more cells than are needed": partial(table, shape=(500, 8))},
    r"\text{hidden}\cap\text{fitted}=\emptyset",
    of=folds.hide,
    control=("the hidden cells left in the fit", leaking),
)
def hidden_cells(data: Array, hide: Callable[..., list[folds.Fold]]) -> Iterator[Bound]:
    """Enough cells are hidden, each once, and none in a constant column."""
    units, times = np.nanstd(data, axis=0), np.zeros(data.shape)
    scored = ~np.isnan(data) & (units > 0)
    for fold in hide(observe(data), units, np.random.default_rng(0)):
        rest, cells = data.copy(), (fold.rows, fold.cols)
        rest[cells] = np.nan
        times[cells] += 1
        yield same(with_gaps(fold.rest), rest, "the cells that are fitted")
        yield same(fold.errors(data[cells] + units[fold.cols]), np.ones(len(fold.rows)), "errors")
        yield holds(len(fold.rows) <= scored.sum() / folds._PARTS + 1, "a small part at a time")
    yield holds((times <= scored).all(), "only scored cells are hidden, and once")
    yield holds(times.sum() >= min(folds._ENOUGH, scored.sum()), "enough cells are hidden")


def plain_round(data: Array, setting: Setting, state: State) -> tuple[Array, State]:
    """The estimate and the next state, for standardised data. Second moments are not packed."""
    (w, ww, noise), known, x = state, ~np.isnan(data), np.nan_to_num(data)
    size, weights, shared = setting.rank + 1, known / noise, setting.scaling == "shared"
    grams = np.einsum("ij,jkl->ikl", weights, ww)
    z, zz = np.ones((len(x), size)), np.zeros((len(x), size, size))
    zz[:, :-1, :-1] = np.linalg.inv(grams[:, :-1, :-1] + np.eye(setting.rank))
    pulls = (weights * x) @ w[:, :-1] - grams[:, :-1, -1]
    z[:, :-1] = np.einsum("ikl,il->ik", zz[:, :-1, :-1], pulls)
    zz += np.einsum("ik,il->ikl", z, z)

    # New coordinates, in which the rows' factors have mean 0 and covariance 1.
    frame, centre = np.eye(size), z.mean(axis=0)
    frame[:-1, :-1] = np.linalg.cholesky((zz.mean(axis=0) - np.outer(centre, centre))[:-1, :-1])
    frame[:, -1] = centre
    back = np.linalg.inv(frame)
    z, zz = z @ back.T, back @ zz @ back.T

    mean = w.mean(axis=0) @ frame if shared else np.zeros(size)
    spread = frame.T @ ww.mean(axis=0) @ frame - np.outer(mean, mean)
    precision = np.eye(size) / (spread[-1, -1] if shared else 1)
    precision[:-1, :-1] = setting.shrinkage * np.linalg.inv(spread[:-1, :-1])
    ww = np.linalg.inv(np.einsum("ij,ikl->jkl", weights, zz) + precision)
    w = np.einsum("jkl,jl->jk", ww, (weights * x).T @ z + precision @ mean)
    ww += np.einsum("jk,jl->jkl", w, w)

    squares = known * (x**2 - 2 * x * (z @ w.T) + np.einsum("ikl,jkl->ij", zz, ww))
    pooled = factors._POOLED * len(noise) / np.sum(1 / noise)
    noise = (squares.sum(axis=0) + pooled) / (known.sum(axis=0) + factors._POOLED)
    return z @ w.T, (w, ww, noise)


def without_shrinkage(seen: Observations, setting: Setting, *others: Any) -> Factors:
    return factors.fit_factors(seen, replace(setting, shrinkage=1e-3), *others)


def posed(setting: Setting, rng: Rng) -> tuple[Array, Setting]:
    return table(rng), setting


@for_each(
    claim,
    {
        "a scale for each column": partial(posed, Setting("columns", 2, 1.0)),
        "one scale for all": partial(posed, Setting("shared", 3, 0.3)),
        "a scale for each row": partial(posed, Setting("rows", 2, 1.0)),
    },
    r"q(z_i)\propto\exp\mathbb E_w\log p,\quad q(w_j)\propto\exp\mathbb E_z\log p",
    of=factors.fit_factors,
    control=("hardly any shrinkage", without_shrinkage),
)
def rounds(case: tuple[Array, Setting], fit_factors: Callable[..., Factors]) -> Iterator[Bound]:
    """From a given start, the estimate and the number of rounds are those of the dense formulas."""
    (data, setting), rng = case, np.random.default_rng(0)
    shown: list[int] = []
    w = rng.standard_normal((data.shape[1], setting.rank + 1))
    state: State = w, np.einsum("jk,jl->jkl", w, w), rng.uniform(0.1, 0.5, len(w))
    start = w, posteriors.Packing(setting.rank + 1).packed(state[1]), state[2][:, None]
    turn = np.transpose if setting.scaling == "rows" else np.asarray
    with counting() as work:
        fit = fit_factors(observe(turn(data)), setting, rng, shown.append, start)

    axis = None if setting.scaling == "shared" else 0
    offsets, scales = np.nanmean(data, axis=axis), np.nanstd(data, axis=axis)
    estimate: Array = np.zeros(data.shape)
    count, is_settled = 0, False
    while count < factors._ROUNDS[1] and not is_settled:
        before, count = estimate, count + 1
        estimate, state = plain_round((data - offsets) / scales, setting, state)
        change = np.mean((estimate - before) ** 2)
        is_settled = count > 2 and change < factors._SETTLED**2 * state[2].mean()
    yield same(turn(fit.to_dense()), offsets + scales * estimate, "the estimate", 1e-6)
    yield same([*shown, fit.rounds], [*range(1, count + 1), count], "the rounds")
    # A round multiplies two sides' first and packed second moments by the mask, and inverts.
    size, (height, width) = setting.rank + 1, data.shape
    products = 2 * np.isfinite(data).sum() * size * (size + 3)
    inverses = 2 * (height * setting.rank**3 + width * size**3)
    yield same(work.operations, count * (products + inverses), "the operations")


def first_strip_only(mask: Any, packed: Array, transposed: bool) -> Array:
    is_first = np.arange(packed.shape[1]) < posteriors._STRIP
    return posteriors.sums(mask, packed * is_first, transposed=transposed)


@for_each(
    claim,
    {
        "at once": partial(table),
        "in strips": partial(table, shape=(posteriors._LARGE // 400 + 1, 400), rate=1.0),
    },
    r"G_i=\sum_{j:(i,j)\in\Omega}M_j",
    of=posteriors.sums,
    control=("only the first strip", first_strip_only),
)
def sums(data: Array, summed: Callable[..., Array]) -> Iterator[Bound]:
    """The sums of second moments over the cells of each row, and of each column."""
    data[0, 1] = np.nan
    for flip, known in (False, ~np.isnan(data)), (True, ~np.isnan(data.T)):
        packed = np.random.default_rng(0).random((known.shape[1], 2 * posteriors._STRIP + 1))
        yield same(summed(observe(data).mask, packed, transposed=flip), known @ packed, "sums")


def judged_on_all_cells(seen: Observations, fit: Factors, *others: Any) -> list[Array]:
    filled = np.where(seen.mask.to_dense(), with_gaps(seen), fit.to_dense())
    return neighbours.local_estimates(observe(filled), fit, *others)


@for_each(
    claim,
    {
        "like columns": partial(table),
        "fewer rows than neighbours": partial(table, shape=(neighbours._NEIGHBOURS - 3, 7)),
        "in strips": partial(table, shape=(int(neighbours._STRIP**0.5) + 50, 7)),
    },
    r"\bar x_i\propto\sum_k x_{(k)}/(k+1)",
    of=neighbours.local_estimates,
    control=("rows compared in their gaps too", judged_on_all_cells),
)
def nearest_rows(data: Array, local_estimates: Callable[..., list[Array]]) -> Iterator[Bound]:
    """The mean of a row's neighbours, which are found by sorting all the other rows."""
    rng, known, seen = np.random.default_rng(0), ~np.isnan(data), observe(data)
    fit = Factors(rng.standard_normal((len(data), 2)), rng.standard_normal((data.shape[1], 2)))
    means, _ = local_estimates(seen, fit, Setting("columns", 0, 1.0), rng)
    filled, units = np.where(known, data, fit.to_dense()), Columns.of(seen).units
    count = min(neighbours._NEIGHBOURS, len(data) - 1)
    for row in np.unique(np.linspace(0, len(data) - 1, 20).astype(int)):
        others = np.delete(filled, row, axis=0)
        distances = np.linalg.norm(known[row] * (others - filled[row]) / units, axis=1)
        nearest = others[np.argsort(distances)[:count]]
        wanted = np.average(nearest, axis=0, weights=1 / np.arange(2, count + 2))
        yield same(means[row], wanted if known[row].any() else filled[row], f"row {row}")

"""Factor analysis by variational Bayes, at a cost in proportion to the observed entries.

The model is x_ij = w_j . z_i + m_j + noise, with z_i standard normal and a noise level for each
column. The loadings w_j have a normal prior that is fitted too, so directions without support fade.
Rows and columns take turns; each line's posterior is a small ridge regression on the other side.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.gathering import entries
from mcverify.solver.noisy.columns import Columns
from mcverify.solver.noisy.posteriors import Packing, column_moments, outer, row_moments, sums
from mcverify.solver.observations import Observations

Scaling = Literal["columns", "shared", "rows"]
State = tuple[Array, Array, Array]  # the first and second moments of each w_j, and the noise

# A fit ends after this much work, but within these numbers of rounds, unless it settles before.
_FIT_WORK, _ROUNDS = 2e10, (20, 60)
_SETTLED = 0.01  # a round's change of the estimate, relative to the noise
_POWER_STEPS = 5
# Noise variances, in standard units. A low start lets weak directions show before they are judged.
_FIRST_NOISE, _LEAST_NOISE = 0.05, 1e-10
_POOLED = 10  # each column's noise level leans on the others' as on this many entries
_LIVE = 0.05  # a direction counts if the data explains this share of its variance


@dataclass(frozen=True)
class Setting:
    scaling: Scaling  # which lines have offsets, scales and noise levels of their own
    rank: int  # at most, besides the offsets
    shrinkage: float  # times the fitted prior's precision


@dataclass(frozen=True, eq=False)
class Factors:
    """The estimate `left @ right.T`."""

    left: Array
    right: Array
    rank: int = 0  # the directions that the data supports
    rounds: int = 0
    state: State | None = None  # from which a fit to similar data can start

    def at(self, rows: Indices, cols: Indices) -> Array:
        return entries(self.left, self.right, rows, cols)

    def to_dense(self) -> Array:
        return self.left @ self.right.T


def fit_factors(
    seen: Observations,
    setting: Setting,
    rng: np.random.Generator,
    on_round: Callable[[int], None] = lambda _: None,
    start: State | None = None,
) -> Factors:
    """In the units of `seen`. Rank 0 gives the offsets alone."""
    if setting.scaling == "rows":
        turned = replace(setting, scaling="columns")
        fit = fit_factors(seen.transposed(), turned, rng, on_round, start)
        return replace(fit, left=fit.right, right=fit.left)
    offsets, scales = Columns.of(seen).standard(setting.scaling == "shared")
    if not (setting.rank and scales.any()):
        return Factors(np.ones((seen.shape[0], 1)), offsets[:, None])
    if not (varying := scales[seen.mask.cols] > 0).all():
        seen = seen.subset(np.flatnonzero(varying), seen.rate)
    cols = seen.mask.cols
    standard = replace(seen, values=(seen.values - offsets[cols]) / scales[cols])
    fit = _alternate(standard, setting, start or _start(standard, setting.rank, rng), on_round)
    right = fit.right * scales[:, None]
    right[:, -1] += offsets
    return replace(fit, right=right)


def round_work(seen: Observations, rank: int) -> int:
    """About the operations of one round."""
    return (len(seen.mask) + sum(seen.shape) * rank) * (rank + 1) ** 2


def _alternate(
    seen: Observations, setting: Setting, start: State, on_round: Callable[[int], None]
) -> Factors:
    """Each z_i ends in a 1, and each w_j in its column's offset. `zz` and `ww` are packed."""
    mask, counts, used = seen.mask, seen.mask.col_counts, seen.mask.col_counts > 0
    data, squares = mask.matrix(seen.values), np.bincount(mask.cols, seen.values**2, len(counts))
    pack, (w, ww, noise) = Packing(setting.rank + 1), start
    rounds = np.clip(_FIT_WORK // round_work(seen, setting.rank), *_ROUNDS)
    fit = Factors(np.ones((mask.shape[0], 1)), w[:, -1:])
    for index in range(1, int(rounds) + 1):
        on_round(index)
        z, zz = row_moments(pack, sums(mask, ww / noise), data @ (w / noise))
        # Moving the mean and covariance of z into w changes no prediction, and saves many rounds.
        frame = _frame(pack.whole(zz.mean(axis=0)))
        back = np.linalg.inv(frame)
        moments = frame.T @ pack.whole(used @ ww / used.sum()) @ frame
        prior = _prior(used @ w @ frame / used.sum(), moments, setting)
        z = z @ back.T
        grams = sums(mask, zz, transposed=True)
        w, ww, misfit = column_moments(pack, grams, back, data.T @ z, noise, prior)

        pooled = 1 / np.mean(1 / noise[used])
        levels = (squares + misfit + _POOLED * pooled) / (counts + _POOLED)
        noise = np.maximum(levels, _LEAST_NOISE)[:, None]
        live = np.linalg.eigvalsh(z[:, :-1].T @ z[:, :-1] / len(z)) > _LIVE
        before, fit = fit, Factors(z, w, int(live.sum()), index, (w, ww, noise))
        if index > 2 and _mean_square_change(before, fit) < _SETTLED**2 * noise[used].mean():
            break
    return fit


def _start(seen: Observations, rank: int, rng: np.random.Generator) -> State:
    """The leading directions of the data without its offsets, with zeros in the gaps."""
    mask = seen.mask
    offsets = np.bincount(mask.cols, seen.values, mask.shape[1]) / (mask.col_counts + 1)
    data = mask.matrix(seen.values - offsets[mask.cols])
    right: Array = rng.standard_normal((mask.shape[1], rank))
    for _ in range(_POWER_STEPS):
        right = data.T @ np.linalg.qr(data @ right)[0]
    w = np.column_stack([right / (mask.density * np.sqrt(mask.shape[0])), offsets])
    return w, Packing(rank + 1).packed(outer(w)), np.full((len(w), 1), _FIRST_NOISE)


def _frame(moments: Array) -> Array:
    """The affine map that gives these second moments to a standard normal vector."""
    frame, mean = np.eye(len(moments)), moments[:-1, -1]
    frame[:-1, :-1] = np.linalg.cholesky(moments[:-1, :-1] - np.outer(mean, mean))
    frame[:-1, -1] = mean
    return frame


def _prior(mean: Array, moments: Array, setting: Setting) -> tuple[Array, Array]:
    """The mean and precision of the w_j. On a shared scale, their mean gives each row an offset."""
    is_shared = setting.scaling == "shared"
    mean = mean * is_shared
    spread = moments - np.outer(mean, mean) + _LEAST_NOISE * np.eye(len(mean))
    precision = np.eye(len(mean)) / (spread[-1, -1] if is_shared else 1)
    precision[:-1, :-1] = setting.shrinkage * np.linalg.inv(spread[:-1, :-1])
    return mean, precision


def _mean_square_change(old: Factors, new: Factors) -> float:
    left, right = np.hstack([old.left, -new.left]), np.hstack([old.right, new.right])
    return float(np.vdot(left.T @ left, right.T @ right)) / (len(left) * len(right))

"""Choosing the scales, rank, shrinkage and use of neighbours that fill hidden cells best."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.noisy.columns import Columns
from mcverify.solver.noisy.factors import Factors, Scaling, Setting, State, fit_factors, round_work
from mcverify.solver.noisy.folds import Fold, hide
from mcverify.solver.noisy.neighbours import has_neighbours, local_estimates
from mcverify.solver.observations import Observations

Progress = Callable[[str], None]

_SHRINKAGES = (1.0, 0.3, 0.1)
_FIRST_RANK, _MOST_RANK = 4, 64
_NARROW = 20  # above this, a rank of more than half the shorter side costs much and adds little
# The rank is also kept to this many operations in a round and entries in a work array, down to 8.
_ROUND_WORK, _ROUND_ENTRIES, _AFFORDED = 8e8, 1.2e7, 8
_SEARCH_WORK = 2e10  # after which less shrinkage is no longer tried
# The share of the error that a further setting, and that the neighbours, must remove.
_GAIN, _LOCAL_GAIN = 0.002, 0.01
_BLENDS = np.array([(10 - a - b, a, b) for a in range(11) for b in range(11 - a)]) / 10


@dataclass(frozen=True)
class Model:
    """What validation chose."""

    scaling: Scaling
    rank: int  # besides the offsets
    shrinkage: float
    neighbours: float = 0.0  # their share of each fill


@dataclass(frozen=True, eq=False)
class NoisyFit:
    """The estimate from all entries, and the errors on hidden ones in units of `Columns`."""

    estimate: Factors
    model: Model
    rounds: int
    hidden: tuple[Indices, Indices]
    errors: Array
    errors_of_means: Array


@dataclass(frozen=True, eq=False)
class _Tried:
    setting: Setting
    fits: list[Factors]
    errors: Array

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.errors))

    def beats(self, other: "_Tried") -> bool:
        return self.error < (1 - _GAIN) * other.error


@dataclass
class _Search:
    folds: list[Fold]
    most_rank: int
    rng: np.random.Generator
    progress: Progress
    rounds: int = 0
    work: int = 0

    def fit(
        self, seen: Observations, setting: Setting, stage: str, start: State | None = None
    ) -> Factors:
        def show(index: int) -> None:
            about = f"rank {setting.rank}, shrinkage {setting.shrinkage:g}"
            self.progress(f"{stage} {about}: round {index}")

        fit = fit_factors(seen, setting, self.rng, show, start)
        self.rounds += fit.rounds
        self.work += fit.rounds * round_work(seen, setting.rank)
        return fit

    def attempt(self, setting: Setting) -> _Tried:
        fits = [self.fit(fold.rest, setting, "validating") for fold in self.folds]
        pairs = zip(self.folds, fits, strict=True)
        errors = [fold.errors(fit.at(fold.rows, fold.cols)) for fold, fit in pairs]
        return _Tried(setting, fits, np.concatenate(errors))

    def climb(self, best: _Tried) -> _Tried:
        """Double the rank while all of it is used and that helps."""
        while max(fit.rank for fit in best.fits) == best.setting.rank < self.most_rank:
            rank = min(2 * best.setting.rank, self.most_rank)
            if not (higher := self.attempt(replace(best.setting, rank=rank))).beats(best):
                break
            best = higher
        return best

    def choose(self, scalings: list[Scaling]) -> _Tried:
        rank = min(_FIRST_RANK, self.most_rank)
        starts = [self.attempt(Setting(scaling, rank, _SHRINKAGES[0])) for scaling in scalings]
        best = self.climb(min(starts, key=lambda tried: tried.error))
        for shrinkage in _SHRINKAGES[1:]:
            if self.work > _SEARCH_WORK:
                break
            if not (looser := self.attempt(replace(best.setting, shrinkage=shrinkage))).beats(best):
                break
            best = self.climb(looser)
        return best

    def blend(self, best: _Tried) -> tuple[Array, Array]:
        """The shares of the factor model and the two local estimates, and the errors with them."""
        self.progress("validating neighbours")
        local = [
            [
                fold.errors(estimate[fold.rows, fold.cols])
                for estimate in local_estimates(fold.rest, fit, best.setting, self.rng)
            ]
            for fold, fit in zip(self.folds, best.fits, strict=True)
        ]
        errors = _BLENDS @ np.vstack([best.errors, np.hstack(local)])
        sizes = np.linalg.norm(errors, axis=1)
        chosen = int(sizes.argmin())
        gains = best.errors**2 - errors[chosen] ** 2
        # Where no factor helps, a gain that chance could explain is most likely chance.
        is_doubtful = not best.setting.rank and gains.sum() < 2 * np.linalg.norm(gains)
        if is_doubtful or sizes[chosen] >= (1 - _LOCAL_GAIN) * best.error:
            chosen = 0
        return _BLENDS[chosen], errors[chosen]


def fit_noisy(
    seen: Observations,
    rng: np.random.Generator,
    most_rank: int = _MOST_RANK,
    progress: Progress = lambda _: None,
) -> NoisyFit:
    """Every row and column of `seen` should have an entry."""
    columns, means = Columns.of(seen), Setting("columns", 0, _SHRINKAGES[0])
    folds = hide(seen, columns.units, rng)
    if not folds:
        nowhere, none = np.zeros(0, np.intp), np.zeros(0)
        constants = fit_factors(seen, means, rng)
        return NoisyFit(constants, Model("columns", 0, 1.0), 0, (nowhere, nowhere), none, none)

    search = _Search(folds, min(most_rank, _affordable_rank(seen)), rng, progress)
    scalings: list[Scaling] = ["columns"]
    if columns.are_alike:
        scalings.append("shared")
    if seen.shape[0] < seen.shape[1] and not (
        columns.are_alike and Columns.of(seen.transposed()).are_alike
    ):
        scalings.append("rows")
    plain, best = search.attempt(means), search.choose(scalings)
    best = best if best.beats(plain) else plain

    setting, errors, local_share = best.setting, best.errors, 0.0
    estimate = search.fit(seen, setting, "fitting", best.fits[0].state)
    rank = estimate.rank
    if has_neighbours(seen) and setting.scaling != "rows":
        shares, errors = search.blend(best)
        if local_share := float(shares[1:].sum()):
            progress("fitting neighbours")
            each = [estimate.to_dense(), *local_estimates(seen, estimate, setting, rng)]
            estimate = Factors(np.tensordot(shares, each, 1), np.eye(seen.shape[1]))
    model = Model(setting.scaling, rank, setting.shrinkage, round(local_share, 1))
    hidden = np.hstack([fold.rows for fold in folds]), np.hstack([fold.cols for fold in folds])
    return NoisyFit(estimate, model, search.rounds, hidden, errors, plain.errors)


def _affordable_rank(seen: Observations) -> int:
    afforded = sum(
        round_work(seen, rank) <= _ROUND_WORK and sum(seen.shape) * rank**2 <= _ROUND_ENTRIES
        for rank in range(1, _MOST_RANK + 1)
    )
    side = min(seen.shape)
    return min(max(afforded, _AFFORDED), max(side // 2, _NARROW), side - 1)

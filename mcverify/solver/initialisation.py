"""Starting points: the multiscale start of Algorithm 4 in both forms, and the spectral one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcverify.solver.arrays import Breakdown, norm
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations
from mcverify.solver.pipeline import Pipeline
from mcverify.solver.truncation import FIXED_POINT, best_rank

SECTION_8_LEVELS = 8
SECTION_8_EARLY_EXIT = 1e-3


@dataclass(frozen=True)
class Level:
    """The iterate Z of one level, its scale tau, and its residual R on the next subset."""

    index: int
    point: LowRank
    tau: float
    residual: float | None  # None where no subset is left to measure it on


@dataclass(frozen=True)
class Start:
    """The output of the multiscale start, and the levels that it went through."""

    point: LowRank
    levels: list[Level]
    stopped_by_test: bool


def levels_for_rgd(n: int, rank: int, kappa: float) -> int:
    """The bound K of Theorem 3.1."""
    return math.ceil(5 + math.log2(kappa * math.sqrt(n * rank)) / 2)


def levels_for_rgn(mu: float, rank: int, kappa: float) -> int:
    """The bound K of Theorem 3.2."""
    return math.ceil(6 + math.log2(mu * rank**1.5 * kappa) / 2)


def multiscale_levels(
    pipeline: Pipeline,
    subsets: Sequence[Observations],
    rank: int,
    rng: np.random.Generator,
    early_exit: float = FIXED_POINT,
) -> Iterator[Level]:
    """The whole sequence Z_0, ..., Z_K from K + 1 subsets, with no stopping test."""
    point = LowRank.zero(subsets[0].shape)
    for index, following in enumerate([*subsets[1:], None]):
        tau = pipeline.schedule(subsets[0], index)
        if following is None:
            yield Level(index, point, tau, None)
            return
        yield Level(index, point, tau, norm(following.residual(point)) / math.sqrt(following.rate))
        if not tau > 0:
            raise Breakdown("the scale of the start is zero")
        point = pipeline.truncate(pipeline.correct(point, following), tau, rank, rng, early_exit)


def multiscale_start(
    pipeline: Pipeline,
    subsets: Sequence[Observations],
    rank: int,
    rng: np.random.Generator,
    early_exit: float = FIXED_POINT,
) -> Start:
    """Algorithm 4 as analysed: K + 1 subsets, at most K reconstructions.

    Each ends at its fixed point. `early_exit=0` takes the paper's full count to the same result.
    """
    levels: list[Level] = []
    candidate: tuple[LowRank, float] | None = None
    for level in multiscale_levels(pipeline, subsets, rank, rng, early_exit):
        levels.append(level)
        if level.point.rank == rank and level.residual is not None:
            if candidate is not None and pipeline.should_stop(candidate[1], level.residual):
                return Start(candidate[0], levels, stopped_by_test=True)
            candidate = level.point, level.residual
    return Start(levels[-1].point, levels, stopped_by_test=False)


def reused_start(
    pipeline: Pipeline,
    observations: Observations,
    rank: int,
    rng: np.random.Generator,
    levels: int = SECTION_8_LEVELS,
) -> Start:
    """Algorithm 4 as run in Section 8: one set throughout, and the best rank-r candidate.

    If no level reaches rank r, the best of any rank is returned: check `point.rank`.
    """
    run = multiscale_start(pipeline, [observations] * (levels + 1), rank, rng, SECTION_8_EARLY_EXIT)

    def preference(level: Level) -> tuple[bool, float]:
        if level.residual is not None:
            return level.point.rank < rank, level.residual
        residual = norm(observations.residual(level.point)) / math.sqrt(observations.rate)
        return level.point.rank < rank, residual

    return Start(min(run.levels, key=preference).point, run.levels, run.stopped_by_test)


def spectral_start(
    pipeline: Pipeline, observations: Observations, rank: int, rng: np.random.Generator
) -> LowRank:
    """The best rank-r approximation of the observed matrix divided by the rate."""
    return best_rank(pipeline.correct(LowRank.zero(observations.shape), observations), rank, rng)

"""The analysed pipeline of the global theorems: its subsets, its start and RGD's promised rate."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from mcverify.solver import Breakdown, LowRank, Observations, Pipeline, iterates
from mcverify.solver.initialisation import Start, levels_for_rgd, levels_for_rgn, multiscale_start
from mcverify.theory.targets import Target


def rgd_subsets(n: int, rank: int, kappa: float) -> int:
    """B = K + 1: the start takes them all, and RGD their union."""
    return levels_for_rgd(n, rank, kappa) + 1


def rgn_subsets(mu: float, rank: int, kappa: float) -> int:
    """B = K + 2: the last one is reserved for RGN."""
    return levels_for_rgn(mu, rank, kappa) + 2


def full_rank_start(
    solver: Pipeline, subsets: Sequence[Observations], rank: int, rng: np.random.Generator
) -> Start:
    """The multiscale start. Below rank r no step is defined, which is a breakdown."""
    start = multiscale_start(solver, subsets, rank, rng)
    if start.point.rank != rank:
        raise Breakdown(f"the start has rank {start.point.rank}, not {rank}")
    return start


def rgd_errors(
    solver: Pipeline, target: Target, observations: Observations, start: LowRank
) -> Iterator[tuple[float, float]]:
    """RGD's error e_k and its bound (3/8)^k e_0 for k = 1, 2, ..., until either is rounding."""
    first = target.frobenius_error(start)
    for iterate in islice(iterates(solver.rgd_step, observations, start), 1, None):
        error, allowed = target.frobenius_error(iterate.point), (3 / 8) ** iterate.index * first
        yield error, allowed
        if not (error > target.rounding and allowed > target.rounding):
            return

"""Faulty parts of the multiscale start, beyond those that serve as controls."""

import math
from dataclasses import replace

import numpy as np

from mcverify.solver import LowRank, Observations, Operator, sampling, steps
from mcverify.solver.initialisation import SECTION_8_EARLY_EXIT
from mcverify.solver.truncation import Corrected, correct, truncate


def disjoint_split(data: Observations, count: int, rng: np.random.Generator) -> list[Observations]:
    owner = rng.integers(count, size=len(data.mask))
    return [data.subset(np.flatnonzero(owner == k), data.rate / count) for k in range(count)]


def split_with_total_rate(
    data: Observations, count: int, rng: np.random.Generator
) -> list[Observations]:
    return [replace(subset, rate=data.rate) for subset in sampling.split(data, count, rng)]


def correction_with_wrong_sign(point: LowRank, data: Observations) -> Operator:
    sparse = data.mask.matrix(-data.residual(point) / data.rate)
    return Corrected(point.u * point.s, point.v, sparse)


def correction_without_estimate(point: LowRank, data: Observations) -> Operator:
    return correct(LowRank.zero(point.shape), data)


def correction_multiplied_out(point: LowRank, data: Observations) -> Operator:
    return point.to_dense() + data.mask.scatter(data.residual(point) / data.rate)


def truncation_always_early(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    return truncate(matrix, tau, rank, rng, SECTION_8_EARLY_EXIT)


def truncation_never_early(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    return truncate(matrix, tau, rank, rng, 0.0)


def truncation_unseeded(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    return truncate(matrix, tau, rank, np.random.default_rng(), early_exit)


def schedule_one_level_ahead(data: Observations, level: int) -> float:
    return steps.schedule(data, level + 1)


def schedule_without_root(data: Observations, level: int) -> float:
    return steps.schedule(data, level) / math.sqrt(data.rate)

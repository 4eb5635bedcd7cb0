"""What holds for the starts by construction, and the goals by which they are compared."""

import math

import numpy as np
import pytest

from mcverify.solver import LowRank, Observations, Pipeline
from mcverify.solver.initialisation import multiscale_start, spectral_start
from mcverify.solver.sampling import bernoulli_mask
from mcverify.theory import thresholds
from mcverify.theory.blocks import C_3, block_target
from mcverify.theory.targets import random_target


def observe(target, rate, rng):
    return Observations.of(target, bernoulli_mask(target.shape, rate, rng), rate)


@pytest.mark.parametrize("rank", [1, 3])
def test_a_reconstruction_keeps_rank_r_when_more_directions_pass_the_threshold(rank):
    rng, solver = np.random.default_rng(0), Pipeline()
    target = random_target(48, rank, 1, 1, rng)
    corrected = solver.correct(LowRank.zero(target.shape), observe(target, 0.1, rng))
    assert np.linalg.svd(corrected @ np.eye(48), compute_uv=False)[rank] > 1 / 8
    assert solver.truncate(corrected, 1.0, rank, rng, 0.0).rank == rank


@pytest.mark.parametrize("rate", [0.05, 0.5])
def test_the_start_keeps_rank_r_and_takes_at_most_k_levels(rate):
    rng = np.random.default_rng(0)
    target = random_target(48, 3, 1, 100, rng)
    start = multiscale_start(Pipeline(), [observe(target, rate, rng) for _ in range(6)], 3, rng)
    assert max(level.point.rank for level in start.levels) == 3
    assert start.levels[-1].index <= 5


def test_theorem_3_4_at_its_least_size_where_most_samples_are_empty():
    target, rng = block_target(4, 2, 2, 1.0), np.random.default_rng(0)
    rate = C_3 * target.leverage
    assert (1 - rate) ** 16 > 1 / 2
    nothing = Observations.of(target, bernoulli_mask(target.shape, rate, rng), rate)
    assert not nothing.mask.to_dense().any()
    assert target.sharp_error(spectral_start(Pipeline(), nothing, 2, rng)) >= target.sigma_r / 2


@pytest.mark.parametrize(("rank", "kappa"), [(1, 1), (2, 1), (10, 1), (3, 100)])
def test_the_fewest_levels_whose_invariant_promises_the_radius(rank, kappa):
    target = random_target(32, rank, 1, kappa, np.random.default_rng(0))
    levels = thresholds.MULTISCALE_IN_RADIUS.subsets(target) - 1
    promised = math.sqrt(2 * rank) * 4.0**-levels * 3 * math.sqrt(rank) * kappa
    assert promised <= thresholds.RADIUS < 4 * promised


@pytest.mark.parametrize("rank", [2, 4])
def test_the_spectral_start_reaches_the_radius_where_first_order_theory_says(rank):
    rng = np.random.default_rng(0)
    target = random_target(512, rank, 1, 1, rng)
    least = thresholds.SPECTRAL_IN_RADIUS.threshold(Pipeline(), target, rng, rng)
    assert 512 * least.load == pytest.approx(2 * rank**2 / thresholds.RADIUS**2, rel=0.35)

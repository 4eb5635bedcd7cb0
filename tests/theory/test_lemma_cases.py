"""The case families of Lemmas 5.4 to 7.6 meet their hypotheses, by dense measurement."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from mcverify.lemmas.initialisation.spectral_approximation import (
    pair_residual,
    shrunk,
    threshold_at,
)
from numpy.linalg import norm
from scipy.linalg import block_diag

from mcverify.errors import Inadmissible
from mcverify.solver import Pipeline
from mcverify.strategies import SHARP
from mcverify.strategies.block_cases import one_row_up
from mcverify.strategies.corrections import corrected_pairs, corrected_points
from mcverify.strategies.gapped import MIXED, gapped_matrices, random_gapped
from mcverify.strategies.isometric_masks import thinned_masks
from mcverify.strategies.reconstructions import (
    Reconstruction,
    large_reconstructions,
    reconstructions,
)
from mcverify.theory.approximate_factors import Product, power_excess
from mcverify.theory.targets import random_target

SEEDED = settings(
    max_examples=15,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
POINTS, PAIRS = corrected_points(SHARP, 1 / 8, 1 / 16), corrected_pairs()
MASKS, GAPPED, FACTORS = thinned_masks(1 / 40), gapped_matrices(MIXED), reconstructions(zero=False)


def is_refused_then_mended(cases, spoilt):
    with pytest.raises(Inadmissible):
        cases.require(spoilt)
    cases.require(cases.repair(spoilt))


@SEEDED
@given(POINTS.strategy)
def test_a_correction_is_tangent_and_small(case):
    target, point, eye = case.base.target, case.base.point, np.eye(case.base.target.n)
    normal = (eye - point.u @ point.u.T) @ case.eta @ (eye - point.v @ point.v.T)
    assert norm(normal) <= case.rounding
    assert target.sharp(case.eta) <= target.sigma_r / 16 + case.rounding
    is_refused_then_mended(POINTS, replace(case, push=np.vstack([target.u, target.v])))


@SEEDED
@given(PAIRS.strategy)
def test_both_corrections_of_a_pair_are_of_second_order(case):
    target = case.pair.target
    limit = 9 * target.mu * target.rank * case.pair.rho**2 / target.sigma_r
    assert max(norm(case.x.eta), norm(case.y.eta)) <= limit + case.rounding
    is_refused_then_mended(PAIRS, replace(case, push_step=np.vstack([target.u, target.v])))


@SEEDED
@given(MASKS.strategy)
def test_a_masked_point_has_an_admissible_rate_and_radius(case):
    assert case.deviation <= 1 / 16 + 1e-12
    assert norm(case.base.error) <= case.rate**0.5 * case.base.sigma_r / 40 + case.base.rounding
    is_refused_then_mended(MASKS, replace(case, rate=0.5))


@SEEDED
@given(GAPPED.strategy)
def test_a_gapped_matrix_has_a_small_tail(case):
    assert np.linalg.svd(case.matrix)[1][case.rank] <= case.tau / 512 + case.rounding
    is_refused_then_mended(GAPPED, replace(case, matrix=case.tau * np.eye(len(case.matrix))))


@SEEDED
@given(FACTORS.strategy.filter(lambda case: case.target.n <= 32))
def test_approximate_factors_meet_the_dense_conditions(case):
    target, z, tau, slack = case.target, case.estimate, case.tau, case.rounding
    noise = tau * case.noise[: target.n] @ case.noise[target.n :].T
    y = target.dense + noise
    assert norm(noise, 2) <= tau / 512 + slack
    assert z.s[-1] >= tau / 8 - slack
    assert norm(y.T @ z.u - z.v * z.s, 2) <= slack
    assert norm(y @ z.v - z.u * z.s, 2) <= tau / 64 * target.leverage**0.5 + slack
    assert norm(y - z.to_dense(), 2) <= 7 * tau / 32 + slack
    is_refused_then_mended(FACTORS, replace(case, noise=10 * case.noise))


def test_at_large_n_the_rows_of_the_powers_set_the_scale_of_the_noise():
    n = 400
    target = random_target(n, 1, 1.0, 1.0, np.random.default_rng(0))
    row = Product(np.eye(n, 1), target.v)
    noise = row.left @ row.right.T / power_excess(target, row)
    dilation = np.block([[0 * noise, noise], [noise.T, 0 * noise]])
    power, shares = block_diag(target.u, target.v), []
    for _ in range(6):
        power = 64 * (dilation @ power)
        shares.append(norm(power, axis=1).max() / (2 * target.leverage**0.5))
    assert max(shares) == pytest.approx(1)
    assert norm(noise) < 0.9 / 512


@pytest.mark.parametrize(("n", "holds"), [(2**15, True), (2**17, False)])
def test_noise_in_one_row_breaks_lemma_6_2_unless_the_powers_are_bounded(n, holds):
    target = one_row_up(n, 1 / 8).target
    noise = np.vstack([np.eye(2, 1) / 512, target.v])
    case = Reconstruction(target, 1.0, noise, np.array([True]), 0 * target.u)
    large_reconstructions(powers=False).require(case)
    assert (target.sharp_error(case.estimate) <= 1 / 4) == holds
    is_refused_then_mended(large_reconstructions(), case)


@pytest.mark.parametrize(
    ("spoil", "label"),
    [(threshold_at(16).solver, "least"), (lambda solver: solver.replace(truncate=shrunk), "Y^T U")],
)
def test_the_residual_check_holds_the_truncation_to_its_definition(spoil, label):
    case = random_gapped(8, 1, [0.1 if label == "least" else 1.0], np.random.default_rng(0))
    assert not any(bound.violated for bound in pair_residual(case, Pipeline()))
    assert any(b.violated and label in b.label for b in pair_residual(case, spoil(Pipeline())))

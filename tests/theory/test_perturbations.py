import numpy as np
import pytest

from mcverify.solver import LowRank, Observations, Pipeline
from mcverify.solver.sampling import bernoulli_mask
from mcverify.theory.perturbations import concentrated_error, perturbation, power_base
from mcverify.theory.targets import random_target


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("n", "rank", "mu"), [(32, 1, 1), (64, 2, 2), (48, 3, 1)])
def test_the_concentrated_error_attains_every_part_of_the_sharp_norm(n, rank, mu, rng):
    error = concentrated_error(random_target(n, rank, mu, 1, rng), rng).to_dense()
    leverage = mu * rank / n
    assert np.linalg.norm(error, 2) == pytest.approx(1)
    assert np.abs(error).max() == pytest.approx(4 * leverage)
    for axis in (0, 1):
        assert np.linalg.norm(error, axis=axis).max() == pytest.approx(2 * np.sqrt(leverage))


@pytest.mark.parametrize(("n", "rank", "mu"), [(2, 1, 1), (37, 2, 1.3), (20, 3, 5)])
def test_its_sharp_norm_is_one_where_the_block_does_not_fit_exactly(n, rank, mu, rng):
    target = random_target(n, rank, mu, 1, rng)
    assert target.sharp(concentrated_error(target, rng).to_dense()) == pytest.approx(1)


def test_the_perturbation_is_the_sampling_noise_of_the_error(rng):
    target = random_target(30, 2, 1, 5, rng)
    point = LowRank.from_factors(*rng.standard_normal((2, 30, 2)))
    seen = Observations.of(target, bernoulli_mask((30, 30), 0.3, rng), 0.3)
    expected = (seen.mask.to_dense() / 0.3 - 1) * (target.dense - point.to_dense())
    assert perturbation(target, Pipeline().correct(point, seen)) == pytest.approx(expected)


@pytest.mark.parametrize("powers", [1, 2, 7])
def test_the_base_of_the_powers_is_that_of_the_dense_dilation(powers, rng):
    target, noise = random_target(20, 2, 2, 5, rng), rng.standard_normal((20, 20))
    dilation = np.block([[0 * noise, noise], [noise.T, 0 * noise]])
    frames = np.block([[target.u, 0 * target.v], [0 * target.u, target.v]])
    base = power_base(target, noise, powers)
    ratios = [
        np.linalg.norm(np.linalg.matrix_power(dilation, j) @ frames, axis=1).max()
        / (2 * np.sqrt(2 * 2 / 20) * base**j)
        for j in range(1, powers + 1)
    ]
    assert max(ratios) == pytest.approx(1)

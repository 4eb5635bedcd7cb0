import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose

from mcverify.solver import Pipeline
from mcverify.solver.initialisation import (
    levels_for_rgd,
    levels_for_rgn,
    multiscale_start,
    reused_start,
    spectral_start,
)

from . import dense


@pytest.mark.parametrize(("q", "stops"), [(0.9, False), (0.1, True)])
@pytest.mark.parametrize("size", [(50, 50), (60, 35)])
def test_the_start_as_analysed(q, stops, size, rng):
    truth = dense.target(size, [1, 0.1], rng).to_dense()
    subsets = [dense.observe(truth, q, rng) for _ in range(7)]
    masks = [subset.mask.to_dense() for subset in subsets]
    output, sequence, stopped = dense.multiscale(truth, masks, q, 2, default_rng(1))
    start = multiscale_start(Pipeline(), subsets, 2, default_rng(1))
    assert start.stopped_by_test == stopped == stops
    assert_allclose(start.point.to_dense(), output, atol=1e-10)
    assert_allclose([level.point.to_dense() for level in start.levels], sequence, atol=1e-10)
    for level, z, mask in zip(start.levels, sequence, masks[1:], strict=False):
        assert level.residual == pytest.approx(np.linalg.norm(mask * (truth - z)) / q**0.5)
        assert level.tau == pytest.approx(
            2 * np.linalg.norm(masks[0] * truth) / q**0.5 / 4**level.index
        )


@pytest.mark.parametrize(("p", "stops"), [(0.9, False), (0.15, True)])
def test_the_start_as_run_in_section_8(p, stops, rng):
    truth = dense.target((60, 45), [1, 0.3], rng).to_dense()
    seen = dense.observe(truth, p, rng)
    mask = seen.mask.to_dense()
    _, sequence, stopped = dense.multiscale(truth, [mask] * 9, p, 2, default_rng(1), 1e-3)
    candidates = [z for z in sequence if np.linalg.matrix_rank(z) == 2]
    best = min(candidates, key=lambda z: np.linalg.norm(mask * (truth - z)))
    start = reused_start(Pipeline(), seen, 2, default_rng(1))
    assert start.stopped_by_test == stopped == stops
    assert_allclose(start.point.to_dense(), best, atol=1e-10)


def test_the_bounds_on_the_number_of_levels():
    # The logarithms are whole numbers here, and just above with the larger kappa.
    assert [levels_for_rgd(64, 4, kappa) for kappa in (4, 4.01)] == [8, 9]
    assert [levels_for_rgn(2, 16, kappa) for kappa in (2, 2.01)] == [10, 11]


@pytest.mark.parametrize("size", [(12, 9), (80, 50), (50, 80)])
def test_spectral_start(size, rng):
    truth = dense.target(size, [3, 2, 1], rng).to_dense()
    seen = dense.observe(truth, 0.5, rng)
    expected = dense.best_rank(seen.mask.to_dense() * truth / 0.5, 3).to_dense()
    assert_allclose(spectral_start(Pipeline(), seen, 3, rng).to_dense(), expected, atol=1e-12)


def test_spectral_start_of_zeros(rng):
    seen = dense.observe(np.zeros((50, 60)), 0.5, rng)
    assert not spectral_start(Pipeline(), seen, 2, rng).to_dense().any()

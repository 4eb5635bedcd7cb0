"""Gauges, principal angles and mask spectra against Kronecker-product transcriptions."""

import numpy as np
import pytest

from mcverify.strategies.isometric_masks import residue_mask
from mcverify.theory.mask_spectrum import eigenvalue_range, extreme_eigenpairs
from mcverify.theory.subspaces import aligned, most_tilted_normal
from mcverify.theory.targets import Target, haar_frame, orthonormal, random_target

SHAPES = pytest.mark.parametrize(("n", "rank"), [(2, 1), (7, 2), (6, 5)])


def projector(point):
    eye = np.eye(len(point.u))
    return np.kron(eye, eye) - np.kron(eye - point.u @ point.u.T, eye - point.v @ point.v.T)


@SHAPES
def test_the_aligned_basis_has_the_same_range_and_a_positive_overlap(n, rank):
    rng = np.random.default_rng(n)
    reference, frame = haar_frame(n, rank, rng), haar_frame(n, rank, rng)
    turned = aligned(frame, reference)
    overlap = reference.T @ turned
    assert np.allclose(turned @ turned.T, frame @ frame.T)
    assert np.allclose(overlap, overlap.T)
    assert np.linalg.eigvalsh(overlap)[0] >= 0


@SHAPES
def test_the_most_tilted_normal_attains_the_distance_of_the_projectors(n, rank):
    rng = np.random.default_rng(n)
    base = random_target(n, rank, 1.0, 1.0, rng)
    u, v = (orthonormal(x + 0.1 * rng.standard_normal(x.shape)) for x in (base.u, base.v))
    other = Target(u, base.s, v, 1.0)
    gap, probe = projector(other) - projector(base), most_tilted_normal(base, other).ravel()
    assert np.linalg.norm(probe) == pytest.approx(1)
    assert np.linalg.norm(gap @ probe) == pytest.approx(np.linalg.norm(gap, 2))


@SHAPES
def test_the_ends_of_a_mask_spectrum(n, rank):
    rng = np.random.default_rng(n)
    point, mask = random_target(n, rank, 1.0, 1.0, rng), rng.random((n, n)) < 0.8
    basis = np.linalg.eigh(projector(point))[1][:, (n - rank) ** 2 :]
    expected = np.linalg.eigvalsh(basis.T @ (mask.reshape(-1, 1) * basis))[[0, -1]]
    assert eigenvalue_range(point, mask) == pytest.approx(expected, abs=1e-12)
    for value, (found, matrix) in zip(expected, extreme_eigenpairs(point, mask), strict=True):
        assert [found, np.sum(mask * matrix**2)] == pytest.approx([value, value], abs=1e-12)
        assert np.allclose(projector(point) @ matrix.ravel(), matrix.ravel())


def test_a_residue_mask_has_the_deviation_that_gauss_sums_give():
    order, mask = 263, residue_mask(263)
    flat = np.full((order, 1), order**-0.5)
    ends = np.array(eigenvalue_range(Target(flat, np.ones(1), flat, 1.0), mask)) / mask.mean()
    deviation = np.sqrt(order + 1) / (order - 1)
    assert ends == pytest.approx([1 - deviation, 1 + deviation])
    assert mask.mean() < 1 / 2
    assert deviation < 1 / 16

"""Places where a library promises less than `complete` needs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from mcverify.completion import blocks
from mcverify.completion.balance import unbalanced
from mcverify.completion.inputs import observe
from mcverify.solver import LowRank
from mcverify.solver.adaptive.scales import Scales


def test_zeros_stored_in_tiles_are_observed():
    tiles = np.array([[[1, 0, 2], [0, 3, 4]], [[0, 0, 0], [5, 0, 6]]])
    expected = np.full((4, 6), np.nan)
    expected[:2, 3:], expected[2:, :3] = tiles
    seen, dense = observe(sparse.bsr_array((tiles, [1, 0], [0, 1, 2]))), observe(expected)
    assert_array_equal([seen.mask.offsets, seen.values], [dense.mask.offsets, dense.values])


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("name", ["coo", "csr", "csc", "bsr", "dia", "lil", "dok"])
@pytest.mark.parametrize("shape", [(4, 6), (6, 4)])
def test_every_sparse_format_is_read_in_place(name, kind, shape):
    build, full = getattr(sparse, f"{name}_{kind}"), np.arange(1.0, 25).reshape(shape)
    assert_array_equal(observe(build(full)).values, full.ravel())
    with pytest.raises(ValueError, match="no observed entry"):
        observe(build(shape))


def test_equal_blocks_keep_their_order_however_scipy_numbers_them(monkeypatch):
    mask = observe(np.where(np.kron(np.eye(3), np.ones((4, 4))), 1, np.nan)).mask
    components = blocks._components
    monkeypatch.setattr(blocks, "_components", lambda pattern: 2 - components(pattern))
    assert [block.rows[0] for block in blocks.split(mask, 2).blocks] == [0, 4, 8]


def test_jacobis_svd_keeps_the_digits_of_small_lines():
    rng = np.random.default_rng(0)
    point = LowRank.from_factors(rng.standard_normal((8, 4)), rng.standard_normal((7, 4)))
    scales = Scales(*(2.0 ** (-40 * rng.permutation(size)) for size in point.shape))
    graded = unbalanced(point, scales)
    level = (graded.u * graded.s) @ graded.v.T / np.outer(scales.rows, scales.cols)
    assert_allclose(level, (point.u * point.s) @ point.v.T, atol=1e-11)

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mcverify.solver import Mask, Observations

# Between them: evaluation gathered, blocked and by panels; sparse and dense products.
MASKS = [
    ((900, 700), 0.02),
    ((900, 700), 0.2),
    ((900, 700), 0.4),
    ((40, 70), 0.5),
    ((2, 70000), 0.1),
    ((3, 70000), 0.4),
    ((30, 41000), 0.002),
    ((30, 66000), 0.002),
    ((4, 60000), 0.025),  # at width 40, rows longer than a piece
    ((9, 5), 0),
]


@pytest.mark.parametrize(("size", "rate"), MASKS)
@pytest.mark.parametrize("width", [0, 1, 5, 40])
def test_kernels_match_dense_products(size, rate, width, rng):
    chosen = rng.random(size) < rate
    chosen[-1] = chosen[:, 0] = False
    mask = Mask(size, np.flatnonzero(chosen))
    left, right = (rng.standard_normal((n, width)) for n in size)
    assert_array_equal((mask.rows, mask.cols), np.nonzero(chosen))
    assert_array_equal(mask.to_dense(), chosen)
    assert_allclose(mask.evaluate(left, right), (left @ right.T)[chosen], atol=1e-13)
    assert mask.sampled_norm(left, right) == pytest.approx(np.linalg.norm((left @ right.T)[chosen]))

    dense = chosen * rng.standard_normal(size)
    matrix = mask.matrix(dense[chosen])
    mask.matrix(np.zeros(len(mask)))  # shares the pattern, and must not disturb the first
    assert_allclose(matrix @ right, dense @ right, atol=1e-11)
    assert_allclose(matrix.T @ left, dense.T @ left, atol=1e-11)
    assert_allclose(mask.product(dense[chosen], right), dense @ right, atol=1e-11)
    assert_allclose(mask.product(dense[chosen], left, transposed=True), dense.T @ left, atol=1e-11)

    sampled = chosen * (left @ right.T)
    assert_allclose(mask.sampled_product(left, right, right), sampled @ right, atol=1e-8)
    flipped = mask.sampled_product(left, right, left, transposed=True)
    assert_allclose(flipped, sampled.T @ left, atol=1e-8)


@pytest.mark.parametrize(("size", "rate"), [((900, 700), 0.1), ((30, 66000), 0.02)])
def test_threads_may_share_a_mask(size, rate, rng):
    mask = Mask(size, np.flatnonzero(rng.random(size) < rate))
    block = rng.standard_normal((size[1], 8))
    matrices = [mask.matrix(rng.standard_normal(len(mask))) for _ in range(40)]
    expected = [matrix @ block for matrix in matrices]
    with ThreadPoolExecutor(4) as threads:
        assert_array_equal(list(threads.map(lambda matrix: matrix @ block, matrices)), expected)


def test_the_sparse_copy_keeps_zeros_and_is_a_copy():
    observations = Observations(Mask((2, 3), np.array([1, 5])), np.array([0.0, 2.0]), 0.5)
    coo = observations.to_coo()
    assert_array_equal((coo.row, coo.col, coo.data), [[0, 1], [1, 2], [0, 2]])
    coo.data[:] = 9
    assert_array_equal(observations.values, [0, 2])

"""FGD and ScaledGD against their formulas on dense matrices."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from mcverify.solver import Breakdown
from mcverify.solver.baselines import BASELINES

from . import dense


def dense_iterates(name, truth, mask, p, rank):
    u, s, vt = np.linalg.svd(mask * truth / p)
    left, right = u[:, :rank] * np.sqrt(s[:rank]), vt[:rank].T * np.sqrt(s[:rank])
    while True:
        yield left @ right.T
        z = mask * (left @ right.T - truth) / p
        if name == "fgd":
            moves = z @ right / s[0], z.T @ left / s[0]
        else:
            moves = z @ np.linalg.pinv(right).T, z.T @ np.linalg.pinv(left).T
        left, right = left - 0.5 * moves[0], right - 0.5 * moves[1]


@pytest.mark.parametrize("name", BASELINES)
def test_iterates_follow_the_formulas(name, shape, rng):
    truth = dense.target(shape, [7, 3, 2], rng).to_dense()
    observations = dense.observe(truth, 0.8, rng)
    mask = observations.mask.to_dense()
    expected = dense_iterates(name, truth, mask, 0.8, 3)
    for index, found in enumerate(islice(BASELINES[name](observations, 3, rng), 6)):
        matrix = next(expected)
        assert found.index == index
        np.testing.assert_allclose(found.left @ found.right.T, matrix, atol=1e-10)
        residual = np.linalg.norm(mask * (matrix - truth)) / np.linalg.norm(mask * truth)
        assert found.residual == pytest.approx(residual)


@pytest.mark.parametrize(
    ("name", "kappa", "converges"),
    [("fgd", 1, True), ("fgd", 30, False), ("scaled-gd", 1, True), ("scaled-gd", 30, True)],
)
def test_only_fgd_is_slowed_by_conditioning(name, kappa, converges, rng):
    # Full observation, so that the start sees the weak direction and only the pace differs.
    # The wrong rate makes the start too large.
    truth = dense.target((40, 30), [1, 1 / kappa], rng).to_dense()
    seen = replace(dense.observe(truth, 1.0, rng), rate=0.8)
    *_, last = islice(BASELINES[name](seen, 2, rng), 100)
    assert (np.linalg.norm(last.left @ last.right.T - truth) < 1e-9) == converges


@pytest.mark.parametrize("name", BASELINES)
def test_zero_data_is_a_breakdown(name, rng):
    with pytest.raises(Breakdown, match="0 of 2 directions"):
        next(BASELINES[name](dense.observe(np.zeros((40, 40)), 0.5, rng), 2, rng))

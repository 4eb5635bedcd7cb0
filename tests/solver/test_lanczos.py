"""Tied spectra make ARPACK draw new vectors. Those draws must follow from the caller's seed."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal

from mcverify.solver import LowRank
from mcverify.solver.truncation import best_rank
from mcverify.theory.isometry import weighted_extremes

ROOT = Path(__file__).parents[2]
SHAPES = [(60, 60), (60, 90), (90, 60)]


def tied(shape):
    """Six singular values are 1, so any three of their directions are a best choice."""
    return np.eye(*shape) * (np.arange(shape[1]) < 6)


@pytest.mark.parametrize("shape", SHAPES)
def test_best_rank_matches_the_dense_decomposition(shape, rng):
    matrix = rng.standard_normal(shape)
    u, s, vt = np.linalg.svd(matrix)
    assert_allclose(best_rank(matrix, 3, rng).to_dense(), u[:, :3] * s[:3] @ vt[:3], atol=1e-11)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_seed_decides_between_tied_singular_values(shape):
    first, again, other = (best_rank(tied(shape), 3, default_rng(seed)) for seed in (0, 0, 1))
    assert_allclose(first.s, 1)
    assert_array_equal(first.to_dense(), again.to_dense())
    assert not np.allclose(first.to_dense(), other.to_dense())


def test_restarts_do_not_advance_the_callers_generator(rng):
    restarted, plain = default_rng(0), default_rng(0)
    best_rank(tied((60, 60)), 3, restarted)
    best_rank(rng.standard_normal((60, 60)), 3, plain)
    assert restarted.random() == plain.random()


def test_the_seed_decides_between_tied_extremes():
    point = LowRank(np.eye(30, 2), np.ones(2), np.eye(30, 2))
    weights = np.full((30, 30), 2.0)
    first, again = (weighted_extremes(point, weights, default_rng(0)) for _ in range(2))
    assert (first.low, first.high) == pytest.approx((0, 1))
    assert_array_equal(first.low_offset, again.low_offset)
    assert_array_equal(first.high_offset, again.high_offset)


def test_no_other_module_calls_arpack():
    callers = {
        path.relative_to(ROOT).as_posix()
        for folder in ("mcverify", "lemmas", "properties", "examples")
        for path in (ROOT / folder).rglob("*.py")
        if re.search(r"\b(eigsh?|svds)\(", path.read_text(encoding="utf-8"))
    }
    assert callers == {"mcverify/solver/lanczos.py"}

import tracemalloc

import numpy as np
import pytest

from mcverify.solver import Observations, Pipeline, counting
from mcverify.solver.initialisation import multiscale_start, spectral_start
from mcverify.solver.methods import PAPER_STEPS
from mcverify.solver.sampling import bernoulli_mask, split

from . import dense


def test_memory_is_linear_in_the_sample_and_the_factors(rng):
    n, rank, rate = 5000, 2, 0.004
    truth, parts = dense.target((n, n), [1, 1], rng), Pipeline()
    tracemalloc.start()
    try:
        seen = Observations.of(truth, bernoulli_mask((n, n), rate, rng), rate)
        multiscale_start(parts, split(seen, 3, rng), rank, rng)
        point = spectral_start(parts, seen, rank, rng)
        for step in PAPER_STEPS.values():
            step(parts)(point, seen, seen.residual(point)).distance(truth)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # Even a dense matrix of bytes would not fit.
    assert peak < 16 * 8 * (len(seen.mask) + n * rank) < n * n


@pytest.mark.parametrize(("n", "rate"), [(40, 0.5), (600, 0.1), (600, 0.01)])
def test_the_kernels_count_observed_entries_only(n, rate, rng):
    mask, block = bernoulli_mask((n, n), rate, rng), np.ones((n, 3))
    with counting() as both:
        values = mask.evaluate(block, block)
        with counting() as product:
            mask.matrix(values).T @ block
    mask.evaluate(block, block)
    assert (both.operations, product.operations) == (12 * len(mask), 6 * len(mask))


@pytest.mark.parametrize(("n", "rank", "rate"), [(50, 1, 0.9), (400, 3, 0.1), (200, 20, 0.02)])
def test_an_rgd_step_costs_the_stated_order(n, rank, rate, rng):
    truth, point = (dense.target((n, n), np.ones(rank), rng) for _ in range(2))
    seen = Observations.of(truth, bernoulli_mask((n, n), rate, rng))
    with counting() as work:
        Pipeline().rgd_step(point, seen, seen.residual(point))
    # Per entry: the residual 2r, the two products 4r, the line search 4r and its norm 2.
    dense_part = work.operations - (10 * rank + 2) * len(seen.mask)
    assert 20 * n * rank**2 < dense_part < 40 * n * rank**2

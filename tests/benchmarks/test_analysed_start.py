"""What a trial of the global theorems costs: the memory of its sample, and its start."""

import tracemalloc

import numpy as np
import pytest

from mcverify.solver import Observations, Pipeline
from mcverify.solver.initialisation import levels_for_rgd, multiscale_start
from mcverify.solver.sampling import bernoulli_mask, split

from .problems import by_processor_time, haar_target

pytestmark = by_processor_time


def draw(n, values, p):
    rng = np.random.default_rng(1)
    whole = Observations.of(
        haar_target(n, np.array(values), rng), bernoulli_mask((n, n), p, rng), p
    )
    return whole, split(whole, levels_for_rgd(n, len(values), values[0] / values[-1]) + 1, rng)


@pytest.mark.parametrize(("values", "p"), [([1.0], 0.13), ([1.0], 0.33), ([1.0, 0.1], 0.33)])
def test_bytes_to_draw_and_split(values, p, benchmark, report):
    tracemalloc.start()
    try:
        whole, _ = benchmark.pedantic(draw, (4096, values, p), rounds=1)
        each = tracemalloc.get_traced_memory()[1] / len(whole.mask)
    finally:
        tracemalloc.stop()
    report(bytes_an_observation=each)
    assert each < 30


def test_fixed_point_against_every_step(side_by_side, report):
    _, subsets = draw(4096, [1.0], 0.33)
    outputs = {}

    def start(**options):
        point = multiscale_start(Pipeline(), subsets, 1, np.random.default_rng(2), **options).point
        outputs[bool(options)] = point.to_dense()

    settled, full = side_by_side(start, lambda: start(early_exit=0.0), rounds=2)
    report(times_sooner=full / settled)
    assert np.linalg.norm(outputs[True] - outputs[False]) < 1e-13
    assert full / settled >= 4

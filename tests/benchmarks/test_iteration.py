"""What one iteration costs: against its kernels alone, and as the observations grow."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

from mcverify.solver import LowRank, Observations, Pipeline
from mcverify.solver.methods import METHODS, Options
from mcverify.solver.sampling import uniform_mask

from .problems import by_processor_time, haar_target

pytestmark = by_processor_time


def problem(n, rank, per_row):
    """Observations of a matrix with kappa = 2, and a point near it."""
    rng = np.random.default_rng(1)
    target = haar_target(n, np.linspace(1, 0.5, rank), rng)
    near = target.u + 0.1 * rng.standard_normal(target.u.shape) / np.sqrt(n)
    seen = Observations.of(target, uniform_mask((n, n), n * per_row, rng))
    return seen, LowRank.from_factors(near * target.s, target.v)


def rgd(seen, point):
    Pipeline().rgd_step(point, seen, seen.residual(point))
    return 1


def adaptive(seen, point):
    return METHODS["adaptive"](seen, point.rank, np.random.default_rng(0), Options()).iterations


def peak_memory(iterate, seen, point):
    """In bytes, with the observations and the mask's index structures."""
    tracemalloc.start()
    try:
        iterate(seen.subset(np.arange(len(seen.mask)), seen.rate), point)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("n", "per_row"), [(1000, 200), (10_000, 100)])
def test_rgd_against_its_floor(n, per_row, side_by_side, report):
    seen, point = problem(n, 10, per_row)
    mask, wide = seen.mask, np.hstack([point.u, point.v])

    def floor():
        matrix = mask.matrix(mask.evaluate(point.u, point.v))
        return matrix @ point.v, matrix.T @ point.u, mask.evaluate(wide, wide)

    step, kernels = side_by_side(partial(rgd, seen, point), floor, rounds=15)
    report(over_floor=step / kernels)
    assert step / kernels <= 1.5


@pytest.mark.parametrize("iterate", [rgd, adaptive])
@pytest.mark.parametrize("grown", [(50_000, 30), (5_000, 300)], ids=["larger", "denser"])
def test_ten_times_the_observations(iterate, grown, side_by_side, report):
    cases = problem(grown[0], 5, grown[1]), problem(5_000, 5, 30)
    iterations = np.array([iterate(*case) for case in cases])
    # Tasks of equal length: the least time of a short one would dodge interruptions more often.
    tasks = partial(iterate, *cases[0]), lambda: [iterate(*cases[1]) for _ in range(10)]
    times = side_by_side(*tasks, rounds=5 if iterate is rgd else 2) / (iterations * [1, 10])
    large, small = (peak_memory(iterate, *case) for case in cases)
    report(time_ratio=times[0] / times[1], memory_ratio=large / small)
    assert large / small <= 11
    assert times[0] / times[1] <= 13

"""What one iteration costs: against its kernels alone, and as the observations grow."""

import time
import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import pytest

from mcverify.solver import LowRank, Mask, Observations, Pipeline, counting
from mcverify.solver.mask import MaskedMatrix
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


@pytest.mark.parametrize(
    ("n", "rank", "per_row"), [(1000, 10, 200), (10_000, 10, 100), (50_000, 5, 30)]
)
def test_rgd_against_its_floor(n, rank, per_row, side_by_side, report):
    seen, point = problem(n, rank, per_row)
    mask, wide = seen.mask, np.hstack([point.u, point.v])

    def floor():
        matrix = mask.matrix(mask.evaluate(point.u, point.v))
        return matrix @ point.v, matrix.T @ point.u, mask.evaluate(wide, wide)

    step, kernels = side_by_side(partial(rgd, seen, point), floor, rounds=15)
    report(over_floor=step / kernels)
    assert step / kernels <= 1.5


def test_adaptive_against_its_floor(benchmark, report, monkeypatch):
    """A whole run over its evaluations and sparse products, which are timed as it makes them."""
    case, spent = problem(50_000, 5, 30), Counter()

    def timed(account, function):
        def call(*arguments):
            start = time.process_time()
            result = function(*arguments)
            spent[account] += time.process_time() - start
            return result

        return call

    for owner, name in (Mask, "evaluate"), (MaskedMatrix, "__matmul__"):
        monkeypatch.setattr(owner, name, timed("kernels", getattr(owner, name)))
    benchmark.pedantic(timed("run", adaptive), case, rounds=2)
    report(over_floor=spent["run"] / spent["kernels"])
    assert spent["run"] / spent["kernels"] <= 1.5


def operations(iterate, seen, point):
    with counting() as work:
        iterations = iterate(seen, point)
    return work.operations / iterations


@pytest.mark.parametrize("iterate", [rgd, adaptive])
@pytest.mark.parametrize("grown", [(50_000, 30), (5_000, 300)], ids=["larger", "denser"])
def test_ten_times_the_observations(iterate, grown, benchmark, report):
    cases = problem(grown[0], 5, grown[1]), problem(5_000, 5, 30)

    def growth():
        costs = operations, peak_memory
        return [cost(iterate, *cases[0]) / cost(iterate, *cases[1]) for cost in costs]

    work, memory = benchmark.pedantic(growth)
    report(operations_ratio=work, memory_ratio=memory)
    assert work <= 13
    assert memory <= 11


@pytest.mark.parametrize("iterate", [rgd, adaptive])
def test_time_at_ten_times_the_density(iterate, side_by_side, report):
    """The factors keep their size. With ten times the rows, this would measure the cache."""
    cases = problem(5_000, 5, 300), problem(5_000, 5, 30)
    iterations = np.array([iterate(*case) for case in cases])
    # Tasks of equal length: the least time of a short one would dodge interruptions more often.
    tasks = partial(iterate, *cases[0]), lambda: [iterate(*cases[1]) for _ in range(10)]
    times = side_by_side(*tasks, rounds=5 if iterate is rgd else 2) / (iterations * [1, 10])
    report(time_ratio=times[0] / times[1])
    assert times[0] / times[1] <= 13

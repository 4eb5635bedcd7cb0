"""The matrices that the benchmarks complete."""

import time

import numpy as np
import pytest

from mcverify.solver import LowRank, Observations
from mcverify.solver.sampling import bernoulli_mask

by_processor_time = pytest.mark.benchmark(timer=time.process_time)


def haar_target(n, spectrum, rng):
    u, v = (np.linalg.qr(rng.standard_normal((n, len(spectrum))))[0] for _ in range(2))
    return LowRank(u, np.asarray(spectrum, dtype=float), v)


def section_8_problem(kappa):
    """The paper's first problem: n = 1000, r = 10, p = 0.2."""
    rng = np.random.default_rng(8)
    u = np.linalg.svd(rng.choice([-1.0, 1.0], (1000, 10)), full_matrices=False)[0]
    target = LowRank(u, np.linspace(1, 1 / kappa, 10), u)
    return target, Observations.of(target, bernoulli_mask(target.shape, 0.2, rng))


def error(point, target):
    return point.distance(target) / np.linalg.norm(target.s)

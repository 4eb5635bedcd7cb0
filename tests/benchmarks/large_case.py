"""Complete a 100,000 x 100,000 matrix of rank 10 from 10 million entries, and print the figures.

It has a process to itself, so the peak memory is all its own, the input's included.
"""

import json
import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import mcverify
from mcverify.solver import LowRank, Observations
from mcverify.solver.sampling import uniform_mask

from .problems import error, haar_target


def main(n=100_000, rank=10, count=10_000_000):
    rng = np.random.default_rng(0)
    target = haar_target(n, np.linspace(1, 0.1, rank), rng)
    stored = Observations.of(target, uniform_mask((n, n), count, rng)).to_coo()
    start = time.process_time()
    result = mcverify.complete(stored, rank)
    seconds = time.process_time() - start
    unit = 1 if sys.platform == "darwin" else 1024
    figures = {
        "converged": result.converged,
        "error": error(LowRank(result.u, result.s, result.v), target),
        "iterations": result.iterations,
        "seconds": seconds,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

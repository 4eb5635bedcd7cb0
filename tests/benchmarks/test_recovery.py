"""The recovery table of the adaptive method: n = 1000, r = 5, log-spaced singular values."""

from collections import Counter

import numpy as np
import pytest

from mcverify.solver import Observations
from mcverify.solver.iteration import Stop
from mcverify.solver.methods import METHODS, Options
from mcverify.solver.sampling import uniform_mask

from .problems import by_processor_time, error, haar_target

pytestmark = by_processor_time

N, RANK, TRIALS = 1000, 5, 20
KAPPAS = (1, 10, 1e3, 1e5)
# The recoveries required at each oversampling. The lower rows show where recovery ends.
REQUIRED = {2.0: 20, 1.6: 20, 1.5: 20, 1.4: 0, 1.3: 0}


def covering_mask(oversampling, rng):
    """A uniform mask, drawn again until each row and column has r entries."""
    while True:
        mask = uniform_mask((N, N), round(oversampling * RANK * (2 * N - RANK)), rng)
        if mask.row_counts.min() >= RANK and mask.col_counts.min() >= RANK:
            return mask


def outcomes(oversampling):
    counts = Counter()
    for trial in range(TRIALS):
        rng = np.random.default_rng([2718, round(100 * oversampling), trial])
        mask = covering_mask(oversampling, rng)
        # A row and a column of r entries that share one have 2r unknowns and 2r - 1 equations.
        bare = (mask.row_counts[mask.rows] == RANK) & (mask.col_counts[mask.cols] == RANK)
        counts["ambiguous_masks"] += int(bare.any())
        for kappa in KAPPAS:
            target = haar_target(N, np.geomspace(1, 1 / kappa, RANK), rng)
            run = METHODS["adaptive"](Observations.of(target, mask), RANK, rng, Options())
            counts[f"kappa_{kappa:g}"] += int(error(run.best.point, target) < 1e-8)
            counts["not_fitted"] += run.stop is not Stop.CONVERGED
    return counts


@pytest.mark.parametrize("oversampling", REQUIRED)
def test_recovery(oversampling, benchmark, report):
    counts = benchmark.pedantic(outcomes, (oversampling,))
    report(**dict(sorted(counts.items())))
    assert min(counts[f"kappa_{kappa:g}"] for kappa in KAPPAS) >= REQUIRED[oversampling]

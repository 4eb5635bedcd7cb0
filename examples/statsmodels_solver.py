"""An adapter for statsmodels, whose PCA fills gaps by expectation maximisation.

mcverify verify --solver examples/statsmodels_solver.py:solve --tolerance 1e-4
"""

import numpy as np
from scipy.sparse import coo_array
from statsmodels.multivariate.pca import PCA

from mcverify.solver import Array


def solve(observed: coo_array, rank: int, rng: np.random.Generator) -> Array:
    table = np.full(observed.shape, np.nan)
    table[observed.row, observed.col] = observed.data
    # Means and scales would add to the rank.
    fit = PCA(table, rank, standardize=False, demean=False, missing="fill-em", max_em_iter=300)
    return np.asarray(fit.projection)

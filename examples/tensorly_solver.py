"""An adapter for TensorLy: a masked CP decomposition of a matrix is a low-rank completion.

mcverify verify --solver examples/tensorly_solver.py:solve --tolerance 1e-4
"""

import numpy as np
from scipy.sparse import coo_array
from tensorly.decomposition import parafac

from mcverify.solver import Array


def solve(observed: coo_array, rank: int, rng: np.random.Generator) -> tuple[Array, Array]:
    seen = np.zeros(observed.shape)
    seen[observed.row, observed.col] = 1
    seed = int(rng.integers(2**31))
    weights, (left, right) = parafac(
        observed.toarray(), rank, mask=seen, n_iter_max=300, tol=1e-10, random_state=seed
    )
    return left * weights, right

"""Extreme eigenpairs of a symmetric operator, as a function of the starting vector alone."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from mcverify.solver.arrays import Array


def eigenpairs(
    apply: Callable[[Array], Array],
    start: Array,
    count: int,
    which: Literal["LM", "BE"],
    tolerance: float = 0.0,
) -> tuple[Array, Array]:
    """SciPy's `eigsh`. `apply` maps arrays shaped like `start`; the eigenvectors are flat columns.

    Call this instead of `eigsh` or `svds`. ARPACK draws a new vector whenever it has exhausted an
    invariant subspace, as on tied eigenvalues, and `svds` leaves those draws unseeded.
    """
    flat = np.asarray(start, np.float64).ravel()
    operator = LinearOperator(
        shape=(flat.size, flat.size),
        dtype=np.float64,
        matvec=lambda x: apply(x.reshape(start.shape)).reshape(x.shape),
    )
    # Rounding decides how often ARPACK draws, so it must not advance the caller's generator.
    restarts = np.random.default_rng(flat[:4].view(np.uint64))
    values, vectors = eigsh(operator, count, which=which, v0=flat, tol=tolerance, rng=restarts)
    return values, vectors

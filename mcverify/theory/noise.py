"""Noisy observations, and the least error that a solver can hope for on them.

Noise is given in units of the root mean square of the observed entries.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcverify.solver import Array


def with_noise(observed: Any, noise: Array) -> Any:
    noisy = observed.copy()
    noisy.data += np.sqrt(np.mean(observed.data**2)) * noise
    return noisy


def oracle_error(matrix: Array, rank: int, mask: NDArray[np.bool_], noise: Array) -> float:
    """The relative error, outside the mask, of least squares in the matrix's own tangent space."""
    u, _, vt = np.linalg.svd(matrix, full_matrices=False)
    u, v = u[:, :rank], vt[:rank].T
    rows, cols = np.nonzero(mask)
    # A tangent matrix is A V^T + U B^T. Each observation involves one row of A and one of B.
    design = np.zeros((len(rows), sum(mask.shape), rank))
    design[np.arange(len(rows)), rows] = v[cols]
    design[np.arange(len(rows)), len(u) + cols] = u[rows]
    flat = design.reshape(len(rows), -1)
    sizes = np.sqrt(np.mean(matrix[mask] ** 2)) * noise
    fit = np.linalg.lstsq(flat.T @ flat, flat.T @ sizes, rcond=1e-10)[0].reshape(-1, rank)
    error = fit[: len(u)] @ v.T + u @ fit[len(u) :].T
    return float(np.linalg.norm(error[~mask]) / np.linalg.norm(matrix[~mask]))

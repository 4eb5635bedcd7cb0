"""Alternating least squares from a spectral start."""

import numpy as np

SWEEPS = 20
RIDGE = 1e-9


def solve(observed, rank, rng):
    values, seen = observed.toarray(), np.zeros(observed.shape)
    seen[observed.row, observed.col] = 1

    def fit(values, seen, basis):
        grams = np.einsum("ij,ja,jb->iab", seen, basis, basis) + RIDGE * np.eye(rank)
        return np.linalg.solve(grams, (values @ basis)[..., None])[..., 0]

    left = np.linalg.svd(values, full_matrices=False)[0][:, :rank]
    for _ in range(SWEEPS):
        right = fit(values.T, seen.T, np.linalg.qr(left)[0])
        left = fit(values, seen, right)
    return left, right

"""Comparing the singular subspaces and tangent spaces of two rank-r matrices."""

import numpy as np
from scipy.linalg import orthogonal_procrustes

from mcverify.solver import Array, LowRank


def complement(frame: Array) -> Array:
    """An orthonormal basis of everything orthogonal to the frame."""
    return np.linalg.qr(frame, mode="complete")[0][:, frame.shape[1] :]


def aligned(frame: Array, reference: Array) -> Array:
    """The Procrustes gauge: the basis B of the frame's range with `reference.T @ B` >= 0."""
    turned: Array = frame @ orthogonal_procrustes(frame, reference)[0]
    return turned


def projector_gap(first: Array, second: Array) -> Array:
    """The difference of the projectors on the ranges of two frames."""
    return first @ first.T - second @ second.T


def most_tilted_normal(base: LowRank, other: LowRank) -> Array:
    """A unit matrix on which the two tangent projectors differ by their operator norm.

    A normal space is a tensor product of two complements, so the widest principal angle between
    two of them belongs to the product of the widest principal vectors.
    """
    return np.outer(_most_tilted(base.u, other.u), _most_tilted(base.v, other.v))


def _most_tilted(frame: Array, other: Array) -> Array:
    outside = complement(frame)
    vector: Array = outside @ np.linalg.svd(outside.T @ other, full_matrices=False)[0][:, 0]
    return vector

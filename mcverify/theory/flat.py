"""Sampling on the tangent space of the flat rank-1 target, whose entries are all equal."""

import math

import numpy as np

from mcverify.solver import Array, LowRank
from mcverify.theory.isometry import weighted_extremes

_DENSE_UP_TO = 256


def flat_deviations(masks: Array, p: float) -> Array:
    """The norm of `P_T P_Omega P_T / p - P_T` for each of a stack of n x n masks."""
    count, n, _ = masks.shape
    weights = masks.astype(np.float32) / np.float32(p)
    if n > _DENSE_UP_TO:
        frame = np.full((n, 1), 1 / math.sqrt(n))
        target, rng = LowRank(frame, np.ones(1), frame), np.random.default_rng(0)
        return np.array([weighted_extremes(target, one, rng).deviation for one in weights])
    # A tangent matrix has the entries (b_i + a_j) / sqrt(n). This is the form in (b, a).
    form, lines = np.zeros((count, 2 * n, 2 * n), np.float32), np.arange(2 * n)
    form[:, :n, n:] = (weights - 1) / n
    form[:, n:, :n] = form[:, :n, n:].mT
    form[:, lines, lines] = form.sum(axis=2)
    # Along the constant vector the squared norm counts twice.
    shrink = np.float32(1 - math.sqrt(1 / 2))
    form -= shrink * form.mean(axis=1, keepdims=True)
    form -= shrink * form.mean(axis=2, keepdims=True)
    deviations: Array = np.abs(np.linalg.eigvalsh(form)).max(axis=1).astype(float)
    return deviations

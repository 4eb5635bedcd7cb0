"""The paper's formulas on dense matrices, sharing no arithmetic with the solver."""

import math

import numpy as np

from mcverify.solver import LowRank, Mask, Observations


def target(shape, values, rng):
    u, v = (np.linalg.qr(rng.standard_normal((size, len(values))))[0] for size in shape)
    return LowRank(u, np.array(values, dtype=float), v)


def observe(matrix, rate, rng):
    offsets = np.flatnonzero(rng.random(matrix.shape) < rate)
    return Observations(Mask(matrix.shape, offsets), matrix.ravel()[offsets], rate)


def best_rank(matrix, rank):
    u, s, vt = np.linalg.svd(matrix)
    return LowRank(u[:, :rank], s[:rank], vt[:rank].T)


def project(point, z):
    left, right = point.u @ point.u.T, point.v @ point.v.T
    return left @ z + z @ right - left @ z @ right


def retract(point, step):
    moved = point.to_dense() + step
    return moved @ point.v @ np.linalg.inv(point.u.T @ moved @ point.v) @ point.u.T @ moved


def rgd_step(point, truth, mask, p):
    direction = -project(point, mask * (point.to_dense() - truth)) / p
    return retract(point, np.sum(direction**2) / (np.sum((mask * direction) ** 2) / p) * direction)


def normal_equation(point, truth, mask, regularized):
    """A basis of the tangent space as columns, and the equation's two sides in that basis."""
    units = np.eye(truth.size).reshape(-1, *truth.shape)
    weights, vectors = np.linalg.eigh(project(point, units).reshape(truth.size, -1))
    basis = vectors[:, weights > 0.5]
    right = basis.T @ (mask * (truth - point.to_dense())).ravel()
    shift = np.linalg.norm(right) / point.s[-1] if regularized else 0
    return basis, basis.T @ (mask.reshape(-1, 1) * basis) + shift * np.eye(len(right)), right


def krylov_solution(matrix, right, steps):
    """CG's iterate by its definition: the Galerkin solution on the Krylov space."""
    space = right[:, None] / np.linalg.norm(right)
    for _ in range(steps - 1):
        space = np.linalg.qr(np.column_stack([space, matrix @ space[:, -1]]))[0]
    return space @ np.linalg.solve(space.T @ matrix @ space, space.T @ right)


def truncate(y, tau, rank, rng, early_exit=None):
    """T_tau(y), and the number of subspace steps taken."""
    q = np.linalg.qr(rng.standard_normal((len(y), rank)))[0]
    motion = {}
    for t in range(1, math.ceil(12 * math.log(max(y.shape))) + 1):
        previous, q = q, np.linalg.qr(y @ (y.T @ q) + tau**2 / 4096 * q)[0]
        motion[t] = math.sqrt(max(0, 1 - np.sum((previous.T @ q) ** 2) / rank))
        if early_exit and t - 1 >= 3 and max(motion[t - 1], motion[t]) <= early_exit:
            break
    u, s, vt = np.linalg.svd(q.T @ y, full_matrices=False)
    return q @ (u * np.where(s >= tau / 8, s, 0)) @ vt, t


def multiscale(truth, masks, q, rank, rng, early_exit=None):
    """Algorithm 4: its output, every Z that it computed, and whether the test stopped it."""
    last = len(masks) - 1
    z, residuals, j = [np.zeros_like(truth)], {}, None
    tau = 2 * np.linalg.norm(masks[0] * truth) / math.sqrt(q)
    for level in range(last):
        corrected = z[level] + masks[level + 1] * (truth - z[level]) / q
        z.append(truncate(corrected, tau, rank, rng, early_exit)[0])
        tau /= 4
        if level + 1 < last and np.linalg.matrix_rank(z[-1]) == rank:
            residuals[level + 1] = np.linalg.norm(masks[level + 2] * (truth - z[-1])) / math.sqrt(q)
            if j is not None and residuals[level + 1] > residuals[j]:
                return z[j], z, True
            j = level + 1
    return z[last], z, False

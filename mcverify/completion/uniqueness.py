"""Whether the observations pin a fit down. A small residual alone does not show that."""

import numpy as np

from mcverify.solver import Accuracy, LowRank, Observations, Pipeline, Tangent
from mcverify.solver.arrays import norm
from mcverify.solver.mask import Mask

_PROBE_CG = Accuracy(1e-6, 1000)
_PROBE_ROUNDS = 3
# A standard normal probe has about length 1 along each unseen direction; it has less than this
# along a single one with probability under 0.001.
_RECOVERED = 1e-3


def shortage(mask: Mask, rank: int) -> str | None:
    """Why counting shows these positions too few for any matrix of this rank, if it does."""
    freedom = rank * (sum(mask.shape) - rank)
    # Above rank 1, as many equations as unknowns can have several isolated solutions.
    needed = freedom + (rank > 1)
    if len(mask) < needed:
        return f"rank {rank} needs at least {needed} observed entries and there are {len(mask)}"
    for name, lines, size in (
        ("row", mask.rows, mask.shape[0]),
        ("column", mask.cols, mask.shape[1]),
    ):
        short = np.flatnonzero(np.bincount(lines, minlength=size) < rank)
        if len(short):
            others = f" (and {len(short) - 1} more)" if len(short) > 1 else ""
            return f"{name} {short[0]}{others} has fewer observed entries than the rank, {rank}"
    return None


def is_isolated(fit: LowRank, observations: Observations, rng: np.random.Generator) -> bool:
    """Whether every small move of `fit` at its rank changes an observed entry.

    A random tangent matrix is rebuilt from its entries on the mask. What cannot be rebuilt is a
    move that the data does not see: between unconnected blocks, say, or along a spare direction.
    """
    if fit.rank == 0:
        return True
    parts = Pipeline()
    m, b, c = (rng.standard_normal((size, fit.rank)) for size in (fit.rank, *fit.shape))
    unseen = Tangent.of(fit, m, b - fit.u @ (fit.u.T @ b), c - fit.v @ (fit.v.T @ c))
    operator = parts.normal_operator(observations)
    for _ in range(_PROBE_ROUNDS):
        rebuilt = parts.tangent_solve(operator, operator(unseen), _PROBE_CG)
        unseen = Tangent(fit, unseen.coordinates - rebuilt.coordinates)
        if norm(unseen.coordinates) <= _RECOVERED:
            return True
    return False

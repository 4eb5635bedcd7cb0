"""The shortcut of the uniqueness probe, against the null space of the dense Jacobian."""

import numpy as np
import pytest

from mcverify.completion.probing import _is_fixed_by_a_corner
from mcverify.solver import LowRank, Mask

SIDE, RANK = 110, 2


def unseen_moves(fit, seen):
    """Beyond the r^2 changes of basis, which move no cell."""
    rows, cols = np.nonzero(seen)
    slopes = np.zeros((len(rows), 2 * SIDE, RANK))
    slopes[np.arange(len(rows)), rows] = fit.v[cols]
    slopes[np.arange(len(rows)), SIDE + cols] = fit.u[rows]
    flat = slopes.reshape(len(rows), -1)
    return int(np.sum(np.linalg.eigvalsh(flat.T @ flat) < 1e-12)) - RANK**2


@pytest.mark.parametrize("nearly_parallel", [False, True])
@pytest.mark.parametrize(("links", "unseen"), [(0, 4), (3, 1), (300, 0)])
def test_a_corner_fixes_the_fit_only_if_no_move_is_unseen(links, unseen, nearly_parallel):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        left, right = rng.standard_normal((2, SIDE, RANK))
        # Even and odd lines form two blocks, with links between them inside the corner.
        seen = np.indices((SIDE, SIDE)).sum(axis=0) % 2 == 0
        order = np.arange(links)
        seen[2 * (order % 20), 2 * ((order + order // 20) % 20) + 1] = True
        if nearly_parallel:  # eliminating this row magnifies rounding errors
            right[[40, 42]] = np.array([[3, 3], [3, 2.9]])
            seen[44] = np.isin(np.arange(SIDE), [40, 42])
        fit = LowRank.from_factors(left, right)
        assert unseen_moves(fit, seen) == unseen
        mask = Mask(seen.shape, np.flatnonzero(seen))
        assert _is_fixed_by_a_corner(fit, mask, rng) == (unseen == 0)

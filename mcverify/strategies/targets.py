"""Targets over the whole range of the paper's assumption."""

import numpy as np
from hypothesis import strategies as st

from mcverify.solver import Array
from mcverify.strategies.cases import generators
from mcverify.theory.targets import MAX_KAPPA, Target, coherent_frame, flat_frame, haar_frame

KAPPAS = (1.0, 1.5, 10.0, 1e3, MAX_KAPPA)
SCALES = (1.0, 1e-8, 1e8, 1e-100, 1e100)


@st.composite
def targets(draw: st.DrawFn, max_n: int = 32, min_n: int = 2, max_rank: int = 99) -> Target:
    """Targets with r from 1 to n - 1, mu from 1 to n / r, kappa up to 1e6, ties, and any scale."""
    n = draw(st.integers(min_n, min(min_n + 4, max_n)) | st.integers(min_n, max_n))
    top = min(n - 1, max_rank)
    rank = draw(st.integers(1, min(2, top)) | st.integers(1, top))
    rng = draw(generators())
    kind = draw(st.sampled_from(["flat", "haar", "coherent", "axes"]))
    u, v = _frame(kind, n, rank, rng), _frame(kind, n, rank, rng)
    steps = np.linspace(1, 0, rank) if rank > 1 else np.zeros(1)
    powers = draw(st.sampled_from([steps, np.floor(steps), np.ceil(steps)]))
    s = draw(st.sampled_from(SCALES)) * draw(st.sampled_from(KAPPAS)) ** powers
    # Repair raises mu to the least admissible value.
    mu = draw(st.sampled_from([0.0, 0.0, 0.0, 2.0, float(n)]))
    return Target(u, s, v, mu).repaired()


def _frame(kind: str, n: int, rank: int, rng: np.random.Generator) -> Array:
    if kind == "flat":
        return flat_frame(n, rank, rng)
    if kind == "haar":
        return haar_frame(n, rank, rng)
    if kind == "coherent":
        return coherent_frame(n, rank, (n / rank) ** rng.random(), rng)
    return np.eye(n, rank)

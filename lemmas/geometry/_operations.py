"""The solver's operations as several of these lemmas use them, and their controls."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from mcverify import faults
from mcverify.harness import Bound, Control
from mcverify.solver import Array, Pipeline
from mcverify.strategies import SHARP, NearbyPoint, nearby_points
from mcverify.strategies.block_cases import one_row_up
from mcverify.strategies.corrections import CorrectedPoint
from mcverify.theory.geometry import tangent_part
from mcverify.theory.norms import frobenius
from mcverify.theory.subspaces import most_tilted_normal

SIZES = r"""The cases are dense matrices with $n\le32$, of any rank, coherence and scale, with
condition numbers up to $10^6$, and mostly on the edge of the ball. The worst case known is tried
too. Its search included matrices with $n=2048$ and ranks 1 to 3 that are constant on a few groups
of rows and columns."""
WRONG_RETRACTION = Control.broken("a truncated-SVD retraction", retract=faults.svd_retraction)
# Rows of norm at most 1 can break a bound on rows only where mu r / n is small.
FAR_ROW = Control(
    "errors of sigma_r / 2, at n = 64 and 2,048",
    cases=replace(
        nearby_points(SHARP, radius=1 / 2),
        strategy=st.sampled_from([one_row_up(n, 1 / 2) for n in (64, 2048)]),
    ),
)


def retracted(case: CorrectedPoint, solver: Pipeline) -> Array:
    """Retr_X(t_X + eta)."""
    return solver.retract(solver.project(case.base.point, case.base.error + case.eta)).to_dense()


def remainder(case: CorrectedPoint, solver: Pipeline) -> Array:
    """What the retraction adds to X_star + eta."""
    return retracted(case, solver) - case.base.target.dense - case.eta


def projectors_within(case: NearbyPoint, solver: Pipeline, at_most: float) -> Bound:
    """The operator norm of the solver's projector at X minus the dense one at X_star.

    The first probe attains it for a correct solver. The others expose a wrong one.
    """
    target, point = case.target, case.point
    generic = np.random.default_rng(0).standard_normal(target.shape)
    probes = most_tilted_normal(target, point), point.u @ point.v.T, generic
    gaps = [
        frobenius(solver.project(point, z).to_dense() - tangent_part(target, z)) / frobenius(z)
        for z in probes
    ]
    return Bound(float(np.max(gaps)), at_most, rounding=case.rounding / case.sigma_r)

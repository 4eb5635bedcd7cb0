"""Faulty solvers for the controls.

None calls the solver under test, whose own faults would then decide whether a control is rejected.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mcverify.harness import Control
from mcverify.harness.claims.subjects import Solve
from mcverify.solver import Array


def control(description: str, solve: Solve) -> Control:
    return Control(description, solver=lambda real: replace(real, methods={"the control": solve}))


def spectral(observed: Any, rank: int, rng: np.random.Generator) -> Array:
    """A rough estimate, but one with every symmetry: so one change to it breaks one property."""
    rate = observed.nnz / np.prod(observed.shape)
    u, s, vt = np.linalg.svd(observed.toarray() / rate, full_matrices=False)
    estimate: Array = (u[:, :rank] * s[:rank]) @ vt[:rank]
    return estimate


SPECTRAL = control("a spectral estimate, with no iterations after it", spectral)

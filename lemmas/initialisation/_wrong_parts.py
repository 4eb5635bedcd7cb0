"""Faulty parts of a reconstruction, for the controls of Theorems 4.3 and 4.4 and Lemma 6.1."""

from dataclasses import replace

import numpy as np

from mcverify.harness import Control
from mcverify.solver import LowRank, Observations, Operator
from mcverify.solver.truncation import correct, truncate


def _unscaled(point: LowRank, observations: Observations) -> Operator:
    return correct(point, replace(observations, rate=1.0))


def _too_wide(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    return truncate(matrix, tau, rank + 1, rng, early_exit)


UNSCALED = Control.broken("a correction without the factor 1/q", correct=_unscaled)
TOO_WIDE = Control.broken("a subspace iteration with r + 1 columns", truncate=_too_wide)

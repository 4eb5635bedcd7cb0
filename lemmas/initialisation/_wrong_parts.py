"""A faulty part of a reconstruction, for the controls of Theorems 4.3 and 4.4 and Lemma 6.1."""

from dataclasses import replace

from mcverify.harness import Control
from mcverify.solver import LowRank, Observations, Operator
from mcverify.solver.truncation import correct


def _unscaled(point: LowRank, observations: Observations) -> Operator:
    return correct(point, replace(observations, rate=1.0))


UNSCALED = Control.broken("a correction without the factor 1/q", correct=_unscaled)

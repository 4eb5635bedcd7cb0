"""The reference solver: the paper's pipeline, factored and matrix-free.

The names below are what a replaced part needs. They are the public surface of this package.
"""

from mcverify.solver.arrays import Array, Breakdown
from mcverify.solver.iteration import Iterate, iterates
from mcverify.solver.lowrank import LowRank
from mcverify.solver.manifold import Operator, Tangent
from mcverify.solver.mask import Mask
from mcverify.solver.observations import Observations
from mcverify.solver.pipeline import Pipeline
from mcverify.solver.steps import Accuracy
from mcverify.solver.work import Work, counting

__all__ = [
    "Accuracy",
    "Array",
    "Breakdown",
    "Iterate",
    "LowRank",
    "Mask",
    "Observations",
    "Operator",
    "Pipeline",
    "Tangent",
    "Work",
    "counting",
    "iterates",
]

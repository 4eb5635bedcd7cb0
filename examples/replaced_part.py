"""The reference pipeline with one part replaced: the same retraction, without an SVD of its core.

mcverify verify --solver examples/replaced_part.py:pipeline
"""

import numpy as np

from mcverify.solver import Breakdown, LowRank, Pipeline, Tangent


def retract(step: Tangent) -> LowRank:
    """`(U K + B) (V + C K^-T)^T`, with core K = S + M."""
    point = step.point
    core = np.diag(point.s) + step.m
    try:
        tilt = np.linalg.solve(core, step.c.T).T
    except np.linalg.LinAlgError as error:
        raise Breakdown("the core of the retraction is singular") from error
    return LowRank.from_factors(point.u @ core + step.b, point.v + tilt)


pipeline = Pipeline(retract=retract)

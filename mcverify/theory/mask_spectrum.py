"""The ends of the spectrum of `P_T P_mask P_T`, exactly, from its dense matrix."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcverify.solver import Array, LowRank
from mcverify.theory.tangent_frame import TangentFrame

Pattern: TypeAlias = NDArray[np.bool_]


class Eigenpair(NamedTuple):
    value: float
    matrix: Array  # tangent, of unit Frobenius norm


def eigenvalue_range(point: LowRank, mask: Pattern) -> tuple[float, float]:
    values = np.linalg.eigvalsh(TangentFrame(point).gram(mask.astype(float)))
    return float(values[0]), float(values[-1])


def extreme_eigenpairs(point: LowRank, mask: Pattern) -> tuple[Eigenpair, Eigenpair]:
    """The tangent matrices of which the mask keeps least and most."""
    frame = TangentFrame(point)
    values, vectors = np.linalg.eigh(frame.gram(mask.astype(float)))
    least, greatest = (Eigenpair(float(values[i]), frame.matrix(vectors[:, i])) for i in (0, -1))
    return least, greatest

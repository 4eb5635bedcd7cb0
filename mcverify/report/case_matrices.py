"""The matrices that show what the saved case of a deterministic check looks like."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from mcverify.harness.formats.cases import decode
from mcverify.solver import Array
from mcverify.strategies.block_samplings import BlockPair, BlockPoint
from mcverify.strategies.corrections import CorrectedPair, CorrectedPoint
from mcverify.strategies.gapped import GappedMatrix
from mcverify.strategies.isometric_masks import MaskedPoint
from mcverify.strategies.pairs import NearbyPair
from mcverify.strategies.points import NearbyPoint
from mcverify.strategies.problems import Problem
from mcverify.strategies.products import SampledProduct
from mcverify.strategies.reconstructions import Reconstruction
from mcverify.strategies.samplings import HalfSampledPair, HalfSampledPoint
from mcverify.theory.block_targets import BlockTarget
from mcverify.theory.targets import Target

_KINDS: list[type] = [
    *(NearbyPoint, CorrectedPoint, MaskedPoint, HalfSampledPoint, BlockPoint),
    *(NearbyPair, CorrectedPair, HalfSampledPair, BlockPair),
    *(Reconstruction, GappedMatrix, SampledProduct, Problem),
]
# A saved case does not name its kind, but no two kinds have the same fields.
_BY_FIELDS = {frozenset(one.name for one in fields(kind)): kind for kind in _KINDS}
_LONGEST = 2048  # a small file could otherwise ask for a huge product of its factors
_OBSERVED = "The observed entries"


@dataclass(frozen=True)
class Matrix:
    title: str  # may hold $LaTeX$
    entries: Array
    is_mask: bool = False


@dataclass(frozen=True)
class CaseMatrices:
    matrices: list[Matrix]  # all of one shape
    unit: str = ""  # LaTeX: what the entries are multiples of
    groups: list[int] = field(default_factory=list)  # the rows that each row stands for


def matrices_of(arrays: dict[str, Any]) -> CaseMatrices | None:
    """None for a kind of case that has no picture, and for a damaged one."""
    kind = _BY_FIELDS.get(frozenset(arrays))
    try:
        if kind is None or max(_sides(arrays), default=0) > _LONGEST:
            return None
        with np.errstate(all="ignore"):
            found = _matrices(decode(kind, arrays))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        return None
    shape = found.matrices[0].entries.shape
    whole = all(m.entries.shape == shape and np.isfinite(m.entries).all() for m in found.matrices)
    return found if whole and len(shape) == 2 and min(shape) else None


def _sides(content: Any) -> Iterator[int]:
    if isinstance(content, dict):
        yield from content.get("shape", ())
        for part in content.values():
            yield from _sides(part)


def _matrices(case: Any) -> CaseMatrices:
    match case:
        case Reconstruction(target=target):
            noise = case.unit_noise
            parts = {
                "The noise $W$": case.tau * noise.left @ noise.right.T,
                r"The error $Z-X_\star$": case.estimate.to_dense() - target.dense,
            }
            return _beside_target(target, parts, case.tau, r"\tau/n")
        case GappedMatrix():
            return CaseMatrices([Matrix("The matrix $Y$", case.matrix / case.tau)], r"\tau")
        case SampledProduct():
            product = Matrix("The product $FH^T$", case.left @ case.right.T)
            return CaseMatrices([product, Matrix(_OBSERVED, 1.0 * case.sampling.mask, True)])
        case Problem():
            hidden = Matrix("The matrix to recover", case.matrix)
            return CaseMatrices([hidden, Matrix(_OBSERVED, 1.0 * case.mask, True)])
    return _near_target(case)


def _near_target(case: Any) -> CaseMatrices:
    """Of a case with a point X near the target, and perhaps a second point, a step or a mask."""
    pair = case if isinstance(case, NearbyPair) else getattr(case, "pair", None)
    near = pair.x if pair else getattr(case, "near", getattr(case, "base", case))
    parts = {r"The error $X_\star-X$": near.error}
    if pair:
        parts["The difference $Y-X$"] = pair.x.error - pair.y.error
    if isinstance(case, CorrectedPoint):
        parts[r"The perturbation $\eta$"] = case.eta
    if isinstance(case, CorrectedPair):
        parts["The difference of the corrections"] = case.y.eta - case.x.eta
    found = _beside_target(near.target, parts, near.target.sigma_r, r"\sigma_r/n")
    match case:
        case BlockPoint():
            found.matrices.append(Matrix("The share observed", case.mask.density, True))
        case MaskedPoint():
            found.matrices.append(Matrix(_OBSERVED, 1.0 * case.mask, True))
        case HalfSampledPoint() | HalfSampledPair():
            found.matrices.append(Matrix(_OBSERVED, 1.0 * case.sampling.mask, True))
    return found


def _beside_target(
    target: Target, parts: dict[str, Array], scale: float, unit: str
) -> CaseMatrices:
    """In this unit the entries of a flat matrix of that scale are 1, whatever n is."""
    blocks = target if isinstance(target, BlockTarget) else None
    matrices = [
        Matrix(title, (blocks.entries(matrix) if blocks else matrix) * (target.n / scale))
        for title, matrix in ({r"The target $X_\star$": target.dense} | parts).items()
    ]
    return CaseMatrices(matrices, unit, blocks.sizes.tolist() if blocks else [])

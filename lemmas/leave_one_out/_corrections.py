"""The matrices in the proof of Lemma 7.5, in units of sigma_r.

On true sequences the iterates coincide at step 0, and the corrections are at rounding level after
it. The proof uses only that the iterates are close. So a close pair stands in for them: X for the
actual iterate, and Y for all the completed ones.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import sqrt

import numpy as np

from mcverify.solver import Array, LowRank
from mcverify.strategies.samplings import SampledPair
from mcverify.theory.geometry import normal_part, tangent_part
from mcverify.theory.norms import frobenius, max_entry, max_row, operator, rounding
from mcverify.theory.subspaces import aligned, projector_gap
from mcverify.theory.tangent_frame import TangentFrame


def corrections(point: LowRank, error: Array, weights: Array) -> Array:
    """xi - t for each of a stack of operators."""
    frame = TangentFrame(point)
    steps = np.linalg.solve(frame.gram(weights), frame.coordinates(weights * error)[..., None])
    return frame.matrix(steps[..., 0]) - tangent_part(point, error)


@dataclass(frozen=True, eq=False)
class Family:
    """`weights` and `etas` are stacked in the order of alpha."""

    x: LowRank
    y: LowRank
    normal_x: Array
    normal_y: Array
    weights: Array
    etas: Array
    rounding: float

    @property
    def n(self) -> int:
        return len(self.normal_x)

    @cached_property
    def transposed(self) -> "Family":
        order = [0, *range(self.n + 1, 2 * self.n + 1), *range(1, self.n + 1)]
        x, y = (LowRank(point.v, point.s, point.u) for point in (self.x, self.y))
        weights, etas = (stack[order].swapaxes(1, 2) for stack in (self.weights, self.etas))
        return Family(x, y, self.normal_x.T, self.normal_y.T, weights, etas, self.rounding)

    @cached_property
    def gaps(self) -> Array:
        """How far the correction of each completed line is from the actual one."""
        gaps: Array = np.linalg.norm(self.etas[1:] - self.etas[0], axis=(1, 2))
        return gaps

    @property
    def own_rows(self) -> Array:
        """Row i of the correction with row i completed, for each i."""
        return self.etas[1 + np.arange(self.n), np.arange(self.n)]

    @cached_property
    def i(self) -> int:
        """The row whose completion moves the correction most."""
        return int(np.argmax(self.gaps[: self.n]))

    @cached_property
    def residual(self) -> Array:
        """Z, for that row."""
        residual: Array = self.normal_y - self.etas[1 + self.i]
        return residual

    @cached_property
    def noise(self) -> Array:
        """e_i w^T."""
        noise = np.zeros_like(self.residual)
        noise[self.i] = (self.weights[0, self.i] - 1) * self.residual[self.i]
        return noise

    @cached_property
    def four_terms(self) -> list[Array]:
        x, y, z = self.x, self.y, self.residual
        actual, completed, eta = self.weights[0], self.weights[1 + self.i], self.etas[1 + self.i]
        return [
            tangent_part(x, actual * (self.normal_x - self.normal_y)),
            tangent_part(x, (actual - completed) * z),
            tangent_part(x, completed * z) - tangent_part(y, completed * z),
            tangent_part(x, actual * (tangent_part(y, eta) - tangent_part(x, eta))),
        ]


@lru_cache(maxsize=1)
def family(case: SampledPair) -> Family:
    """Transposed if need be, so that the largest gap is that of a row."""
    pair, weights = case.pair, case.sampling.all_weights
    x, y = pair.x.point, pair.y.point
    at_x, at_y = pair.x.error / pair.sigma_r, pair.y.error / pair.sigma_r
    etas = np.concatenate([corrections(x, at_x, weights[:1]), corrections(y, at_y, weights[1:])])
    # Everything is computed from the errors, so rounding is relative to them.
    tolerance = rounding(case.sampling.n, pair.radius)
    found = Family(x, y, normal_part(x, at_x), normal_part(y, at_y), weights, etas, tolerance)
    return found if np.argmax(found.gaps) < found.n else found.transposed


def _over_all_rows(one: Family) -> dict[str, float]:
    x, y, etas = one.x, one.y, one.etas
    flat = etas.reshape(len(etas), -1)
    return {
        "frame": max(max_row(x.u), max_row(y.u)),
        "turn": operator(x.v - aligned(y.v, x.v)),
        "tilt": frobenius(projector_gap(x.v, y.v)),
        "apart": max(max_row(flat - own) for own in flat[1 : one.n + 1]),
        "own": max_row(one.own_rows),
        "along": max(max_row(etas[0] @ x.v), max_row(etas[1:].reshape(-1, one.n) @ y.v)),
        "row": max_row(etas.reshape(-1, one.n)),
        "degree": float(one.weights.sum(axis=2).max()),
    }


def correction_norms(case: SampledPair) -> dict[str, float]:
    one = family(case)
    rows, columns = _over_all_rows(one), _over_all_rows(one.transposed)
    y, z, noise = one.y, one.residual, one.noise
    across = one.etas[1 + one.i].T @ y.u
    return {
        **{name: max(rows[name], columns[name]) for name in rows},
        **{f"T{j}": frobenius(term) for j, term in enumerate(one.four_terms, 1)},
        "n": one.n,
        "q": case.sampling.rate,
        "w": sqrt(case.pair.target.leverage),
        "seen": case.sampling.largest_degree,
        "low": float(np.linalg.eigvalsh(TangentFrame(one.x).gram(one.weights[0]))[0]),
        "h": float(one.gaps.max()),
        "eta": max_row(one.etas.reshape(len(one.etas), -1)),
        "entry": max_entry(one.etas),
        "Nrow": max_row(one.normal_y),
        "Nentry": max_entry(one.normal_y),
        "Crow": max_row(across - y.v @ (y.v.T @ across)),
        "z": frobenius(z[one.i]),
        "zentry": max_entry(z[one.i]),
        "Zentry": max_entry(z),
        "RZ": operator(one.weights[1 + one.i] * z),
        "W": frobenius(noise),
        "VW": frobenius(noise @ y.v),
        "PW": frobenius(tangent_part(y, noise)),
        "rounding": one.rounding,
    }

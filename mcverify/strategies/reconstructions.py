"""A target, a perturbation that meets the power bounds, and approximate factors of their sum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from mcverify.errors import require
from mcverify.solver import Array, LowRank
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.knobs import Blocks, Knobs, row_loads, spectral_loads
from mcverify.strategies.targets import targets
from mcverify.theory import norms
from mcverify.theory.approximate_factors import Product, power_excess
from mcverify.theory.balls import OFFSET_KINDS, random_offset
from mcverify.theory.targets import Target, orthonormal

# One singular value of the target, over tau: on and around each threshold of the lemma.
_LEVELS = (113 / 512, 7 / 32, 0.3, 1 / 8 + 1 / 512, 1 / 8, 0.01, 1.0, 100.0)
_NOISE_KINDS = ("against", "along", "row", "column", "entry", "gaussian")
_LARGE = (2**15, 2**20, 2**24)  # values of n; the first can still be expanded


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """Y = X_star + W and Z = Q Q^T Y, the general solution of `Y^T U = V S`.

    W is tau A B^T for `noise` = [A; B]. Q spans the left singular vectors of Y that are `kept`,
    each moved by its column of `tilt`, times tau over its singular value.
    """

    target: Target
    tau: float
    noise: Array
    kept: NDArray[np.bool_]
    tilt: Array

    @property
    def unit_noise(self) -> Product:
        """W / tau."""
        return Product(*np.split(self.noise, 2))

    @cached_property
    def noisy(self) -> Product:
        """Y."""
        target, noise = self.target, self.unit_noise
        left = np.hstack([target.u * target.s, self.tau * noise.left])
        return Product(left, np.hstack([target.v, noise.right]))

    @cached_property
    def exact(self) -> LowRank:
        """The leading r singular triplets of Y."""
        return LowRank.from_factors(self.noisy.left, self.noisy.right).leading(self.target.rank)

    @cached_property
    def estimate(self) -> LowRank:
        """Z."""
        kept, exact = self.kept, self.exact
        if not kept.any():
            return LowRank.zero(self.target.shape)
        basis = orthonormal(exact.u[:, kept] + self.tilt[:, kept] * (self.tau / exact.s[kept]))
        return LowRank.from_factors(basis, self.noisy.right @ (self.noisy.left.T @ basis))

    @property
    def rounding(self) -> float:
        return norms.rounding(self.target.n, max(float(self.target.s[0]), self.tau))

    def summary(self) -> str:
        level = self.target.sigma_r / self.tau
        return f"{self.target.summary()}, sigma_r={level:.3g} tau, {self.kept.sum()} kept"


def reconstructions(
    zero: bool, leftover: float = 7 / 32, powers: bool = True
) -> Cases[Reconstruction]:
    """Cases with Z = 0, or with Z != 0, in which `Y - Z` has norm at most `leftover` times tau.

    Without `powers`, only the operator norm of W is bounded.
    """

    def residual_share(case: Reconstruction) -> float:
        allowed = case.tau / 64 * math.sqrt(case.target.leverage)
        return (case.noisy.pair_residual(case.estimate) - case.rounding / 2) / allowed

    def sizes_hold(case: Reconstruction) -> bool:
        small = case.noisy.minus(case.estimate).norm() <= leftover * case.tau + case.rounding
        return small and bool(np.all(case.estimate.s >= case.tau / 8 - case.rounding))

    def require_hypotheses(case: Reconstruction) -> None:
        target, y, z = case.target, case.noisy, case.estimate
        target.require_assumption()
        excess = _excess(target, case.unit_noise, powers)
        require(case.tau > 0 and excess <= 1 + norms.rounding(target.n, 1.0), "the power bounds")
        require(z.rank <= target.rank and (z.rank == 0) == zero, "the rank of Z")
        one_sided = norms.operator(y.right @ (y.left.T @ z.u) - z.v * z.s)
        require(one_sided <= case.rounding, "Y^T U = V S")
        require(residual_share(case) <= 1, "Y V - U S is small")
        require(sizes_hold(case), "Y - Z is small, and no singular value of Z is")

    def repair(case: Reconstruction) -> Reconstruction:
        target = case.target.repaired()
        shrink = math.sqrt(max(1.0, _excess(target, case.unit_noise, powers)))
        case = replace(case, target=target, noise=case.noise / shrink)
        if zero:
            # Y depends on tau only through W, so this converges by a factor of 100 a step.
            for _ in range(10):
                if (least := case.noisy.norm() / leftover) <= case.tau:
                    break
                case = replace(case, tau=least)
            return replace(case, kept=np.zeros(target.rank, dtype=bool))
        case = replace(case, tau=min(case.tau, float(target.s[0]) / (1 / 8 + 1 / 512)))
        needed = case.exact.s > leftover * case.tau + case.rounding / 2
        kept = needed | (case.kept & (case.exact.s >= case.tau / 8))
        kept[0] |= not kept.any()
        case = replace(case, kept=kept)
        for attempt in range(12):
            share = residual_share(case)
            if share <= 1 and sizes_hold(case):
                return case
            case = replace(
                case, tilt=case.tilt * (0.999 / share if share > 1 else 0.5**attempt / 2)
            )
        return replace(case, tilt=0 * case.tilt)

    strategy = _aimed(targets(), _NOISE_KINDS, powers).map(repair)
    return Cases(Reconstruction, strategy, require_hypotheses, repair)


def large_reconstructions(powers: bool = True) -> Cases[Reconstruction]:
    """Block-constant cases with Z != 0, at sizes where one row of W can outweigh the target's."""
    cases = reconstructions(zero=False, powers=powers)

    @st.composite
    def block_targets(draw: st.DrawFn) -> Target:
        blocks = Blocks(Knobs.target, draw(st.sampled_from(_LARGE)))
        return blocks.build(blocks.start(draw(st.integers(1, 3)), draw(generators())))[0].repaired()

    strategy = _aimed(block_targets(), ("row", "column", "cross", "entry", "gaussian"), powers)
    blocks = Blocks(lambda knobs: _from_knobs(knobs, powers), _LARGE[0])
    return replace(cases, strategy=strategy.map(cases.repair), blocks=blocks)


def _excess(target: Target, noise: Product, powers: bool) -> float:
    return power_excess(target, noise) if powers else 512 * noise.norm()


@st.composite
def _aimed(
    draw: st.DrawFn, among: st.SearchStrategy[Target], kinds: Sequence[str], powers: bool
) -> Reconstruction:
    """A case still to be repaired, whose W is as large as it may be."""
    rng, target = draw(generators()), draw(among)
    index = draw(st.integers(0, target.rank - 1))
    tau = float(target.s[index]) / draw(st.sampled_from(_LEVELS))
    noise = _noise(target, index, draw(st.sampled_from(kinds)), rng)
    noise /= math.sqrt(_excess(target, Product(*np.split(noise, 2)), powers))
    kept = rng.random(target.rank) < draw(st.sampled_from([0.0, 0.5, 1.0]))
    offset = random_offset(target, draw(st.sampled_from(OFFSET_KINDS)), rng)
    tilt = np.add(*np.split(offset, 2)) / norms.frobenius(offset) / 32
    return Reconstruction(target, tau, noise, kept, tilt)


def _from_knobs(knobs: Knobs, powers: bool) -> tuple[Reconstruction, Array]:
    """Above rank 1 the weakest direction is dropped, which is what makes the error large."""
    target, loads = knobs.target()
    tau = 5 * math.exp(knobs.take(1)[0] / 4)
    kept = np.arange(knobs.rank) < max(1, knobs.rank - 1)
    case = Reconstruction(target, tau, knobs.factors(2, width=2) / 8, kept, knobs.factors(1) / 8)
    noise, y, z = case.unit_noise, case.noisy, case.estimate
    limits = [
        loads,
        spectral_loads(512 * noise.left @ noise.right.T),
        spectral_loads((y.left @ y.right.T - z.to_dense()) / (7 * tau / 32)),
        spectral_loads((y @ z.v - z.u * z.s) / (tau / 64)) / target.leverage,
        tau / 8 / z.s,
    ]
    top, bottom = target.u, target.v
    for _ in range(2 * powers):  # at this n, later powers follow from the norm of W
        top, bottom = 64 * (noise @ bottom), 64 * (noise.T @ top)
        limits.append(row_loads(target, top, bottom) / (4 * target.leverage))
    return case, np.concatenate(limits)


def _noise(target: Target, index: int, kind: str, rng: np.random.Generator) -> Array:
    """Factors of a W aimed at one singular pair or one position, or spread over everything."""
    n, u, v = len(target.u), target.u[:, index], target.v[:, index]
    if kind == "gaussian":
        return rng.standard_normal((2 * n, n))
    row, column = (np.eye(1, n, int(rng.integers(n)))[0] for _ in range(2))
    if kind == "cross":
        return np.block([[row, v], [u, column]]).T
    sides = {
        "against": (-u, v),
        "along": (u, v),
        "row": (row, v),
        "column": (u, column),
        "entry": (row, column),
    }
    return np.concatenate(sides[kind])[:, None]

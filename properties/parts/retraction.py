"""The contract of `retract`: it follows a tangent step, to second order."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Array, LowRank, Pipeline, Tangent, manifold
from mcverify.strategies.parts import PartInputs
from mcverify.theory.geometry import tangent_part
from mcverify.theory.norms import frobenius

from ._parts import CASES, TESTED

claim = Claim(
    "retraction",
    kind="Property",
    title="Order of the retraction",
    plain="A retracted step lands where the straight step would, but for the manifold's curvature.",
    statement=r"""For a tangent step $\xi$ at $X$ with $\|\xi\|_F\le\sigma_r/4$, the remainder
    $E=\operatorname{Retr}_X(\xi)-X-\xi$ has
    $$\|E\|_F\le\frac{\|\xi\|_F^2}{\sigma_r},\qquad
    \|\mathcal P_{T_X}E\|_F\le\frac{2\|\xi\|_F^3}{\sigma_r^2},$$
    and the new point is a singular value decomposition of rank $r$.""",
    tested=TESTED
    + """ The truncated-SVD retraction meets this contract too; Lemma 5.3 tells it from the
    orthographic one.""",
)

LENGTHS = (1 / 4, 1e-2, 1e-4)  # in units of sigma_r


def half_way(step: Tangent) -> LowRank:
    return manifold.retract(step.scaled(0.5))


def first_order_only(step: Tangent) -> LowRank:
    return manifold.retract(step.scaled(1 + frobenius(step.coordinates) / step.point.s[-1] / 4))


def unnormalised(step: Tangent) -> LowRank:
    point = manifold.retract(step)
    return LowRank(2 * point.u, point.s / 2, point.v)


def step_of(case: PartInputs, length: float) -> Tangent:
    way = case.tangent(case.z)
    return way.scaled(length * case.sigma_r / frobenius(way.coordinates))


def remainder(case: PartInputs, solver: Pipeline, length: float) -> Array:
    step = step_of(case, length)
    straight = case.point.to_dense() + step.to_dense()
    return solver.retract(step).to_dense() - straight


@claim.for_all(
    CASES,
    r"\|E\|_F\le\|\xi\|_F^2/\sigma_r",
    control=Control.broken("a retraction that goes half way", retract=half_way),
)
def first_order(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """The remainder is quadratic in the step."""
    for length in LENGTHS:
        left = frobenius(remainder(case, solver, length))
        yield Bound(left, length**2 * case.sigma_r, label=f"step of {length:g} sigma_r")


@claim.for_all(
    CASES,
    r"\|\mathcal P_{T_X}E\|_F\le2\|\xi\|_F^3/\sigma_r^2",
    control=Control.broken("a retraction of first order only", retract=first_order_only),
)
def second_order(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """The tangent part of the remainder is cubic in the step."""
    for length in LENGTHS:
        left = frobenius(tangent_part(case.point, remainder(case, solver, length)))
        yield Bound(left, 2 * length**3 * case.sigma_r, label=f"step of {length:g} sigma_r")


@claim.for_all(
    CASES,
    r"U^TU=V^TV=I_r,\quad s_1\ge\dots\ge s_r\ge0",
    control=Control.broken("factors that are not normalised", retract=unnormalised),
)
def decomposition(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """The new point has r orthonormal pairs of vectors, with descending singular values."""
    point, rank = solver.retract(step_of(case, LENGTHS[0])), case.point.rank
    yield Bound(abs(point.rank - rank), 0.0, 0.0, "change of rank", effect=1.0)
    for name, frame in (("U", point.u), ("V", point.v)):
        identity = np.eye(frame.shape[1])
        yield Bound.equal(frame.T @ frame, identity, 1.0, case.rounding_of(1.0), name)
    yield Bound.equal(point.s, np.sort(np.abs(point.s))[::-1], case.sigma_r, label="order")

"""Lemma E.4: moving a small tangent matrix to a close tangent space costs little."""

from collections.abc import Iterable, Iterator, Mapping
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Claim
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Array, Pipeline
from mcverify.strategies.block_samplings import BlockPair, rgn_pairs
from mcverify.strategies.pairs import NearbyPair
from mcverify.strategies.samplings import (
    HalfSampledPair,
    SampledPair,
    half_sampled_pairs,
    sampled_pairs,
    telling_operators,
)
from mcverify.theory.geometry import normal_part
from mcverify.theory.norms import frobenius
from mcverify.theory.tangent_frame import TangentFrame

from .._distance_controls import farther_apart
from .._run_figures import worst_ratio

claim = Claim(
    "E.4",
    title="Tangent transport",
    plain="A small step at one point is nearly a valid step at a close point, even after sampling.",
    statement=r"""Let $X$, $Y$, $\rho$ and the mask be as in Lemma E.3, and let $h\ge0$. Let $Z$ be
    tangent at $Y$, with $\|Z\|_F\le9\mu r\rho^2/\sigma_r$ and
    $$\max\{\|Z\|_{2,\infty},\|Z^T\|_{2,\infty}\}
    \le2h+38\mu r\sqrt{\frac{\mu r}{n}}\frac{\rho^2}{\sigma_r}.$$
    For each of the $2n+1$ operators,
    $$\|\mathcal P_{T_X}\mathcal R^\alpha(\mathcal P_{T_Y}-\mathcal P_{T_X})Z\|_F
    \le\frac12\mu r\sqrt{\frac{\mu r}{n}}\frac{\rho^2}{\sigma_r}+\frac{h}{40}.$$""",
    tested=r"""The lemma is checked as stated, on the pairs and masks of Lemma E.3, which hold at
    most half of the entries. $Z$ has the largest norm allowed, and $h$ the least value allowed. On
    block-constant masks, $Z$ is the block-constant matrix that maximises the left side, and the
    check fails for points 4 times as far apart as allowed. On the quadratic-residue mask, power
    iteration finds $Z$ for each of three operators, and the check fails for points 32 times as far
    apart.""",
    untested=r"""The projections are the solver's, but a fault common to both points cancels in
    their difference. Completed operators are checked only at the constant target of rank 1. Unit
    tests try all $2n+1$ operators at ranks 1 and 2, on masks that are nearly full.""",
    uses=["5.1", "7.1", "7.2", "7.4", "C.1", "E.1", "E.3"],
)


@claim.finding
def slack(result: ClaimResult) -> str | None:
    sparse, even = (worst_ratio(result, name) for name in ("sparse-transport", "half-observed"))
    if not sparse or not even:
        return None
    return rf"""The left side reaches {sparse:.2g} of its bound on the worst mask found.
    On the even quadratic-residue mask the ratio reaches {even:.2g};
    it is about $9/250$ when $X$ and $Y$ differ in one row."""


FORMULA = (
    r"\|\mathcal P_{T_X}\mathcal R^\alpha(\mathcal P_{T_Y}-\mathcal P_{T_X})Z\|_F"
    r"\le\frac12\mu r\sqrt{\mu r/n}\,\rho^2/\sigma_r+h/40"
)


def worst_directions(pair: NearbyPair, operators: Iterable[Array]) -> Iterator[Array]:
    """For each operator, the unit tangent matrix at Y that maximises the left side."""
    at_x, at_y = TangentFrame(pair.x.point), TangentFrame(pair.y.point)
    lost = normal_part(pair.x.point, at_y.matrix(np.eye(at_y.dimension)))
    for weights in operators:
        yield at_y.matrix(np.linalg.svd(at_x.coordinates(weights * lost))[0][:, 0])


def steep_direction(pair: NearbyPair, weights: Array) -> Array:
    """Nearly the same by power iteration, where the tangent space is too large for a basis."""
    x, y = pair.x.point, pair.y.point
    z = np.random.default_rng(0).standard_normal(weights.shape)
    for _ in range(4):
        sampled = weights * normal_part(x, z - normal_part(y, z))
        back = normal_part(x, weights * (sampled - normal_part(x, sampled)))
        z = back - normal_part(y, back)
        z /= frobenius(z)
    return z


def losses(
    pair: NearbyPair, direction: Array, operators: Mapping[str, Array], solver: Pipeline
) -> Iterator[Bound]:
    """The bounds for the largest Z in that direction, with the least h."""
    target = pair.target
    x, y, root = pair.x.point, pair.y.point, sqrt(target.leverage)
    second_order = target.mu_r * pair.rho**2 / pair.sigma_r
    z = 9 * second_order * direction
    h = max(0.0, target.max_line(z) - 38 * root * second_order) / 2
    lost = solver.project(y, z).to_dense() - solver.project(x, z).to_dense()
    for label, weights in operators.items():
        left = frobenius(solver.project(x, weights * lost).to_dense())
        # Both sides are linear in Z, and so is their rounding.
        rounding = pair.rounding * 9 * second_order / pair.sigma_r
        yield Bound(left, root * second_order / 2 + h / 40, rounding, label)


def block_losses(case: BlockPair, solver: Pipeline) -> Iterator[Bound]:
    (direction,) = worst_directions(case.pair, [case.mask.weights])
    return losses(case.pair, direction, case.operators, solver)


def residue_losses(case: HalfSampledPair, solver: Pipeline) -> Iterator[Bound]:
    for label, weights in case.operators.items():
        yield from losses(case.pair, steep_direction(case.pair, weights), {label: weights}, solver)


@claim.for_all(rgn_pairs(), FORMULA, control=farther_apart(4, block_losses))
def sparse_transport(case: BlockPair, solver: Pipeline) -> Iterator[Bound]:
    """What a tangent matrix loses in the move has a small sampled tangent part."""
    return block_losses(case, solver)


@claim.for_all(half_sampled_pairs(), FORMULA, control=farther_apart(32, residue_losses))
def half_observed(case: HalfSampledPair, solver: Pipeline) -> Iterator[Bound]:
    """The bound holds for the actual operator and two completed ones, at q near 1/2."""
    return residue_losses(case, solver)


@claim.retired("transport", sampled_pairs())
def transport(case: SampledPair, solver: Pipeline) -> Iterator[Bound]:
    """The bound on nearly full masks, where it shows little."""
    pair = case.pair
    telling = map(case.sampling.weights, telling_operators(pair.x.error - pair.y.error))
    for direction in worst_directions(pair, telling):
        yield from losses(pair, direction, case.operators, solver)

"""Lemma E.3: the sampled normal component moves little between two close points."""

from collections.abc import Iterator, Mapping
from math import sqrt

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
)
from mcverify.theory.norms import frobenius

from .._controls import WRONG_PROJECTION
from .._distance_controls import farther_apart
from .._run_figures import worst_ratio

claim = Claim(
    "E.3",
    title="Motion of the sampled normal component",
    plain="At two close points, the normal errors pull on the sampled step in nearly the same way.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and let the conclusions of Lemmas 7.1 and 7.2
    hold. Let $X$ and $Y$ have rank $r$, sharp errors at most $\rho\le\sigma_r/(1000\mu r)$, and
    $\|X-Y\|_F\le2\sqrt{\mu r/n}\,\rho$. Write $N_X=\mathcal P_{T_X^\perp}(X_\star-X)$. For each of
    the $2n+1$ operators,
    $$\|\mathcal P_{T_X}\mathcal R^\alpha(N_X-N_Y)\|_F
    \le32\sqrt{\frac{\mu r}{n}}\,\mu r\frac{\rho^2}{\sigma_r}.$$""",
    tested=r"""The lemma is checked as stated. Every case is verified to meet both events, and has
    at most half of the entries observed and $\rho$ at its limit. All projections are the solver's.
    One check searches the block-constant targets and masks of Lemma 5.7 at $n=2^{42}$, ranks 1 to 3
    and condition numbers up to 30, with the actual operator. It fails for points 4 times as far
    apart as allowed. The other writes out the quadratic-residue mask of order 331, at the constant
    target. It also completes the row and the column in which $X$ and $Y$ differ most, and fails
    with a wrong projection.""",
    untested=r"""Completed operators are checked only at that constant target of rank 1. Unit tests
    try all $2n+1$ operators at ranks 1 and 2, on masks that are nearly full.""",
    uses=["5.2", "7.1", "7.2", "7.4", "C.1", "E.1"],
)


@claim.finding
def slack(result: ClaimResult) -> str | None:
    sparse, even = (worst_ratio(result, name) for name in ("sparse-motion", "half-observed"))
    if not sparse or not even:
        return None
    return rf"""The left side reaches {sparse:.2g} of its bound on the worst mask found. On the even
    quadratic-residue mask it reaches {even:.2g}. There it is about $1/16$ when $X$ and $Y$ differ
    in one row, and each row of their error has the signs of that row of the centred mask."""


FORMULA = (
    r"\|\mathcal P_{T_X}\mathcal R^\alpha(N_X-N_Y)\|_F\le32\sqrt{\mu r/n}\,\mu r\rho^2/\sigma_r"
)


def pulls(pair: NearbyPair, operators: Mapping[str, Array], solver: Pipeline) -> Iterator[Bound]:
    target = pair.target
    at_x, at_y = (p.error - solver.project(p.point, p.error).to_dense() for p in (pair.x, pair.y))
    allowed = 32 * sqrt(target.leverage) * target.mu_r * pair.rho**2 / pair.sigma_r
    for label, weights in operators.items():
        pull = solver.project(pair.x.point, weights * (at_x - at_y)).to_dense()
        yield Bound(frobenius(pull), allowed, label=label)


@claim.for_all(
    rgn_pairs(),
    FORMULA,
    control=farther_apart(4, lambda case, solver: pulls(case.pair, case.operators, solver)),
)
def sparse_motion(case: BlockPair, solver: Pipeline) -> Iterator[Bound]:
    """The sampled difference of the normal components has a tangent part of second order."""
    return pulls(case.pair, case.operators, solver)


@claim.for_all(half_sampled_pairs(), FORMULA, control=WRONG_PROJECTION)
def half_observed(case: HalfSampledPair, solver: Pipeline) -> Iterator[Bound]:
    """The bound holds for the actual operator and two completed ones, at q near 1/2."""
    return pulls(case.pair, case.operators, solver)


@claim.retired("motion", sampled_pairs())
def motion(case: SampledPair, solver: Pipeline) -> Iterator[Bound]:
    """The bound on nearly full masks, where it shows little."""
    return pulls(case.pair, case.operators, solver)

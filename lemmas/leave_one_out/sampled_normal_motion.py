"""Lemma E.3: the sampled normal component moves little between two close points."""

from collections.abc import Iterator
from math import sqrt

from mcverify.harness import Bound, Claim
from mcverify.solver import Pipeline
from mcverify.strategies.samplings import SampledPair, sampled_pairs
from mcverify.theory.norms import frobenius

from .._controls import WRONG_PROJECTION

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
    tested=r"""As stated, for all $2n+1$ operators, with both events asserted on every case. The
    masks are those of Lemma 7.4 for $n\le20$: designed, with $q$ near 1 and about as many holes as
    the events allow. All projections are the solver's.""",
    uses=["5.2", "7.1", "7.2", "7.4", "C.1", "E.1"],
    findings=[
        r"""The sampled normal component moves by only about a hundredth of its bound in the worst
        case found, on the nearly full masks tested. $N_X-N_Y$ is nearly normal at $X$, so little of
        it survives the projection; the proof does not use that."""
    ],
)


@claim.for_all(
    sampled_pairs(),
    r"\|\mathcal P_{T_X}\mathcal R^\alpha(N_X-N_Y)\|_F\le32\sqrt{\mu r/n}\,\mu r\rho^2/\sigma_r",
    control=WRONG_PROJECTION,
)
def motion(case: SampledPair, solver: Pipeline) -> Iterator[Bound]:
    """The tangent part of the sampled difference of the normal components is of second order."""
    pair, target = case.pair, case.pair.target
    at_x, at_y = (p.error - solver.project(p.point, p.error).to_dense() for p in (pair.x, pair.y))
    allowed = 32 * sqrt(target.leverage) * target.mu_r * pair.rho**2 / pair.sigma_r
    for alpha, weights in enumerate(case.sampling.all_weights):
        pull = solver.project(pair.x.point, weights * (at_x - at_y)).to_dense()
        yield Bound(frobenius(pull), allowed, label=case.sampling.label(alpha))

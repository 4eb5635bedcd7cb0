"""Lemma E.4: moving a small tangent matrix to a close tangent space costs little."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Array, Pipeline
from mcverify.strategies.samplings import SampledPair, sampled_pairs
from mcverify.theory.geometry import normal_part
from mcverify.theory.norms import frobenius, max_row
from mcverify.theory.tangent_frame import TangentFrame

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
    tested=r"""As stated, for all $2n+1$ operators, on the pairs and the nearly full masks of
    Lemma E.3. $Z$ has the largest norm allowed and $h$ the least value allowed. Its direction is
    the one that maximises the left side, found by a singular value decomposition, for the actual
    operator and for the completed row and column in which $X$ and $Y$ differ most. The
    projections are the solver's, but a fault common to both points cancels in their difference, and
    even distant points rarely break the bound. So the control is a smaller constant.""",
    uses=["5.1", "7.1", "7.2", "7.4", "C.1", "E.1", "E.3"],
    findings=[
        r"""The loss in moving a tangent matrix is only about a hundredth of its bound in the worst
        case found, on the nearly full masks tested. The left side is of third order in $\rho$ and
        the right side of second, and $(\mathcal P_{T_Y}-\mathcal P_{T_X})Z$ is normal at $X$, which
        the proof does not use. The term in $h$ is zero unless $n>17\mu r$, so it is barely
        exercised."""
    ],
)


def worst_directions(case: SampledPair) -> Iterator[Array]:
    """Unit tangent matrices at Y."""
    x, y, n = case.pair.x, case.pair.y, case.sampling.n
    at_x, at_y = TangentFrame(x.point), TangentFrame(y.point)
    lost = normal_part(x.point, at_y.matrix(np.eye(at_y.dimension)))
    row, column = (int(np.linalg.norm(x.error - y.error, axis=axis).argmax()) for axis in (1, 0))
    for alpha in (0, 1 + row, 1 + n + column):
        images = at_x.coordinates(case.sampling.weights(alpha) * lost)
        yield at_y.matrix(np.linalg.svd(images)[0][:, 0])


@claim.for_all(
    sampled_pairs(),
    r"\|\mathcal P_{T_X}\mathcal R^\alpha(\mathcal P_{T_Y}-\mathcal P_{T_X})Z\|_F"
    r"\le\frac12\mu r\sqrt{\mu r/n}\,\rho^2/\sigma_r+h/40",
    control=Control.tightened(0.01),
)
def transport(case: SampledPair, solver: Pipeline) -> Iterator[Bound]:
    """What a tangent matrix loses in the move has a small sampled tangent part."""
    pair, target = case.pair, case.pair.target
    x, y, root = pair.x.point, pair.y.point, sqrt(target.leverage)
    second_order = target.mu_r * pair.rho**2 / pair.sigma_r
    for direction in worst_directions(case):
        z = 9 * second_order * direction
        h = max(0.0, max(max_row(z), max_row(z.T)) - 38 * root * second_order) / 2
        lost = solver.project(y, z).to_dense() - solver.project(x, z).to_dense()
        for alpha, weights in enumerate(case.sampling.all_weights):
            left = frobenius(solver.project(x, weights * lost).to_dense())
            yield Bound(left, root * second_order / 2 + h / 40, label=case.sampling.label(alpha))

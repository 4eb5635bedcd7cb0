"""The proof of Proposition 2.2: no step needs Y itself, only its products with thin matrices."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Proof
from mcverify.solver import Array
from mcverify.theory.targets import haar_frame

from .._sum_identities import Identities, Sum
from .._tangent_sum import CASES, SampledTarget

proof = Proof(
    positive={"n": "n", "r": "r"},
    nonnegative={
        "m": "m",
        "steps": "T",
        **{name: rf"W_{{\text{{{name}}}}}" for name in ("product", "step", "final", "total")},
    },
)
identity = Identities(proof, CASES)


def parts(case: SampledTarget) -> tuple[Array, Array, Array]:
    """The singular values of Z, which is the case's matrix at norm 1; a sparse S; and a frame Q."""
    z, rng = case.target, np.random.default_rng(0)
    return z.s / z.s[0], case.sampling.mask * rng.random(z.shape), haar_frame(z.n, z.rank, rng)


shape = proof.hypothesis("n >= 2 and 1 <= r <= n")
length = proof.define("steps == ceil(12*log(n))")
products = proof.fact(
    "Two thin products, a scaling and a sparse product", "product <= 4*n*r**2 + n*r + 2*m*r"
)
one_step = proof.fact(
    "Two products with Y, a shift and a thin QR", "step <= 2*product + 2*n*r + 4*n*r**2"
)
last_step = proof.fact(
    "A product with Y, a thin QR, a small SVD and two thin products",
    "final <= product + 4*n*r**2 + 22*r**3 + 4*n*r**2",
)
whole = proof.define("total == steps*step + final")


@identity(r"Y^TQ=V\Sigma(U^TQ)+S^TQ,\quad YQ=U\Sigma(V^TQ)+SQ")
def matrix_free(case: SampledTarget) -> Iterator[Sum]:
    r"""With $Y=U\Sigma V^T+S$, where $S$ has $m$ entries, a product needs only those parts."""
    (s, sparse, q), u, v = parts(case), case.target.u, case.target.v
    y = u * s @ v.T + sparse
    yield Sum(y.T @ q, [v * s @ (u.T @ q), sparse.T @ q])
    yield Sum(y @ q, [u * s @ (v.T @ q), sparse @ q])


each = proof.step(
    "one-step",
    "So a step of the subspace iteration is cheap. Each $W$ is a textbook count of operations.",
    "step <= [16]*(m*r + n*r**2)",
    given=[shape, products, one_step, matrix_free],
)
few = proof.step("steps", "There are few steps.", "steps <= [14]*log(n)", given=[shape, length])


@identity(
    r"Q\mathcal H_{\ge\tau/8}(Q^TY)=QU_R\mathcal H_{\ge\tau/8}(\Sigma_R)(\tilde QV_R)^T",
)
def small_core(case: SampledTarget) -> Iterator[Sum]:
    r"""With $Y^TQ=\tilde QR$, the SVD of the small matrix $R^T$ gives the truncation."""
    s, sparse, q = parts(case)
    y = case.target.u * s @ case.target.v.T + sparse
    basis, triangle = np.linalg.qr(y.T @ q)
    (u, values, vt), (u_r, small, vt_r) = np.linalg.svd(q.T @ y, False), np.linalg.svd(triangle.T)
    # The threshold lies in the widest gap, where rounding cannot change what is kept.
    padded = np.append(values, 0)
    threshold = padded[(widest := np.argmin(np.diff(padded))) : widest + 2].mean()
    dense = q @ (u * values * (values >= threshold)) @ vt
    yield Sum(dense, [q @ (u_r * small * (small >= threshold)) @ (basis @ vt_r.T).T])


ending = proof.step(
    "final",
    "So the truncation is cheap too.",
    "final <= [35]*(m*r + n*r**2)",
    given=[shape, products, last_step, small_core],
)
proof.step(
    "total",
    "Together they have the stated order.",
    "total <= 275*(m*r + n*r**2)*log(n)",
    given=[shape, whole, each, few, ending],
    twin=few,
)
proof.unchecked(
    "residual",
    "Each of the $m$ observed entries of $Z$ is one inner product of length $r$.",
    why="It is a count with nothing to derive. The check named residual measures it.",
)

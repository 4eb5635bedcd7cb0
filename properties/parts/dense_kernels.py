"""The factorisations agree with NumPy's, whichever code their size selects."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mcverify.harness import Bound, Claim
from mcverify.solver import Array, LowRank, counting
from mcverify.solver.arrays import _UNBLOCKED, norm, small_svd, thin_qr, times
from mcverify.solver.truncation import best_rank
from mcverify.theory.targets import haar_frame

from .._listed import ROUNDS, for_each, holds, same

claim = Claim(
    "dense_kernels",
    kind="Property",
    title="Dense kernels",
    plain="The fast factorisations give what NumPy's plain ones give.",
    statement=r"""The thin QR gives $A=QR$, the small SVD and the decomposition of $LR^T$ give
    $USV^T$, and $\mathcal H_r(A)$ is the truncated SVD, all with orthonormal frames and up to
    rounding. Each dense kernel counts its textbook number of operations.""",
    tested="""On tall, square and wide matrices, on both sides of the width at which the QR changes
    its routine, and of the size at which the best approximation turns to Lanczos. """
    + ROUNDS,
)

RANK = 3
DIRECT = 4 * RANK + 16  # the longest short side that `best_rank` decomposes whole


def spread(shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """A matrix whose singular values are well apart."""
    u, v = (haar_frame(n, min(shape), rng) for n in shape)
    return (u * 0.9 ** np.arange(min(shape))) @ v.T


def matrices(*shapes: tuple[int, int]) -> dict[str, partial[Array]]:
    return {"{} x {}".format(*shape): partial(spread, shape) for shape in shapes}


WIDTHS = matrices(
    (1, 1), (9, 1), (5, 5), (4, 5), (200, _UNBLOCKED), (200, _UNBLOCKED + 1), (_UNBLOCKED, 90)
)
SIDES = matrices(*((a, b) for n in (DIRECT, DIRECT + 1) for a, b in ((n, n), (n, 70), (70, n))))


def is_decomposition(point: LowRank, matrix: Array, label: str) -> Iterator[Bound]:
    yield same(point.to_dense(), matrix, label, 1e-10)
    values = np.linalg.svd(matrix, compute_uv=False)[: point.rank]
    yield same(point.s, values, f"singular values of {label}", 1e-10)
    for frame in point.u, point.v:
        yield same(frame.T @ frame, np.eye(point.rank), f"frames of {label}")


def single_when_wide(matrix: Array) -> tuple[Array, Array]:
    return thin_qr(matrix.astype(np.float32) if matrix.shape[1] > _UNBLOCKED else matrix)


@for_each(
    claim,
    WIDTHS,
    r"A=QR=USV^T",
    of=thin_qr,
    control=("single precision for wide blocks", single_when_wide),
)
def factorisations(matrix: Array, qr: Callable[[Array], tuple[Array, Array]]) -> Iterator[Bound]:
    """QR, SVD, the decomposition of a product, distances, and the operations counted."""
    (q, r), (rows, cols) = qr(matrix), matrix.shape
    yield same(q @ r, matrix, "QR")
    yield same(q.T @ q, np.eye(min(rows, cols)), "Q")
    yield same(r, np.triu(r), "R")
    whole = LowRank(*small_svd(matrix))
    yield from is_decomposition(whole, matrix, "the SVD")
    other = np.cos(np.arange(7 * cols)).reshape(7, cols)
    yield from is_decomposition(LowRank.from_factors(matrix, other), matrix @ other.T, "a product")
    rest = np.linalg.norm(whole.s[1:])
    yield same([1, whole.distance(whole.leading(1))], [1, rest], "distance")
    yield same(norm(matrix[::2].T), np.linalg.norm(matrix[::2]), "norm")
    for name, kernel, each in (
        ("QR", qr, 4 * cols),
        ("SVD", small_svd, 21 * min(rows, cols)),
        ("norm", norm, 2),
        ("product", partial(times, right=other.T), 2 * 7),
    ):
        with counting() as work:
            kernel(matrix)
        yield same(work.operations, each * matrix.size, f"operations of the {name}")


def one_power_step(matrix: Array, rank: int, rng: np.random.Generator) -> LowRank:
    basis = np.linalg.qr(matrix @ rng.standard_normal((matrix.shape[1], rank)))[0]
    return LowRank.from_factors(basis, matrix.T @ basis)


@for_each(
    claim,
    SIDES,
    r"\mathcal H_r(A)=U_rS_rV_r^T",
    of=best_rank,
    control=("a single power step", one_power_step),
)
def best_approximation(matrix: Array, best: Callable[..., LowRank]) -> Iterator[Bound]:
    """It is the truncated SVD, and zero for the zero matrix."""
    u, s, vt = np.linalg.svd(matrix)
    rng = np.random.default_rng(0)
    found, zero = best(matrix, RANK, rng), best(0 * matrix, RANK, rng)
    yield holds(found.rank == RANK, "the rank asked for")
    yield from is_decomposition(found, (u[:, :RANK] * s[:RANK]) @ vt[:RANK], "the approximation")
    yield same(zero.to_dense(), 0 * matrix, "the zero matrix")

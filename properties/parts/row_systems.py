"""The adaptive method's least-squares systems agree with NumPy's, stored or not."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mcverify.harness import Bound, Claim
from mcverify.solver import Array, Mask, counting
from mcverify.solver.adaptive.rows import _ACROSS, _BATCH, _STORED, RowSystems, row_systems

from .._listed import ROUNDS, at_most, for_each, same
from .._memory import peak_numbers
from ._layouts import Layout, layout

claim = Claim(
    "row_systems",
    kind="Property",
    title="Systems of the rows",
    plain="The default method solves each row's small least-squares problem correctly.",
    statement=r"""Let $F_i$ hold the rows of a frame that line $i$ of the mask observes, and let
    $H_i=F_i^TF_i+\operatorname{diag}(\lambda)$. The systems give $H_ix_i$ up to rounding, and solve
    $H_ix_i=b_i$: up to rounding if they are stored, and to a relative residual of $10^{-3}$ if
    they are too large for that. Then they take less memory than the $H_i$ would.""",
    tested="""For rows and for columns, on both sides of the rank at which the inversion changes
    its routine, of the size of a batch, and of the size up to which the systems are stored. """
    + ROUNDS,
    untested="Systems above that size that are stored because millions of entries are observed.",
)

STORED_LINES = _STORED // 8**2


def lines(count: int, rank: int, each: int = 0) -> partial[Layout]:
    return partial(layout, (count, 6 * rank), count * (each or 2 * rank), rank)


SYSTEMS = {
    "rank 1": lines(50, 1),
    "rank 3": lines(50, 3),
    "exactly one batch": lines(_BATCH // 8**2, 8),
    "several batches": lines(2 * (_BATCH // 8**2) + 1, 8),
    "the highest rank inverted across lines": lines(300, _ACROSS),
    "the lowest rank inverted line by line": lines(300, _ACROSS + 1),
    "the most that is stored": lines(STORED_LINES, 8, 1),
    "too large to store": lines(_STORED // 64**2 + 1, 64, 8),
}


def transposed(case: Layout) -> Layout:
    order = np.argsort(case.cols, kind="stable")
    rows, cols = case.cols[order], case.rows[order]
    return replace(case, shape=case.shape[::-1], rows=rows, cols=cols)


def one_ridge_at_high_rank(
    mask: Mask, frame: Array, ridge: Array, transposed: bool = False
) -> RowSystems:
    wrong = np.full_like(ridge, ridge[0]) if len(ridge) > _ACROSS else ridge
    return row_systems(mask, frame, wrong, transposed=transposed)


@for_each(
    claim,
    SYSTEMS,
    r"H_ix_i=b_i",
    of=row_systems,
    control=("one ridge for all directions at high rank", one_ridge_at_high_rank),
)
def solved(case: Layout, systems: Callable[..., RowSystems]) -> Iterator[Bound]:
    """Products and solutions, against the matrices of some lines formed one by one."""
    count, rank = case.left.shape
    frame, ridge = np.linalg.qr(case.right)[0], np.linspace(0.05, 0.1, rank)
    chosen = np.unique(np.linspace(0, count - 1, 200).astype(int))
    spans = np.searchsorted(case.rows, [chosen, chosen + 1]).T
    seen = [frame[case.cols[start:stop]] for start, stop in spans]
    matrices = np.array([f.T @ f + np.diag(ridge) for f in seen])
    given, stored = case.left[chosen], count * rank**2 <= _STORED

    def image(vectors: Array) -> Array:
        return np.asarray(np.einsum("lij,lj->li", matrices, vectors))

    def of_side(flip: bool) -> Iterator[Bound]:
        mask, side = (transposed(case) if flip else case).mask(), "columns" if flip else "rows"
        with counting() as work:
            built = systems(mask, frame, ridge, transposed=flip)
            products = built.apply(case.left)
        yield same(products[chosen], image(given), f"products, {side}")
        if stored:
            formed, inverted_and_applied = len(mask) * rank, 2 * count * rank**2
            yield same(work.operations, (formed + inverted_and_applied) * (rank + 1), "operations")
        miss = np.linalg.norm(image(built.solve(case.left)[chosen]) - given) / np.linalg.norm(given)
        yield at_most(float(miss), 1e-11 if stored else 1e-3, "relative residual", side)

    yield from of_side(False)
    if count != STORED_LINES:  # the costliest, and its code is that of the smaller ones
        yield from of_side(True)
    if not stored:
        peak = peak_numbers(partial(systems, case.mask(), frame, ridge))
        yield at_most(peak, count * rank**2 / 2, "numbers held")

"""The kernels that touch a mask agree with plain NumPy, whichever code the mask selects."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mcverify.harness import Bound, Claim
from mcverify.solver import Array, LowRank, Mask, Observations, counting
from mcverify.solver.arrays import Indices
from mcverify.solver.gathering import entries as gathered
from mcverify.solver.mask import _BLOCK, MaskedMatrix

from .._listed import ROUNDS, at_most, for_each, holds, same
from .._memory import peak_numbers
from ._layouts import LAYOUTS, Layout, layout

claim = Claim(
    "mask_kernels",
    kind="Property",
    title="Kernels on a mask",
    plain="Every fast path over the observed entries gives what the plain formula gives.",
    statement=r"""For any mask $\Omega$ of $m$ entries, the kernels give $\mathcal P_\Omega(LR^T)$
    and the products $ZB$ and $Z^TB$ of a matrix $Z$ on $\Omega$, up to rounding. They count two
    operations for each entry and column. On a sparse mask they hold at most
    $8m+4(n_1+n_2)r$ numbers and a few buffers.""",
    tested="""Against indexing and bincount, on both sides of each threshold of size, density and
    width: blocks, strips, dense buffers, bands, panels, chunks and 32-bit offsets. """
    + ROUNDS,
    untested="Masks with 2^31 entries or lines, which take 64-bit column indices.",
)


class LastStripOnly(Mask):
    def product(self, values: Array, block: Array, *, transposed: bool = False) -> Array:
        last = self.rows >= self.shape[0] - _BLOCK // self.shape[1]
        return super().product(values * last, block, transposed=transposed)


class Wrapping(Mask):
    def __init__(self, shape: tuple[int, int], offsets: Indices) -> None:
        super().__init__(shape, np.sort(offsets % 2**16))


class DenseIndicator(Mask):
    @property
    def indicator(self) -> MaskedMatrix:
        ones = self.to_dense()
        return MaskedMatrix(ones, ones.T, len(self))


WRAPPING = "offsets that wrap at 16 bits", Wrapping


@for_each(claim, LAYOUTS, r"\Omega=\{(i_k,j_k)\}", of=Mask, control=WRAPPING)
def positions(case: Layout, kind: type[Mask]) -> Iterator[Bound]:
    """Rows, columns and their counts, also of a subset and of the transpose."""
    mask, (height, width) = case.mask(kind), case.shape
    yield same(mask.rows, case.rows, "rows")
    yield same(mask.cols, case.cols, "columns")
    yield same(mask.row_counts, np.bincount(case.rows, minlength=height), "row counts")
    yield same(mask.col_counts, np.bincount(case.cols, minlength=width), "column counts")
    yield same(mask.density, len(case.rows) / height / width, "density")
    seen, chosen = Observations(mask, case.values, 0.5), np.arange(0, len(mask), 7)
    part = seen.subset(chosen, 0.25)
    stored, flipped = part.to_coo(), part.transposed()
    wanted = np.array([case.rows, case.cols, case.values])[:, chosen]
    yield same([*stored.coords, stored.data], wanted, "a subset")
    by_column = wanted[:, np.argsort(wanted[1], kind="stable")]
    yield same([flipped.mask.cols, flipped.mask.rows, flipped.values], by_column, "the transpose")
    yield holds((flipped.shape, flipped.rate) == ((width, height), 0.25), "its shape and rate")


@for_each(claim, LAYOUTS, r"\mathcal P_\Omega(LR^T)", of=Mask, control=WRAPPING)
def entries(case: Layout, kind: type[Mask]) -> Iterator[Bound]:
    """The entries of a product of factors, by each route, and their norm."""
    mask, left, right, wanted = case.mask(kind), case.left, case.right, case.entries()
    rank = left.shape[1]
    for kernel, answer, columns in (
        (mask.evaluate_once, wanted, rank),
        (mask.evaluate, wanted, rank),
        (mask.sampled_norm, np.linalg.norm(wanted), rank + 1),
    ):
        with counting() as work:
            given = kernel(left, right)
        yield same(given, answer, kernel.__name__)
        yield same(work.operations, 2 * len(mask) * columns, f"operations of {kernel.__name__}")
    yield same(gathered(left, right, case.rows[::-1], case.cols[::-1]), wanted[::-1], "gathered")
    residual = Observations(mask, case.values, 0.5).residual(LowRank(left, np.full(rank, 2), right))
    yield same(residual, case.values - 2 * wanted, "residual")


@for_each(claim, LAYOUTS, r"ZB,\;Z^TB", of=Mask, control=("one strip of a sum", LastStripOnly))
def products(case: Layout, kind: type[Mask]) -> Iterator[Bound]:
    """Products with given values, with the entries of a product, and with ones."""
    mask, sampled = case.mask(kind), case.entries()
    for flip, block in (True, case.left), (False, case.right):
        wanted, side = case.product(case.values, block, flip), ", transposed" * flip
        matrix, ones = (z.T if flip else z for z in (mask.matrix(case.values), mask.indicator))
        with counting() as work:
            kept, once = matrix @ block, mask.product(case.values, block, transposed=flip)
            fused = mask.sampled_product(case.left, case.right, block, transposed=flip)
        yield same(kept, wanted, f"matrix{side}")
        yield same(once, wanted, f"product{side}")
        yield same(fused, case.product(sampled, block, flip), f"sampled_product{side}")
        yield same(work.operations, 4 * 2 * len(mask) * block.shape[1], f"operations{side}")
        first = block[:, :1]
        yield same(ones @ first, case.product(np.ones(len(mask)), first, flip), f"indicator{side}")
        yield holds(matrix.shape == (len(wanted), len(block)), f"the matrix's shape{side}")


SPARSE = {
    "gathered rows": partial(layout, (3000, 2500), 100_000, 24),
    "blocks of rows": partial(layout, (2500, 2000), 200_000, 24),
    "panels": partial(layout, (300, 70_000), 200_000, 3),
}


@for_each(
    claim,
    SPARSE,
    r"\text{peak}\le8m+4(n_1+n_2)r+2^{18}",
    of=Mask,
    control=("a dense indicator", DenseIndicator),
)
def memory(case: Layout, kind: type[Mask]) -> Iterator[Bound]:
    """No kernel forms the whole matrix, or a row of a factor for each entry."""
    left, right = case.left, case.right
    allowed = 8 * len(case.values) + 4 * (left.size + right.size) + 2**18
    for name, kernel in {
        "evaluate": lambda mask: mask.evaluate(left, right),
        "evaluate_once": lambda mask: mask.evaluate_once(left, right),
        "sampled_norm": lambda mask: mask.sampled_norm(left, right),
        "product": lambda mask: mask.product(case.values, right),
        "sampled_product": lambda mask: mask.sampled_product(left, right, left, transposed=True),
        "indicator": lambda mask: mask.indicator @ right,
        "gathered": lambda mask: gathered(left, right, case.rows, case.cols),
    }.items():
        yield at_most(peak_numbers(partial(kernel, case.mask(kind))), allowed, "numbers held", name)

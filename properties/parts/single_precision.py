"""The adaptive method works in single precision only where that pays and loses nothing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mcverify.harness import Bound, Claim
from mcverify.solver import Array, Mask, Observations, counting
from mcverify.solver.adaptive.fit import Fit
from mcverify.solver.adaptive.pace import _AMPLE, descend, relax
from mcverify.solver.adaptive.rows import (
    _ACROSS,
    _DRIFT,
    _FAINT,
    _INFLATION,
    RowSystems,
    row_systems,
)
from mcverify.solver.adaptive.single import (
    _DENSITY,
    _LARGE,
    _SMALL,
    _STRIP,
    Products,
    SingleMask,
    fastest_products,
)
from mcverify.solver.lowrank import LowRank

from .._listed import ROUNDS, Situations, at_most, for_each, holds, same
from ._layouts import Layout, layout

claim = Claim(
    "single_precision",
    kind="Property",
    title="Single precision",
    plain="The default method saves time with fewer digits only where the answer loses none.",
    statement=r"""On a dense mask of moderate size, the products in single precision are within
    $10^{-5}$ of the exact ones at any scale of the data, and elsewhere they are not used. The
    rows' systems $H_i$ are formed with them only if each is well conditioned, and are kept for a
    new frame only if none can have changed by more than $10^{-3}$. A run that uses them still ends
    at rounding level on exact data, and at the least-squares fit on noisy data.""",
    tested="""Against plain NumPy, on both sides of each threshold: of size, density, conditioning,
    underflow, change of frame and ridge, and samples per degree of freedom. """
    + ROUNDS,
)

Rng = np.random.Generator


@dataclass(frozen=True, eq=False)
class Scaled:
    layout: Layout
    single: bool
    unit: float = 1.0


def masked(
    shape: tuple[int, int], single: bool, rng: Rng, more: int = 0, unit: float = 1.0
) -> Scaled:
    count = math.ceil(_DENSITY * shape[0] * shape[1]) + more
    return Scaled(layout(shape, count, 3, rng), single, unit)


ABOVE_SMALL = _SMALL // 256 + 1, 256
MASKS: Situations[Scaled] = {
    "just large and dense enough": partial(masked, ABOVE_SMALL, True),
    "just too small": partial(masked, (_SMALL // 256, 256), False),
    "just too sparse": partial(masked, ABOVE_SMALL, False, more=-1),
    "the largest": partial(masked, (_LARGE // 1024, 1024), True),
    "just too large": partial(masked, (_LARGE // 1024 + 1, 1024), False),
    "rows longer than a strip": partial(masked, (3, _STRIP + 1), True),
    "huge values": partial(masked, ABOVE_SMALL, True, unit=1e100),
    "tiny values": partial(masked, ABOVE_SMALL, True, unit=1e-100),
    "zeros": partial(masked, ABOVE_SMALL, True, unit=0.0),
}


@for_each(
    claim,
    MASKS,
    r"ZB,\;Z^TB",
    of=fastest_products,
    control=("single precision on every mask", SingleMask),
)
def products(case: Scaled, choose: Callable[[Mask], Products]) -> Iterator[Bound]:
    """Products with given values, with the entries of a product, and with ones."""
    given, unit = case.layout, case.unit
    chosen, allowed = choose(given.mask()), 1e-5 if case.single else 1e-12
    yield holds(isinstance(chosen, SingleMask) == case.single, "single precision where it pays")
    values, ones = unit * given.values, np.ones(len(given.values))
    for flip, block in (True, given.left), (False, given.right):
        with counting() as work:
            once = chosen.product(values, block, transposed=flip)
            fused = chosen.sampled_product(unit * given.left, given.right, block, transposed=flip)
            summed = (chosen.indicator.T if flip else chosen.indicator) @ block
        for name, answer, entries in (
            ("product", once, values),
            ("sampled_product", fused, unit * given.entries()),
            ("indicator", summed, ones),
        ):
            yield same(answer, given.product(entries, block, flip), name, allowed)
        yield same(work.operations, 4 * 2 * len(values) * block.shape[1], "operations")


@dataclass(frozen=True, eq=False)
class Lines:
    """A dense mask and a frame, and what should become of their systems."""

    seen: Array
    frame: Array
    ridge: Array
    outcome: str  # "single", "double" or "kept"
    earlier: Array | None = None  # a frame whose systems, without a ridge, are on offer

    def matrices(self) -> Array:
        grams: Array = (self.seen[:, None, :] * self.frame.T) @ self.frame
        return grams + np.diag(self.ridge)


def lines(rng: Rng, rank: int = 3) -> Lines:
    frame = np.linalg.qr(rng.standard_normal((40 * rank, rank)))[0]
    return Lines(1.0 * (rng.random((30, len(frame))) < 0.5), frame, np.zeros(rank), "single")


def one_odd_line(inflation: float, diagonal: float, outcome: str, rng: Rng) -> Lines:
    """Line 0 meets two rows of the frame, which give its block this inflation and diagonal."""
    case, cosine = lines(rng, 2), math.sqrt(1 - 1 / inflation)
    block = diagonal * np.array([[1, cosine], [cosine, 1]])
    rest = np.linalg.qr(case.frame[2:])[0] @ np.linalg.cholesky(np.eye(2) - block).T
    case.seen[0] = np.arange(len(case.frame)) < 2
    return replace(case, frame=np.vstack([np.linalg.cholesky(block).T, rest]), outcome=outcome)


def changed(by_frame: float, by_ridge: float, outcome: str, rng: Rng) -> Lines:
    """Another basis, of a space and with a ridge that use these shares of the change allowed."""
    case = lines(rng)
    old, rank = case.frame, len(case.ridge)
    weakness = np.linalg.inv(case.matrices()).trace(axis1=1, axis2=2).max()
    move = rng.standard_normal(old.shape)
    move -= old @ (old.T @ move)
    move *= by_frame * _DRIFT / (2 * math.sqrt(weakness) * np.linalg.norm(move))
    frame = np.linalg.qr((old + move) @ rng.standard_normal((rank, rank)))[0]
    return Lines(case.seen, frame, np.linspace(0, by_ridge * _DRIFT / weakness, rank), outcome, old)


def fewer_directions(rng: Rng) -> Lines:
    case = lines(rng)
    return Lines(case.seen, case.frame[:, :2], case.ridge[:2], "single", case.frame)


LINES: Situations[Lines] = {
    "rank 1": partial(lines, rank=1),
    "inverted line by line": partial(lines, rank=_ACROSS + 1),
    "just well enough conditioned": partial(one_odd_line, 0.9 * _INFLATION, 0.1, "single"),
    "just too ill-conditioned": partial(one_odd_line, 1.1 * _INFLATION, 0.1, "double"),
    "singular in single precision": partial(one_odd_line, 1e9, 0.1, "double"),
    "a line just bright enough": partial(one_odd_line, 2, 2 * _FAINT, "single"),
    "a line just too faint": partial(one_odd_line, 2, _FAINT / 2, "double"),
    "a line that underflows": partial(one_odd_line, 2, 1e-60, "double"),
    "a frame just near enough": partial(changed, 0.9, 0, "kept"),
    "a frame just too far": partial(changed, 1.1, 0, "single"),
    "a ridge just small enough": partial(changed, 0, 0.9, "kept"),
    "a ridge just too large": partial(changed, 0, 1.1, "single"),
    "a direction dropped": fewer_directions,
}


def never_renewed(
    products: Products, frame: Array, ridge: Array, earlier: RowSystems | None = None
) -> RowSystems:
    return earlier or row_systems(products, frame, ridge)


@for_each(
    claim,
    LINES,
    r"H_ix_i=b_i",
    of=row_systems,
    control=("earlier systems kept as they are", never_renewed),
)
def systems(case: Lines, build: Callable[..., RowSystems]) -> Iterator[Bound]:
    """The precision chosen, whether work was saved, and the worst line's product and solution."""
    single = SingleMask(Mask(case.seen.shape, np.flatnonzero(case.seen)))
    old, matrices = case.earlier, case.matrices()
    earlier = None if old is None else row_systems(single, old, np.zeros(old.shape[1]))
    with counting() as work:
        built = build(single, case.frame, case.ridge, earlier=earlier)
    kept = work.operations < 2 * len(single.exact) * len(case.ridge)
    outcome = "kept" if kept else "single" if built.products is single else "double"
    yield holds(outcome == case.outcome, f"the systems are {case.outcome}, not {outcome}")
    if outcome != case.outcome:
        return
    vectors = np.cos(np.arange(matrices[:, 0].size)).reshape(len(matrices), -1)
    images = np.einsum("lij,lj->li", matrices, vectors)
    # A relative error grows with the condition number of its block.
    allowed = {"single": 1e-6, "double": 1e-13, "kept": _DRIFT}[outcome]
    growth = np.linalg.cond(matrices)
    for name, given, wanted in (
        ("products", built.apply(vectors), images),
        ("solutions", built.solve(images), vectors),
    ):
        gaps = np.linalg.norm(given - wanted, axis=1) / np.linalg.norm(wanted, axis=1)
        yield at_most(float((gaps / growth).max()), allowed, "relative gap", name)


@dataclass(frozen=True, eq=False)
class Data:
    observations: Observations
    rank: int
    single: bool | None  # whether the cautious steps should end in single precision; None: either
    noisy: bool


def data(
    rng: Rng,
    samples: float = 2 * _AMPLE,
    kappa: float = 2,
    noise: float = 0,
    unit: float = 1,
    single: bool | None = True,
    bare: bool = False,
) -> Data:
    """So many samples for each degree of freedom, on a mask that is dense enough either way."""
    shape, rank = ABOVE_SMALL, 6
    case = layout(shape, math.ceil(samples * rank * (sum(shape) - rank)), rank, rng)
    case = replace(case, left=unit * case.left * np.geomspace(1, 1 / kappa, rank))
    if bare:  # row 0 meets only columns that are nearly dependent
        met = case.cols[case.rows == 0]
        case.right[met, 0] = case.right[met, 1] + 1e-4 * case.right[met, 0]
    values = case.entries() + noise * case.values
    return Data(Observations(case.mask(), values, 1.0), rank, single, noise > 0)


DATA: Situations[Data] = {
    "just enough samples": partial(data, samples=_AMPLE),
    "just too few samples": partial(data, samples=0.99 * _AMPLE, single=False),
    # In about one run in fifty, a faint direction passes through a state that one column hardly
    # observes. Its system is then ill-conditioned, and the change to double precision is right.
    "condition number 1e9": partial(data, kappa=1e9, single=None),
    "huge values": partial(data, unit=1e100),
    "tiny values": partial(data, unit=1e-100),
    "a barely determined row": partial(data, bare=True, single=False),
    "noise": partial(data, noise=0.01),
}


def whole_run(seen: Observations, rank: int) -> tuple[Fit, LowRank]:
    """The last cautious fit, and the last point of all."""
    steps = descend(seen, LowRank.zero(seen.shape), rank, np.random.default_rng(0), 0.0)
    while True:
        try:
            next(steps)
        except StopIteration as end:
            *_, (point, _) = relax(end.value, 0.0)
            return end.value, point


def rounded_run(seen: Observations, rank: int) -> tuple[Fit, LowRank]:
    fit, point = whole_run(seen, rank)
    return fit, replace(point, u=point.u.astype(np.float32).astype(float))


@for_each(
    claim,
    DATA,
    r"\mathcal P_\Omega(Y-\hat X)\hat V=0",
    of=whole_run,
    control=("a factor held in single precision", rounded_run),
)
def runs(case: Data, run: Callable[[Observations, int], tuple[Fit, LowRank]]) -> Iterator[Bound]:
    """Exact data is met, and each row is the best for noisy data, both to full accuracy."""
    seen, mask = case.observations, case.observations.mask
    cautious, point = run(seen, case.rank)
    is_single = isinstance(cautious.products, SingleMask)
    yield holds(case.single in (is_single, None), "the precision used")
    residual = np.zeros(mask.shape)
    residual[mask.rows, mask.cols] = seen.values - point.to_dense()[mask.rows, mask.cols]
    if case.noisy:
        pull = np.linalg.norm(residual @ point.v) / np.linalg.norm(residual)
        yield at_most(float(pull), 1e-11, "relative gradient")
    else:
        yield at_most(float(np.linalg.norm(residual) / seen.size), 1e-13, "relative residual")

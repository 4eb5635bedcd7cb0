"""Section 2.4: one sample splits into independent Bernoulli subsets whose union it is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom

from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import Array, Observations, Pipeline
from mcverify.solver.sampling import split, subset_rate
from mcverify.theory.targets import Target

claim = Claim(
    "split",
    kind="Section 2.4",
    title="Law of the sample split",
    plain="The observed entries can be dealt into overlapping subsets that are independent.",
    statement=r"""Let $\Omega$ be a Bernoulli sample of rate $p$, and let $q=1-(1-p)^{1/B}$. Give
    each observed entry $B$ memberships, independent of rate $q$ but conditioned on there being at
    least one. The resulting $\Omega^{(0)},\ldots,\Omega^{(B-1)}$ are mutually independent
    Bernoulli samples of rate $q$, and
    $$\Omega=\bigcup_{\ell=0}^{B-1}\Omega^{(\ell)}.$$""",
    tested=r"""The checks run the solver's split, with $B$ from 2 to 12 (33 in the standard profile)
    and $p$ between 0.46 and $1/2$. The rate shown for a size is $q$. The union is compared entry by
    entry. The law is tested on counts that it makes binomial, each against its exact quantiles, set
    so that a correct split fails a check in one trial of $10^6$ at most. Up to $B=6$ these include
    all $2^B$ patterns of membership, which is an entry's whole joint law. For larger $B$ they cover
    every pair of subsets and the number of subsets that hold an entry. At every size the checks
    reject subsets that miss an entry, that are disjoint, or that repeat one another.""",
    untested=r"""Independence between entries is seen only through the sizes of subsets, rows and
    columns, and through pairs of neighbours. A count must be five or six standard deviations off
    to fail, so a rate $q$ that is wrong by one part in a hundred would pass.""",
)

FALSE_ALARM = 1e-6
ALL_PATTERNS_UP_TO = 6
SIZES = [
    Size(288, rate=0.29, variant="B=2"),
    Size(192, r=2, rate=0.1, variant="B=6"),
    Size(128, mu=2, rate=0.15, variant="B=4"),
    Size(192, rate=0.05, variant="B=12"),
    Size(512, rate=0.02, variant="B=33", since="standard"),
]


@dataclass(frozen=True)
class Dealt:
    target: Target
    count: int
    rate: float
    whole: Observations
    subsets: list[Observations]
    member: NDArray[np.bool_]  # B x n x n


@claim.shared_trial(SIZES)
def dealt_sample(trial: Trial, solver: Pipeline) -> Dealt:
    target, count = trial.target(), int(trial.size.variant.removeprefix("B="))
    whole, subsets = trial.observe_split(target, count, solver)
    member = np.array([one.mask.to_dense() > 0 for one in subsets])
    return Dealt(target, count, trial.rate, whole, subsets, member)


def binomial(counts: Array, total: int, chance: Array | float, label: str) -> Bound:
    """The count furthest from its mean, against the quantile on that side."""
    # A trial takes four such bounds at most, each with two tails.
    tail, mean = FALSE_ALARM / (8 * counts.size), total * np.asarray(chance)
    low, high = binom.ppf(tail, total, chance), binom.isf(tail, total, chance)
    # Counts are whole, so the half changes no outcome and keeps the right side positive.
    allowed = np.where(counts > mean, high - mean, mean - low) + 1 / 2
    distance = np.abs(counts - mean)
    worst = np.argmax(distance / allowed)
    return Bound(distance.flat[worst], allowed.flat[worst], rounding=0, label=label)


def thinned(seen: Observations, count: int, rng: np.random.Generator) -> list[Observations]:
    q = subset_rate(seen.rate, count)
    kept = rng.random((count, len(seen.mask))) < q / seen.rate
    return [seen.subset(np.flatnonzero(row), q) for row in kept]


def disjoint(seen: Observations, count: int, rng: np.random.Generator) -> list[Observations]:
    q, owner = subset_rate(seen.rate, count), rng.integers(count, size=len(seen.mask))
    return [seen.subset(np.flatnonzero(owner == index), q) for index in range(count)]


def last_reused(seen: Observations, count: int, rng: np.random.Generator) -> list[Observations]:
    subsets = split(seen, count, rng)
    return [*subsets[:-1], subsets[-2]]


@claim.with_high_probability(
    dealt_sample,
    r"\Omega=\bigcup_{\ell=0}^{B-1}\Omega^{(\ell)}",
    control=Control.broken("subsets thinned from the sample one by one", split=thinned),
    always=True,
)
def union(dealt: Dealt, solver: Pipeline) -> Iterator[Bound]:
    """There are B subsets, they carry the rate q and the right values, and they cover Omega."""
    found = np.array(len(dealt.subsets))
    yield Bound.equal(found, np.array(dealt.count), 1, label="number of subsets")
    covered = dealt.member.any(axis=0).astype(float)
    yield Bound.equal(covered, dealt.whole.mask.to_dense(), 1, label="union")
    for one in dealt.subsets:
        true_values = dealt.target.dense.take(one.mask.offsets)
        yield Bound.equal(one.values, true_values, dealt.target.sigma_r, label="values")
        yield Bound.equal(np.array(one.rate), np.array(dealt.rate), dealt.rate, label="rate")


@claim.with_high_probability(
    dealt_sample,
    r"\Omega^{(\ell)}\sim\operatorname{Bernoulli}(q)",
    control=Control.broken("disjoint subsets", split=disjoint),
    tightness=False,
)
def bernoulli(dealt: Dealt, solver: Pipeline) -> Iterator[Bound]:
    """Each subset's size, rows, columns and pairs of neighbours follow the Bernoulli law.

    The ratio compares a count with its quantile, so it is no measure of tightness.
    """
    member, n, q = dealt.member, dealt.target.n, dealt.rate
    yield binomial(member.sum(axis=(1, 2)), n * n, q, "size of a subset")
    yield binomial(member.sum(axis=2), n, q, "entries in a row")
    yield binomial(member.sum(axis=1), n, q, "entries in a column")
    neighbours = member[:, :, 0::2] & member[:, :, 1::2]
    yield binomial(neighbours.sum(axis=(1, 2)), n * n // 2, q**2, "pairs of neighbours")


@claim.with_high_probability(
    dealt_sample,
    r"\Pr\{b_{ij}=b\}=q^{|b|}(1-q)^{B-|b|}",
    control=Control.broken("the last subset is a copy of the one before", split=last_reused),
    tightness=False,
)
def independent(dealt: Dealt, solver: Pipeline) -> Iterator[Bound]:
    """An entry's memberships of the subsets follow the product law.

    The ratio compares a count with its quantile, so it is no measure of tightness.
    """
    total, q = dealt.target.n**2, dealt.rate
    member = dealt.member.reshape(-1, total)
    count, as_numbers = len(member), member.astype(np.float32)
    overlaps = (as_numbers @ as_numbers.T)[np.triu_indices(count, 1)]
    yield binomial(overlaps, total, q**2, "overlap of two subsets")
    held_by = np.bincount(member.sum(axis=0), minlength=count + 1).astype(float)
    chances = binom.pmf(np.arange(count + 1), count, q)
    yield binomial(held_by, total, chances, "entries in exactly k subsets")
    if count <= ALL_PATTERNS_UP_TO:
        patterns = np.bincount(2 ** np.arange(count) @ member, minlength=2**count).astype(float)
        ones = np.array([pattern.bit_count() for pattern in range(2**count)])
        yield binomial(patterns, total, q**ones * (1 - q) ** (count - ones), "one pattern")

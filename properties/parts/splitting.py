"""The contract of `split`: independent subsets that together are the sample."""

from collections.abc import Iterator
from itertools import combinations
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import Observations, Pipeline, sampling

claim = Claim(
    "splitting",
    kind="Property",
    title="Independent subsets",
    plain="The sample is split into subsets that look like independent samples of a lower rate.",
    statement=r"""A Bernoulli sample of rate $p$ is the union of its $B$ subsets, each with the
    values observed and the rate $q=1-(1-p)^{1/B}$. Of $N$ positions, a subset holds about $qN$ and
    two subsets share about $q^2N$.""",
    tested="""With 4 subsets. The union, the values and the rate are checked up to rounding, and
    the counts to within 5 standard deviations of their binomial laws.""",
)


def reused(observations: Observations, count: int, rng: np.random.Generator) -> list[Observations]:
    return sampling.split(observations, count, rng)[:1] * count


@claim.with_high_probability(
    [Size(128, 2, rate=0.15)],
    r"\bigl||\Omega^{(k)}\cap\Omega^{(\ell)}|-q^2N\bigr|\le5\sqrt{q^2(1-q^2)N}",
    control=Control.broken("one subset used throughout", split=reused),
)
def independence(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The subsets cover the sample, and their sizes and overlaps are those of independent ones."""
    target, q = trial.target(), trial.rate
    whole, subsets = trial.observe_split(target, 4, solver)
    masks = [subset.mask.to_dense() for subset in subsets]

    def binomial(members: float, rate: float, label: str) -> Bound:
        mean = rate * target.n**2
        return Bound(abs(members - mean), 5 * sqrt(mean * (1 - rate)), label=label)

    yield Bound(abs(len(subsets) - 4), 0.0, 0.0, "number of subsets", effect=1.0)
    yield Bound.equal(np.max(masks, axis=0), whole.mask.to_dense(), 1.0, label="union")
    for subset, mask in zip(subsets, masks, strict=True):
        yield Bound(abs(subset.rate - q), 0.0, label="rate", effect=q)
        yield Bound.equal(
            subset.mask.scatter(subset.values), mask * target.dense, q, label="values"
        )
        yield binomial(mask.sum(), q, "size")
    for first, second in combinations(masks, 2):
        yield binomial(np.sum(first * second), q**2, "overlap")

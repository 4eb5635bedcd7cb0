"""Lemma 7.3: the row bound holds along every stopped leave-one-out sequence."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory.sparse_stopped import Line, residual_lines, signed_start

from ._dense_sequences import along_sequences, redrawn
from ._rows import row_bound

claim = Claim(
    "7.3",
    title="Row and column noise along the sequences",
    plain="A sequence that never saw the samples of a row meets only small noise in that row.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and let $X_0$ be independent of the
    Bernoulli$(q)$ mask $\delta$, with $\|X_0-X_\star\|_\sharp\le\sigma_r/(1000\mu r)$. Run
    Gauss-Newton from $X_0$ with row $i$ completed. Stop the sequence, by putting all later iterates
    at $X_\star$, once a step is not unique, cannot be retracted, or would give an iterate $k$ a
    sharp error above $\rho_k=(7/25)^{2^k}\sigma_r/(280\mu r)$. At step $k$ let $V$ be the right
    singular factor, $N$ the normal part of $X_\star-X_k$, and $\eta$ the step less the tangent
    part, or zero if the step is not unique. Let $z$ be row $i$ of $N-\eta$, and
    $w_a=(\delta_{ia}/q-1)z_a$. Given $X_0$, except with probability $n^{-10}/48$, for all $i$ and
    $0\le k<\bar K=\lceil\log_2\log_2(4n)\rceil$,
    $$2\sqrt{\frac{\mu r}{n}}\|w\|_2+\|V^Tw\|_2\le8\sqrt{\frac{3\log n}{q}}
    \left(4\sqrt{\frac{\mu r}{n}}\|z\|_2+\|z\|_\infty\right)
    +\frac{64\sqrt{\mu r/n}\,\log n}{q}\|z\|_\infty,$$
    and the same holds for every completed column, with the left singular factor.""",
    tested=r"""The bound is too loose for any affordable trial to come near it, so this result
    stands on the law behind it. Because $z$ does not depend on the samples of its row,
    $\|V^Tw\|_2^2$ has the mean $\sum_az_a^2\|V_a\|_2^2(1-q)/q$, the variance that the proof puts
    into Bernstein's inequality. The ratio of the two must average between 1/2 and 2. Its control is
    a start that has seen the row's samples.

    Two further checks evaluate the bound itself, with the paper's constants, at $n$ from 8,192 with
    25 to 60 observations in a line. Each trial follows the sequence of one random row or column
    from the edge of the ball, with the solver's projection, conjugate gradients and retraction.""",
    untested=r"""At these sizes a line with up to twelve times its share of the samples meets the
    bound for every $z$, so the checks of the bound catch no wrong sequence or solver, and only a
    grossly wrong mask. No check shows that the line must be left out. That a sequence ignores its
    completed line holds by construction, and is a unit test. A trial looks at one line, not at all
    $2n$ at once. Only steps 0 and 1 lie above rounding level, each step is taken to be unique, and
    the stopping rule is not exercised.""",
    uses=["5.1", "E.2"],
    findings=[
        r"""The bounds on row and column noise are so loose that at $q=1/2$ they hold for every mask
        and every $z$ until $n$ is about 110,000. Up to there they would hold without leaving
        anything out."""
    ],
)

SIZES = [
    Size(8192, rate=0.003, tolerance=0.2),
    Size(16384, mu=2, rate=0.002, since="standard", tolerance=0.2),
    Size(16384, r=2, kappa=10, rate=0.0035, since="standard", tolerance=0.3),
]


def along_one_line(
    trial: Trial, solver: Pipeline, column: bool, aligned: bool = False
) -> Iterator[Bound]:
    target = trial.target()
    start, seen = signed_start(target, trial.rng), trial.observe(target)
    line = Line(int(trial.rng.integers(target.n)), column)
    observed = line.observed(seen.mask)
    for k, (point, z) in enumerate(residual_lines(solver, target, start, seen, line)):
        trial.facts["steps"] = k + 1
        frame = point.u if column else point.v
        if aligned:
            observed = z * frame[:, np.argmax(np.abs(z) @ np.abs(frame))] > 0
        yield row_bound(observed, trial.rate, z, frame, target.leverage, f"k={k}")


def aligned_line(column: bool) -> Control:
    return Control(
        "not a Bernoulli line: about half of it is observed, chosen after seeing its first step",
        measure=lambda trial, solver: next(along_one_line(trial, solver, column, aligned=True)),
        kind="hypothesis",
    )


def formula(frame: str) -> str:
    return (
        rf"2\sqrt{{\mu r/n}}\|w\|_2+\|{frame}^Tw\|_2\le8\sqrt{{3\log(n)/q}}"
        r"(4\sqrt{\mu r/n}\|z\|_2+\|z\|_\infty)+64\sqrt{\mu r/n}\log(n)\|z\|_\infty/q"
    )


def over_its_variance(trial: Trial, solver: Pipeline, peek: bool = False) -> float | None:
    target, q = trial.target(), trial.rate
    seen, line = trial.observe(target), Line(int(trial.rng.integers(target.n)), is_column=False)
    observed = line.observed(seen.mask)
    start = signed_start(target, trial.rng, grow=observed if peek else None)
    ratios = [
        np.sum(((observed / q - 1) * z @ point.v) ** 2) / np.sum(z**2 @ point.v**2) * q / (1 - q)
        for point, z in residual_lines(solver, target, start, seen, line)
    ]
    return float(np.mean(ratios)) if ratios else None


@claim.average(
    [Size(192, rate=0.2), Size(384, r=2, kappa=10, rate=0.2, since="standard")],
    r"\mathbb E\|V^Tw\|_2^2=\frac{1-q}{q}\sum_az_a^2\|V_a\|_2^2",
    within=(0.5, 2),
    y="squared noise over its variance",
    control=Control(
        "a start whose error has the signs of the row's samples",
        measure=partial(over_its_variance, peek=True),
        kind="hypothesis",
    ),
    repeats=40,
)
def variance(trial: Trial, solver: Pipeline) -> float | None:
    """Along the sequence, the row's noise is as large as that of independent samples."""
    return over_its_variance(trial, solver)


@claim.with_high_probability(SIZES, formula("V"), control=aligned_line(column=False), aside=True)
def sparse_rows(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The bound holds along the sequence of a completed row."""
    return along_one_line(trial, solver, column=False)


@claim.with_high_probability(SIZES, formula("U"), control=aligned_line(column=True), aside=True)
def sparse_columns(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The bound holds along the sequence of a completed column."""
    return along_one_line(trial, solver, column=True)


claim.retired("rows")(partial(along_sequences, columns=False))
claim.retired("columns")(partial(along_sequences, columns=True))
claim.retired("independence")(redrawn)

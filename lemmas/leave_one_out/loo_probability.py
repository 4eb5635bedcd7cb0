"""Lemma 7.3: the row bound holds along every stopped leave-one-out sequence."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.strategies.samplings import curved_start
from mcverify.theory.completed import Sampling
from mcverify.theory.norms import frobenius
from mcverify.theory.stopped import stopped_sequence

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
    tested=r"""With the paper's constants, on all $n$ row sequences or all $n$ column sequences of a
    mask, from the boundary of the ball. The sparsest size makes sequences stop. The tangent
    problems are solved densely; projection and retraction are the solver's. The stated probability
    cannot be resolved. No mask and no finite $z$ can break the bound at these sizes, so the first
    two checks only show how loose it is, and their control is a smaller constant. A third tests the
    fact on which the proof rests, which the lemma does not state: a sequence does not depend on the
    samples in its completed line. That checks how the sequences are built, and not the solver.""",
    uses=["5.1", "E.2"],
    findings=[
        r"""The bounds on row and column noise are so loose that at $q=1/2$ they hold for every mask
        until $n$ is about 110,000. At the sizes run here they hold for every mask and every $z$, so
        they would hold without leaving anything out."""
    ],
)

SIZES = [
    Size(12, rate=0.5),
    Size(16, rate=0.2),
    Size(24, mu=2, rate=0.4),
    Size(24, r=2, kappa=10, rate=0.5),
    Size(48, r=2, mu=2, kappa=100, rate=0.4, since="standard"),
]
TOO_TIGHT = Control.tightened(0.008)


def along_sequences(trial: Trial, solver: Pipeline, columns: bool) -> Iterator[Bound]:
    target, q = trial.target(), trial.rate
    start = curved_start(target, trial.rng)
    sampling, n, stopped = Sampling.bernoulli(target.n, q, trial.rng), target.n, 0
    for line in range(n):
        alpha = 1 + line + n * columns
        states = stopped_sequence(solver, target, start, sampling, alpha)
        stopped += states[-1].point is target
        for k, state in enumerate(states):
            if columns:
                seen, z, frame = sampling.mask[:, line], state.residual[:, line], state.point.u
            else:
                seen, z, frame = sampling.mask[line], state.residual[line], state.point.v
            yield row_bound(seen, q, z, frame, target.leverage, f"k={k}, {sampling.label(alpha)}")
    trial.facts["share stopped"] = stopped / n


def formula(frame: str) -> str:
    return (
        rf"2\sqrt{{\mu r/n}}\|w\|_2+\|{frame}^Tw\|_2\le8\sqrt{{3\log(n)/q}}"
        r"(4\sqrt{\mu r/n}\|z\|_2+\|z\|_\infty)+64\sqrt{\mu r/n}\log(n)\|z\|_\infty/q"
    )


@claim.with_high_probability(SIZES, formula("V"), control=TOO_TIGHT)
def rows(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The bound holds for every completed row and every step at once."""
    return along_sequences(trial, solver, columns=False)


@claim.with_high_probability(SIZES, formula("U"), control=TOO_TIGHT)
def columns(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The bound holds for every completed column and every step at once."""
    return along_sequences(trial, solver, columns=True)


def redrawn(trial: Trial, solver: Pipeline, shift: int = 0) -> Bound:
    """Compare a sequence before and after one line of the mask, `shift` from its own, changes."""
    target, n = trial.target(), trial.size.n
    start = curved_start(target, trial.rng)
    sampling = Sampling.bernoulli(n, trial.rate, trial.rng)
    column, line = divmod(int(trial.rng.integers(2 * n)), n)
    mask = sampling.mask.copy()
    (mask.T if column else mask)[(line + shift) % n] ^= True
    alpha = 1 + line + n * column
    before, after = (
        np.array([one.residual for one in stopped_sequence(solver, target, start, each, alpha)])
        for each in (sampling, Sampling(mask, trial.rate))
    )
    return Bound.equal(before, after, effect=frobenius(target.dense - start.to_dense()))


@claim.with_high_probability(
    SIZES,
    r"N_k^\alpha-\eta_k^\alpha\text{ ignores the completed line}",
    control=Control(
        "the samples of the next line changed instead",
        measure=lambda trial, solver: redrawn(trial, solver, shift=1),
    ),
)
def independence(trial: Trial, solver: Pipeline) -> Bound:
    """Inverting the mask in the completed row or column leaves that sequence as it was."""
    return redrawn(trial, solver)

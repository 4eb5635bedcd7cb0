"""Lemma 7.3 at small n, where no mask can break it. Kept so that saved cases replay."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Bound, Trial
from mcverify.solver import Pipeline
from mcverify.strategies.samplings import curved_start
from mcverify.theory.completed import Sampling
from mcverify.theory.norms import frobenius
from mcverify.theory.stopped import stopped_sequence

from ._rows import row_bound


def along_sequences(trial: Trial, solver: Pipeline, columns: bool) -> Iterator[Bound]:
    target, q = trial.target(), trial.rate
    start = curved_start(target, trial.rng)
    sampling, n = Sampling.bernoulli(target.n, q, trial.rng), target.n
    for line in range(n):
        alpha = 1 + line + n * columns
        states = stopped_sequence(solver, target, start, sampling, alpha)
        for k, state in enumerate(states):
            if columns:
                seen, z, frame = sampling.mask[:, line], state.residual[:, line], state.point.u
            else:
                seen, z, frame = sampling.mask[line], state.residual[line], state.point.v
            yield row_bound(seen, q, z, frame, target.leverage, f"k={k}, {sampling.label(alpha)}")


def redrawn(trial: Trial, solver: Pipeline) -> Bound:
    """Compare a sequence before and after the mask is inverted in its completed line."""
    target, n = trial.target(), trial.size.n
    start = curved_start(target, trial.rng)
    sampling = Sampling.bernoulli(n, trial.rate, trial.rng)
    column, line = divmod(int(trial.rng.integers(2 * n)), n)
    mask = sampling.mask.copy()
    (mask.T if column else mask)[line] ^= True
    alpha = 1 + line + n * column
    before, after = (
        np.array([one.residual for one in stopped_sequence(solver, target, start, each, alpha)])
        for each in (sampling, Sampling(mask, trial.rate))
    )
    return Bound.equal(before, after, effect=frobenius(target.dense - start.to_dense()))

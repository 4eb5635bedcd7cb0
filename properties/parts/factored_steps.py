"""The two factored methods that the experiments compare with take the steps that they state."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from mcverify.harness import Bound, Claim
from mcverify.solver import Mask, Observations
from mcverify.solver.baselines import BASELINES, Baseline, fgd
from mcverify.strategies.problems import Problem, random_problem

from .._listed import ROUNDS, Situations, for_each, same

claim = Claim(
    "factored_steps",
    kind="Property",
    title="Steps of the factored methods",
    plain="Gradient descent and its scaled form, the rivals in the experiments, are as stated.",
    statement=r"""Both start from the balanced factors of $\mathcal H_r(\mathcal P_\Omega X/p)$.
    With $Z=\mathcal P_\Omega(X-LR^T)/p$, gradient descent adds $ZR/(2\sigma_1)$ to $L$, ScaledGD
    adds $ZR(R^TR)^{-1}/2$, and both treat $R$ likewise.""",
    tested="The start and three steps, against dense formulas. " + ROUNDS,
)

RANK, RATE = 3, 0.4
PROBLEMS: Situations[Problem] = {
    "tall": lambda rng: random_problem((50, 35), RANK, 3.0, RATE, rng),
    "wide": lambda rng: random_problem((20, 45), RANK, 3.0, RATE, rng),
}


@for_each(
    claim,
    PROBLEMS,
    r"L_+=L+\tfrac12ZRW",
    of=BASELINES,
    control=("ScaledGD without its scaling", dict.fromkeys(BASELINES, fgd)),
)
def iterates(case: Problem, methods: Mapping[str, Baseline]) -> Iterator[Bound]:
    """Each iterate, its number and its residual."""
    data = case.mask * case.matrix
    seen = Observations(Mask(data.shape, np.flatnonzero(case.mask)), data[case.mask], RATE)
    u, s, vt = np.linalg.svd(data / RATE)
    for name, method in methods.items():
        left, right = (frame[:, :RANK] * np.sqrt(s[:RANK]) for frame in (u, vt.T))
        for index, step in enumerate(islice(method(seen, RANK, np.random.default_rng(0)), 4)):
            z, label = data - case.mask * (left @ right.T), f"{name}, step {index}"
            yield same(step.left @ step.right.T, left @ right.T, label, 1e-9)
            residual = np.linalg.norm(z) / np.linalg.norm(data)
            yield same([step.index, step.residual], [index, residual], f"record of {label}", 1e-9)
            for_left, for_right = (
                np.eye(RANK) / s[0] if name == "fgd" else np.linalg.inv(other.T @ other)
                for other in (right, left)
            )
            z /= 2 * RATE
            left, right = left + z @ right @ for_left, right + z.T @ left @ for_right

"""What one trial of a Monte Carlo check is given."""

from dataclasses import dataclass, field

import numpy as np

from mcverify.errors import require
from mcverify.harness.formats.sizes import Size
from mcverify.solver import LowRank, Observations, Pipeline
from mcverify.solver.sampling import bernoulli_mask, union_rate
from mcverify.theory.targets import Target, random_target


@dataclass
class Trial:
    """One independent trial. Data come from `rng` and the solver's choices from `solver_rng`."""

    size: Size
    rng: np.random.Generator
    solver_rng: np.random.Generator
    constant: float | None = None
    max_rate: float = 0.5  # near rate 1 every sampling claim is trivial
    rounding: float = 0.0  # the tolerance of a bound that states none; `target` sets it
    facts: dict[str, float] = field(default_factory=dict)  # averaged per size in the report
    case: object = None  # a dataclass of the data drawn, which `replay --save` writes out

    @property
    def rate(self) -> float:
        """The sampling rate: the size's own, or the p with p / (1 - p) = C mu r log(n) / n.

        Sampling noise goes with (1 - p) / p, so a constant measured this way at a high rate still
        serves at a low one. This p is below the paper's C mu r log(n) / n.
        """
        rate = self.size.rate
        if rate is None:
            require(self.constant is not None, "the check has a rate or a calibrated constant")
            odds = (self.constant or 0.0) * self.size.unit_rate
            rate = odds / (1 + odds)
        require(rate <= self.max_rate, f"rate {rate:.3g} <= 1/2 at {self.size.label()}")
        return rate

    def target(self) -> Target:
        """A random target of this trial's size."""
        size = self.size
        target = random_target(size.n, size.r, size.mu, size.kappa, self.rng)
        self.rounding = target.rounding
        return target

    def observe(self, matrix: LowRank, rate: float | None = None) -> Observations:
        """A fresh Bernoulli sample, by default at this trial's rate."""
        self.facts["p"] = rate = self.rate if rate is None else rate
        return Observations.of(matrix, bernoulli_mask(matrix.shape, rate, self.rng), rate)

    def observe_split(
        self, matrix: LowRank, count: int, solver: Pipeline
    ) -> tuple[Observations, list[Observations]]:
        """A sample, and the solver's split of it into `count` subsets at this trial's rate."""
        self.facts["q"] = self.rate
        whole = self.observe(matrix, union_rate(self.rate, count))
        return whole, solver.split(whole, count, self.solver_rng)

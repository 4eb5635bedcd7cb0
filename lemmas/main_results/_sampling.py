"""Samples whose calibrated constant is the theorem's own: C_1 or C_2, which bound the total p.

A theorem asks for p >= C mu r log(n) L / n, with a further logarithm L. Each of the B subsets gets
the odds q / (1 - q) = C mu r log(n) L / (B n). Then p <= B q is never above the theorem's rate, and
equals it to first order.
"""

from dataclasses import asdict, replace
from math import log

from mcverify.harness import Size, Trial
from mcverify.solver import Observations, Pipeline
from mcverify.strategies import Target
from mcverify.theory.recovery import rgd_subsets, rgn_subsets

# Labels a size at which the subsets together cover nearly the whole matrix.
NEAR_ONE = "total p near 1"


class RgdSize(Size):
    """A size for Theorem 3.1, where L = log(n kappa)."""

    @property
    def subsets(self) -> int:
        return rgd_subsets(self.n, self.r, self.kappa)

    @property
    def unit_rate(self) -> float:
        return super().unit_rate * log(self.n * self.kappa) / self.subsets


class RgnSize(Size):
    """A size for Theorem 3.2, where L = log(2 mu r kappa)."""

    @property
    def subsets(self) -> int:
        return rgn_subsets(self.mu, self.r, self.kappa)

    @property
    def unit_rate(self) -> float:
        return super().unit_rate * log(2 * self.mu * self.r * self.kappa) / self.subsets


def observe_split(
    trial: Trial, kind: type[RgdSize | RgnSize], target: Target, solver: Pipeline
) -> tuple[Observations, list[Observations]]:
    """The whole sample and its subsets. Workers are given plain sizes, so `kind` is repeated."""
    size = kind(**asdict(trial.size))
    trial.facts["subsets"] = size.subsets
    return replace(trial, size=size).observe_split(target, size.subsets, solver)

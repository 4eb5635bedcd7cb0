"""The sizes of a Monte Carlo check. A saved trial stores one."""

import math
from dataclasses import dataclass
from typing import Literal

ProfileName = Literal["quick", "standard", "deep"]


@dataclass(frozen=True)
class Size:
    """One setting of a check. Trials take the check's sizes in turn."""

    n: int
    r: int = 1
    mu: float = 1.0
    kappa: float = 1.0
    rate: float | None = None  # a fixed sampling rate, instead of the calibrated one
    variant: str = ""  # anything else that the check varies
    since: ProfileName = "quick"  # the least profile that runs this size
    tolerance: float | None = None  # a wider failure probability, for a size that is costly

    def label(self) -> str:
        parts = [f"n={self.n}", f"r={self.r}", f"mu={self.mu:g}", f"kappa={self.kappa:g}"]
        if self.rate is not None:
            parts.append(f"rate={self.rate:.3g}")
        return ", ".join([*parts, self.variant] if self.variant else parts)

    @property
    def unit_rate(self) -> float:
        """mu r log(n) / n, which the paper's sampling constants multiply."""
        return self.mu * self.r * math.log(self.n) / self.n

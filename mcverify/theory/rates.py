"""The convergence statements that the local and the global theorems share."""

import math

from mcverify.theory.targets import Target


def prefix_length(n: int) -> int:
    """K-bar: the RGN steps that are controlled in the sharp norm."""
    return math.ceil(math.log2(math.log2(4 * n)))


def envelope(target: Target, k: int) -> float:
    """rho_k, the bound on the sharp error of RGN's iterate k."""
    return float(target.sigma_r / (280 * target.mu_r) * (7 / 25) ** (2**k))

"""The inequality for one sampled row that Lemmas E.2 and 7.3 share."""

from math import log, sqrt

from mcverify.harness import Bound
from mcverify.solver import Array
from mcverify.theory.completed import Flags
from mcverify.theory.norms import frobenius, max_entry, rounding


def row_bound(
    seen: Flags, rate: float, z: Array, frame: Array, leverage: float, label: str = ""
) -> Bound:
    """`leverage` is mu r / n. Both sides are homogeneous in z, so the rounding is relative to z."""
    n, root = len(z), sqrt(leverage)
    w = (seen / rate - 1) * z
    left = 2 * root * frobenius(w) + frobenius(frame.T @ w)
    spread = 8 * sqrt(3 * log(n) / rate) * (4 * root * frobenius(z) + max_entry(z))
    spike = 64 * root * log(n) / rate * max_entry(z)
    return Bound(left, spread + spike, rounding(n, frobenius(z) / rate), label)

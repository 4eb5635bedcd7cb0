"""The far tail of the sampling isometry at the flat rank-1 target, which three results rest on."""

from math import ceil, floor, log, sqrt

from flint import arb

from mcverify.harness import RareEvent, Size
from mcverify.theory import binomial
from mcverify.theory.flat import flat_deviations

# Small enough for subset simulation, which solves an eigenvalue problem at every move.
SMALL = Size(16, rate=0.5, tolerance=0.05)
LARGER = Size(32, rate=0.5, tolerance=1e-4, since="standard")
RUN = 2
IN_RUNS = f"dependent samples: the entries of a row are observed in runs of {RUN}"


def degree_bound(size: Size, probability: float) -> float:
    """How far a line's degree strays from its mean, relatively, by Hoeffding's inequality."""
    assert size.rate is not None
    return sqrt(log(4 * size.n / probability) / (2 * size.n)) / size.rate


def deviation_event(
    size: Size, threshold: float, at_most: float, run: int = 1, added: float = 0.0
) -> RareEvent:
    """The deviation, plus `added`, exceeds the threshold. One draw decides `run` entries."""
    n, p = size.n, size.rate or 0.0
    reach = min(threshold - added, 0.98)
    return RareEvent(
        shape=(n, n // run),
        rate=p,
        score=lambda masks: flat_deviations(masks.repeat(run, axis=2), p) + added,
        threshold=threshold,
        at_most=at_most,
        tilts=(p * (1 - reach), p * (1 + reach)),
    )


def some_row_strays(n: int, constant: float) -> arb:
    """Along row i the Rayleigh quotient is its degree over np, and must be within 1/16 of 1."""
    p = constant * log(n) / n
    if p >= 1:
        return arb(0)
    # One count further out, so that the rounding of np cannot matter.
    high = binomial.at_least(ceil(n * p * 17 / 16) + 1, n, p)
    low = binomial.at_most(floor(n * p * 15 / 16) - 1, n, p)
    return binomial.in_some(n, high + low)

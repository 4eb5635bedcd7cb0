"""Binomial tails in ball arithmetic: each result encloses the exact probability."""

from flint import arb

_MAX_TERMS = 2000
_NEGLIGIBLE = 1e-15


def at_least(count: int, trials: int, p: float) -> arb:
    """The probability of `count` or more successes."""
    return _upper_tail(count, trials, arb(p))


def at_most(count: int, trials: int, p: float) -> arb:
    return _upper_tail(trials - count, trials, 1 - arb(p))


def in_some(events: int, each: arb) -> arb:
    """The probability that at least one of so many independent events occurs."""
    ends = [
        arb(1) if end >= 1 else -(events * (-end.max(0)).log1p()).expm1()
        for end in (each.lower(), each.upper())
    ]
    return ends[0].union(ends[1])


def empty_row(n: int, p: float) -> arb:
    """The probability that a Bernoulli sample of an n x n matrix misses a whole row."""
    return in_some(n, at_most(0, n, min(p, 1.0)))


def _upper_tail(count: int, trials: int, p: arb) -> arb:
    if count <= 0 or count > trials or p == 0 or p == 1:
        return arb(int(count <= 0 or (count <= trials and p == 1)))
    if count <= float(p) * trials:
        return 1 - _falling_sum(trials - count + 1, trials, 1 - p)
    return _falling_sum(count, trials, p)


def _falling_sum(count: int, trials: int, p: arb) -> arb:
    """The tail from a `count` beyond the mean. A geometric series bounds the terms left out."""
    rest = trials - count
    choices = arb(trials + 1).lgamma() - arb(count + 1).lgamma() - arb(rest + 1).lgamma()
    term = (choices + count * p.log() + rest * (-p).log1p()).exp()
    total, odds, small = arb(0), p / (1 - p), term * _NEGLIGIBLE
    for k in range(count, count + _MAX_TERMS):
        total += term
        ratio = odds * (trials - k) / (k + 1)
        term *= ratio
        if k == trials or term < small:
            break
    return total.union(total + term / (1 - ratio))

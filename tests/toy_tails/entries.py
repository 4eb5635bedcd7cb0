from math import log

import numpy as np

from mcverify.harness import Claim, Control, RareEvent, Size
from mcverify.theory import binomial

claim = Claim("R.1", title="Tails", plain="", statement="", tested="")


def large_entry(at_most, **changes):
    """Its probability is about 2e-7."""
    event = {"shape": (4, 1), "copies": 100, "threshold": 55, "tilts": [0.55], "rate": 0.3}
    event["score"] = lambda counts: counts.max(axis=(1, 2))
    return RareEvent(at_most=at_most, **event | changes)


HIGHER_RATE = Control("", measure=lambda size, solver: large_entry(1e-6, rate=0.45))
rare = claim.rare_event([Size(1)], "", control=HIGHER_RATE, compared=[Size(1)], particles=60)


@rare
def true(size, solver):
    return large_entry(1e-6)


@rare
def false(size, solver):
    return large_entry(1e-8)


@rare
def wrong_exact(size, solver):
    return large_entry(1e-6, exact=(3e-8, 3e-8))


@rare
def never_reached(size, solver):
    return large_entry(1e-6, tilts=[0.31])


@rare
def unseen_way(size, solver):
    def also_the_total(counts):
        return np.maximum(counts.max(axis=(1, 2)), 55 * counts.sum(axis=(1, 2)) / 1050)

    return large_entry(1e-5, shape=(32, 1), score=also_the_total)


def floor(takes):
    return claim.floor("C", proof_takes=takes, allowed=lambda n: n**-10, too_small=5)


@floor(12)
def enough(n, constant):
    return binomial.empty_row(n, constant * log(n) / n)


@floor(10.5)
def too_small(n, constant):
    return enough(n, constant)

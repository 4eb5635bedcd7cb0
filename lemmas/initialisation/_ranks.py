"""Conclusions about rank. They are identities, so that they add no ratio to a claim's tightness."""

import numpy as np

from mcverify.harness import Bound
from mcverify.solver import LowRank


def rank_at_most(point: LowRank, rank: int) -> Bound:
    return _none(max(point.rank - rank, 0), "directions beyond r")


def rank_equals(point: LowRank, rank: int) -> Bound:
    return _none(abs(point.rank - rank), "directions more or fewer than r")


def _none(count: int, label: str) -> Bound:
    return Bound.equal(np.array(count), np.array(0), effect=1, rounding=0, label=label)

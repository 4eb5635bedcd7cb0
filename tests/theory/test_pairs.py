"""Pairs of nearby points meet their hypotheses, by dense measurement."""

import dataclasses

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

from mcverify.errors import Inadmissible
from mcverify.strategies.pairs import nearby_pairs

SEEDED = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
CLOSE = nearby_pairs(close=True)


@SEEDED
@given(nearby_pairs().strategy)
def test_both_points_lie_within_rho(pair):
    target = pair.target
    x, y = pair.x.point.to_dense(), pair.y.point.to_dense()
    assert pair.rho <= target.sigma_r / (1000 * target.mu * target.rank) * (1 + 1e-12)
    assert max(target.sharp(z - target.dense) for z in (x, y)) <= pair.rho + pair.rounding
    assert pair.distance == pytest.approx(np.linalg.norm(x - y), abs=pair.rounding)


@SEEDED
@given(CLOSE.strategy)
def test_close_pairs_are_close_and_repair_restores_that(pair):
    CLOSE.require(pair)
    spoilt = dataclasses.replace(
        pair, step=-50 * pair.radius * pair.offset / abs(pair.offset).max()
    )
    with pytest.raises(Inadmissible):
        CLOSE.require(spoilt)
    mended = CLOSE.repair(spoilt)
    CLOSE.require(mended)
    assert mended.distance <= 2 * np.sqrt(pair.target.leverage) * mended.rho + pair.rounding

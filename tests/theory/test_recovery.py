"""The block family, the threshold search and the rates of the global theorems."""

import math

import numpy as np
import pytest
from mcverify.lemmas.main_results._sampling import NEAR_ONE, RgdSize, RgnSize, observe_split

from mcverify.errors import Inadmissible
from mcverify.harness import Size, Trial
from mcverify.harness.claims.discovery import discover
from mcverify.solver import Breakdown, LowRank, Pipeline
from mcverify.solver.sampling import union_rate
from mcverify.theory import norms
from mcverify.theory.blocks import block_target, operator_and_row_terms
from mcverify.theory.recovery import full_rank_start
from mcverify.theory.targets import random_target
from mcverify.theory.thresholds import RGD_CONVERGES, Threshold, least_rate, odds


def test_block_target_is_the_matrix_of_the_proof():
    target = block_target(14, 3, 4, 2.0)
    expected = np.zeros((14, 14))
    for block, value in enumerate([2, 1, 1]):
        expected[4 * block : 4 * block + 4, 4 * block : 4 * block + 4] = value / 4
    np.testing.assert_allclose(target.dense, expected)
    assert target.mu == pytest.approx(norms.coherence(target.u, target.v))
    with pytest.raises(Inadmissible):
        block_target(11, 3, 4, 2.0)


def test_error_terms_are_those_of_the_dense_sharp_norm():
    rng = np.random.default_rng(0)
    target = block_target(20, 2, 5, 2.0)
    point = LowRank.from_factors(*rng.standard_normal((2, 20, 2)))
    error = target.dense - point.to_dense()
    expected = np.linalg.norm(error, 2), math.sqrt(5) / 2 * np.linalg.norm(error, axis=1).max()
    assert operator_and_row_terms(target, point) == pytest.approx(expected)


@pytest.mark.parametrize("true", [0.003, 0.04, 0.3, 0.49])
def test_search_finds_a_sharp_threshold_without_passing_one_half(true):
    def succeeds(rate):
        assert rate <= 0.5
        return rate >= true

    found = [least_rate(succeeds, 1e-3, np.random.default_rng(seed)) for seed in range(20)]
    assert [odds(rate) for rate in found] == pytest.approx([odds(true)] * 20, rel=0.05)
    assert len(set(found)) > 1


def test_search_gives_up_above_one_half():
    assert least_rate(lambda rate: rate > 0.51, 1e-3, np.random.default_rng(0)) is None


def test_load_is_the_total_rate_when_that_is_small():
    assert Threshold(1e-5, 9).load == pytest.approx(Threshold(1e-5, 9).p, rel=1e-3)
    assert Threshold(0.5, 9).load == 9


def test_a_solver_that_cannot_converge_has_no_threshold():
    rng = np.random.default_rng(0)
    target = random_target(48, 1, 1, 1, rng)
    assert RGD_CONVERGES.threshold(Pipeline(), target, rng, rng) is not None
    assert RGD_CONVERGES.threshold(Pipeline(step_size=lambda *_: 0.5), target, rng, rng) is None


def test_a_start_below_rank_r_is_a_breakdown():
    rng = np.random.default_rng(0)
    trial = Trial(Size(64, r=2, kappa=1e4, rate=0.5), rng, rng)
    sample = trial.observe(trial.target(), 1.0)
    with pytest.raises(Breakdown, match="rank 1, not 2"):
        full_rank_start(Pipeline(), [sample] * 3, 2, rng)


@pytest.mark.parametrize(
    ("kind", "logarithm", "subsets"),
    [(RgdSize, math.log(200 * 10), 9 + 1), (RgnSize, math.log(2 * 1.5 * 2 * 10), 9 + 2)],
)
def test_the_calibrated_constant_is_the_theorems_own(kind, logarithm, subsets):
    rng = np.random.default_rng(0)
    trial = Trial(Size(200, r=2, mu=1.5, kappa=10), rng, rng, constant=0.05)
    whole, parts = observe_split(trial, kind, trial.target(), Pipeline())
    asked = 0.05 * 1.5 * 2 * math.log(200) * logarithm / 200
    assert 0.97 * asked < whole.rate <= asked
    assert len(parts) == subsets
    assert (trial.facts["p"], trial.facts["q"]) == pytest.approx((whole.rate, parts[0].rate))


@pytest.mark.parametrize(
    ("result", "name", "lowest"),
    [("3.1", "three-eighths", 0.15), ("3.2", "envelope", 0.5), ("3.3", "handover", 0.3)],
)
def test_the_committed_constants_leave_most_entries_missing(result, name, lowest):
    [claim] = discover().select([result]).claims
    check = claim.check(name)
    used = check.committed(claim).used
    sparse = [size for size in check.sizes if size.variant != NEAR_ONE]
    totals = [union_rate(Trial(size, None, None, used).rate, size.subsets) for size in sparse]
    assert max(totals) <= 0.5
    assert min(totals) <= lowest
    assert any(size.since == "quick" for size in sparse)
    assert any(size.r >= 2 and size.kappa >= 10 for size in sparse)

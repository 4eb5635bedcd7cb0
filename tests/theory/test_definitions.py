"""The measuring side against the paper's definitions, written out."""

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings

from mcverify.solver import Observations, Pipeline
from mcverify.solver.sampling import bernoulli_mask
from mcverify.strategies import FROBENIUS, SHARP, nearby_points
from mcverify.theory import norms
from mcverify.theory.balls import OFFSET_KINDS, Ball, random_offset
from mcverify.theory.geometry import tangent_part
from mcverify.theory.isometry import solver_extremes, weighted_extremes
from mcverify.theory.targets import random_target


@pytest.mark.parametrize(
    ("matrix", "leverage", "expected"),
    [
        (np.ones((16, 16)), 1 / 16, 16),  # the operator norm decides
        (np.eye(16, 1) @ np.ones((1, 16)), 1 / 16, 8),  # a row
        (np.ones((16, 1)) @ np.eye(1, 16), 1 / 16, 8),  # a column
        (np.eye(16), 1 / 16, 4),  # an entry
    ],
)
def test_each_term_of_the_sharp_norm(matrix, leverage, expected):
    assert norms.sharp(matrix, leverage) == pytest.approx(expected)


@pytest.mark.parametrize("kind", OFFSET_KINDS)
@pytest.mark.parametrize("norm", [SHARP, FROBENIUS])
def test_factored_errors_match_dense_ones_on_the_boundary(kind, norm):
    rng = np.random.default_rng(0)
    target = random_target(150, 3, 2, 10, rng)
    point = Ball(norm, 0.1).point(target, random_offset(target, kind, rng))
    error = target.dense - point.to_dense()
    dense = {SHARP: target.sharp(error), FROBENIUS: np.linalg.norm(error)}
    assert dense[norm] == pytest.approx(0.1 * target.sigma_r, rel=1e-7)
    assert target.sharp_error(point) == pytest.approx(dense[SHARP])
    assert target.frobenius_error(point) == pytest.approx(dense[FROBENIUS])


@pytest.mark.parametrize(
    ("n", "r", "mu"), [(2, 1, 1), (9, 8, 1), (64, 3, 1), (64, 3, 5), (64, 2, 32)]
)
def test_targets_have_exactly_the_coherence_asked_for(n, r, mu):
    target = random_target(n, r, mu, 1, np.random.default_rng(0))
    assert n / r * np.max(np.sum(target.u**2, axis=1)) == pytest.approx(mu)
    assert norms.coherence(target.u, target.v) == pytest.approx(mu)


def test_extreme_eigenvalues_match_the_dense_operator():
    rng = np.random.default_rng(0)
    target = random_target(14, 2, 1.5, 3, rng)
    observations = Observations.of(target, bernoulli_mask(target.shape, 0.5, rng), 0.5)
    weights = observations.mask.to_dense() / 0.5
    projector = np.array([tangent_part(target, e.reshape(14, 14)).ravel() for e in np.eye(196)])
    values = np.linalg.eigvalsh(projector * weights.ravel() @ projector - projector)
    for found in (
        solver_extremes(Pipeline(), target, observations, rng, 1e-8),
        weighted_extremes(target, weights, rng, 1e-8),
    ):
        assert (found.low, found.high) == pytest.approx((values[0], values[-1]))


def test_nearby_points_are_admissible_and_cover_the_range():
    cases, seen = nearby_points(SHARP, 1 / 8), []

    @settings(max_examples=300, derandomize=True, deadline=None, database=None)
    @given(cases.strategy)
    def collect(case):
        cases.require(case)
        seen.append(case)

    collect()
    targets = [case.target for case in seen]
    assert any(t.n == 2 for t in targets)
    assert any(t.mu < 1 + 1e-9 for t in targets)
    assert any(t.mu == t.n / t.rank for t in targets)
    assert any(t.kappa > 9e5 for t in targets)
    assert any(t.rank > 1 and t.kappa == 1 for t in targets)
    assert min(t.sigma_r for t in targets) < 1e-50 < 1e50 < max(t.sigma_r for t in targets)
    assert np.mean([case.sharp_error > 0.1249 * case.sigma_r for case in seen]) > 0.3


def test_nearby_points_reach_the_highest_rank():
    # About one case in fifty, and they come in runs, so a few hundred can miss them all.
    search = settings(max_examples=2000, phases=[Phase.generate], derandomize=True, database=None)
    ranks = nearby_points(SHARP, 1 / 8).strategy.map(lambda case: (case.target.rank, case.target.n))
    find(ranks, lambda pair: pair[0] == pair[1] - 1 > 2, settings=search)

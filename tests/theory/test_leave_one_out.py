"""The completed operators and stopped sequences, against the paper's formulas written out."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

from mcverify.errors import Inadmissible
from mcverify.solver import Mask, Observations, Pipeline
from mcverify.strategies.products import sampled_products
from mcverify.strategies.samplings import (
    RESIDUE_ORDER,
    HalfSampledPoint,
    sampled_pairs,
    sampled_points,
)
from mcverify.theory.balls import RGN_BALL, random_offset
from mcverify.theory.completed import Sampling, deviations, largest_deviation
from mcverify.theory.rates import prefix_length
from mcverify.theory.stopped import stages, state_at, stopped_sequence
from mcverify.theory.tangent_frame import TangentFrame
from mcverify.theory.targets import random_target

SOLVER = Pipeline()
FEW = settings(
    max_examples=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def problem(n=9, rank=2, rate=0.85):
    rng = np.random.default_rng(0)
    target = random_target(n, rank, 1.2, rank, rng)
    start = RGN_BALL.point(target, random_offset(target, "gaussian", rng))
    return target, start, Sampling.bernoulli(n, rate, rng)


def projector(point):
    left, right = (np.eye(len(frame)) - frame @ frame.T for frame in (point.u, point.v))
    return np.eye(left.size) - np.kron(left, right)


def completed(sampling):
    """The weights of every operator, from its action on the matrix of ones."""
    eye, ones = np.eye(sampling.n), np.ones(sampling.mask.shape)
    lines, actual = [np.outer(e, e) for e in eye], sampling.mask / sampling.rate
    rows = [e @ ones + actual * ((eye - e) @ ones) for e in lines]
    columns = [ones @ e + actual * (ones @ (eye - e)) for e in lines]
    return [actual, *rows, *columns]


def plain_deviations(point, sampling):
    p = projector(point)
    return [np.linalg.norm((p * w.ravel()) @ p - p, 2) for w in completed(sampling)]


@pytest.mark.parametrize(("n", "rank"), [(2, 1), (5, 4), (9, 2)])
def test_operators_and_their_deviations(n, rank):
    target, _, sampling = problem(n, rank)
    expected = plain_deviations(target, sampling)
    np.testing.assert_allclose(sampling.all_weights, completed(sampling))
    np.testing.assert_allclose(deviations(target, sampling), expected, rtol=1e-3)
    assert largest_deviation(target, sampling) == pytest.approx(max(expected))


def test_lanczos_is_accurate_with_far_fewer_steps_than_dimensions():
    target, _, sampling = problem(48, 2, 0.4)
    exact = np.abs(np.linalg.eigvalsh(TangentFrame(target).gram(sampling.all_weights - 1)))
    assert largest_deviation(target, sampling) == pytest.approx(exact.max(), rel=1e-2)


def test_the_residue_mask_meets_the_events_exactly():
    case = HalfSampledPoint(np.zeros((2 * RESIDUE_ORDER, 1)), 0)
    frame, sampling = TangentFrame(case.near.target), case.sampling
    assert sampling.rate < 1 / 2
    # The mask is circulant and the target constant, so one row and one column stand for all.
    assert (np.roll(sampling.mask, 1, axis=(0, 1)) == sampling.mask).all()
    for alpha in (0, 1, 1 + RESIDUE_ORDER):
        assert np.abs(np.linalg.eigvalsh(frame.gram(sampling.weights(alpha) - 1))).max() < 1 / 16


def test_every_step_solves_its_weighted_least_squares_problem():
    target, start, sampling = problem()
    p, error = projector(start), (target.dense - start.to_dense()).ravel()
    for alpha, weights in enumerate(completed(sampling)):
        root = np.sqrt(weights).ravel()
        step = np.linalg.lstsq(root[:, None] * p, root * error, rcond=1e-10)[0]
        state = state_at(SOLVER, target, start, sampling, alpha)
        assert np.linalg.norm(state.correction) > 1e-11
        np.testing.assert_allclose(state.correction.ravel(), step - p @ error, atol=1e-14)


def test_the_actual_sequence_is_rgn_and_the_others_leave_it():
    target, point, sampling = problem()
    seen = Observations.of(target, Mask(target.shape, np.flatnonzero(sampling.mask)))
    found = stages(SOLVER, target, point, sampling)
    assert len(found) == prefix_length(target.n)
    assert found[0].distance == 0
    assert found[1].distance == pytest.approx(found[0].correction_gap, rel=1e-2)
    for stage in found:
        assert len(stage.states) == 2 * target.n + 1
        assert stage.states[0].point is not target
        assert stage.states[0].point.distance(point) <= target.rounding
        point = SOLVER.rgn_step(point, seen, seen.residual(point))


def test_an_empty_row_stops_a_sequence_unless_it_is_completed():
    target, start, _ = problem()
    sampling = Sampling(np.arange(target.n)[:, None] + np.zeros(target.n) > 0, 0.9)
    first, *later = stopped_sequence(SOLVER, target, start, sampling, 0)
    assert not first.unique
    assert not first.correction.any()
    assert all(state.point is target and not state.residual.any() for state in later)
    assert stopped_sequence(SOLVER, target, start, sampling, 1)[-1].point is not target
    with pytest.raises(Inadmissible, match="isometries"):
        sampling.require_events(target)


def test_a_step_that_leaves_the_envelope_is_refused():
    target, start, sampling = problem()
    idle = SOLVER.replace(retract=lambda step: step.point)
    assert stopped_sequence(idle, target, start, sampling, 3)[1].point is target


def test_most_nearly_full_masks_have_holes():
    holes = []

    @FEW
    @given(sampled_points().strategy)
    def visit(case):
        holes.append(not case.sampling.mask.all())

    visit()
    assert np.mean(holes) > 1 / 2


@pytest.mark.parametrize("cases", [sampled_points(), sampled_pairs(), sampled_products()])
def test_repair_mends_a_rate_that_is_far_too_low(cases):
    @FEW
    @given(cases.strategy)
    def visit(case):
        cases.require(case)
        fields = {name: getattr(case, name) for name in case.__dataclass_fields__}
        broken = cases.kind(**{**fields, "sampling": Sampling(case.sampling.mask, 1e-3)})
        if case.sampling.mask.any():
            with pytest.raises(Inadmissible):
                cases.require(broken)
        cases.require(cases.repair(broken))

    visit()

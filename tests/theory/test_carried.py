"""Carried errors, against the paper's algorithms run literally in 3,000-bit arithmetic."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flint import arb, arb_mat, ctx

from mcverify import faults
from mcverify.harness import Size, Trial
from mcverify.harness.claims.discovery import discover
from mcverify.solver import Breakdown, Pipeline
from mcverify.solver.sampling import bernoulli_mask
from mcverify.solver.truncation import correct
from mcverify.theory.balls import FROBENIUS, Ball, random_offset
from mcverify.theory.carried import CarriedError
from mcverify.theory.carried_rgn import rgn_step
from mcverify.theory.carried_start import next_level
from mcverify.theory.targets import Target, haar_frame


@pytest.fixture
def many_bits():
    with ctx.workprec(3000):
        yield


def exact(array):
    return arb_mat(np.asarray(array, dtype=float).tolist())


def multiplied_out(point):
    return exact(point.u) * exact(np.diag(point.s)) * exact(point.v).transpose()


def length(matrix):
    return sum(x * x for x in matrix.entries()).sqrt()


def column(matrix):
    return arb_mat([[x] for x in matrix.entries()])


def nearby(n, rng, distance):
    target = Target(haar_frame(n, 2, rng), np.array([1, 1 / 3]), haar_frame(n, 2, rng), n / 2)
    return target, Ball(FROBENIUS, distance).point(target, random_offset(target, "gaussian", rng))


def assert_same(error, literal, within=1e-9):
    scaled = literal * arb(10) ** -arb(error.log10)
    assert float(length(scaled - exact(error.left @ error.right.T))) < within


def literal_rgn_step(truth, x, seen, regularized):
    """Algorithm 2 or 3 at rank 2, in a basis of the tangent space that is not orthonormal."""
    n = x.nrows()
    units = np.eye(n)
    left, right = x * exact(units[:, :2]), x.transpose() * exact(units[:, :2])
    picks = [exact(np.outer(units[i], units[k, :2])) for i in range(n) for k in range(2)]
    tangents = [pick * right.transpose() for pick in picks]
    tangents += [left * pick.transpose() for pick in picks[4:]]
    basis = arb_mat([one.entries() for one in tangents])
    sampled = basis * exact(np.diag(seen.ravel()))
    normal, gram = sampled * basis.transpose(), basis * basis.transpose()
    gradient = sampled * column(truth - x)
    if regularized:
        square = x.transpose() * x
        trace = square.trace()
        smaller = (trace - (2 * (square * square).trace() - trace * trace).sqrt()) / 2
        normal += gram * ((gradient.transpose() * gram.solve(gradient))[0, 0] / smaller).sqrt()
    moved = x + arb_mat(n, n, (basis.transpose() * normal.solve(gradient)).entries())
    return (
        moved * right * (left.transpose() * moved * right).solve(left.transpose() * moved)
    ).mid()


@pytest.mark.usefixtures("many_bits")
@pytest.mark.parametrize("regularized", [False, True])
def test_rgn_errors_keep_their_digits_past_the_range_of_doubles(regularized):
    rng = np.random.default_rng(0)
    target, start = nearby(8, rng, 0.03)
    mask = bernoulli_mask(target.shape, 0.75, rng)
    truth, x, error = multiplied_out(target), multiplied_out(start), CarriedError.of(target, start)
    usual = error
    for _ in range(9 if regularized else 8):
        x = literal_rgn_step(truth, x, mask.to_dense(), regularized)
        error = rgn_step(target, mask.indicator, error, regularized, tolerance=1e-13)
        usual = rgn_step(target, mask.indicator, usual, regularized)
        assert_same(error, truth - x)
        assert_same(usual, truth - x, within=1e-3)
    assert error.log10 < -330


@pytest.mark.usefixtures("many_bits")
def test_levels_of_the_start_match_the_finite_subspace_iteration_below_rounding():
    rng, n, rate = np.random.default_rng(0), 12, 0.9
    target, start = nearby(n, rng, 1e-4)
    truth, z, error = multiplied_out(target), multiplied_out(start), CarriedError.of(target, start)
    for level in range(30):
        seen, tau = rng.random((n, n)) < rate, 0.1 / 4**level
        kept = zip((truth - z).entries(), seen.ravel(), strict=True)
        observed = arb_mat(n, n, [entry * int(one) for entry, one in kept])
        y, q = z + observed / arb(rate), exact(rng.standard_normal((n, 2)))
        for _ in range(math.ceil(12 * math.log(n))):
            q = y * (y.transpose() * q) + q * arb(tau**2 / 4096)
        literal_residual = float(length(observed) / length(truth - z)) / math.sqrt(rate)
        z = (q * (q.transpose() * q).solve(q.transpose() * y)).mid()
        residual, error = next_level(target, seen, rate, error, tau)
        assert residual == pytest.approx(literal_residual, rel=1e-9)
        assert_same(error, truth - z)
    assert error.log10 < -20


def test_a_level_is_refused_if_the_finite_iteration_could_fall_short():
    rng = np.random.default_rng(0)
    target, start = nearby(12, rng, 1e-4)
    error = CarriedError.of(target, start)
    deep = CarriedError(error.left, error.right, -200)
    with pytest.raises(Breakdown, match="fixed point"):
        next_level(target, rng.random((12, 12)) < 0.9, 0.9, deep, tau=0.1)


def one_trial(claim_id, name, size, solver, scale=1.0):
    [claim] = discover().select([claim_id]).claims
    check = replace(claim.check(name), scale=scale)
    trial = Trial(size, np.random.default_rng(0), np.random.default_rng(1))
    return check.evaluate(trial, solver), trial.facts


RGN_SIZE = Size(96, r=2, kappa=3, rate=0.5)


@pytest.mark.parametrize("claim_id", ["3.2", "3.3", "4.2"])
def test_the_recurrence_is_seen_from_k_bar_and_a_smaller_constant_is_rejected(claim_id):
    bound, facts = one_trial(claim_id, "from-k-bar", RGN_SIZE, Pipeline())
    assert not bound.violated
    assert facts["log10_error"] < -100
    assert facts["order"] == pytest.approx(2, abs=0.05)
    assert one_trial(claim_id, "from-k-bar", RGN_SIZE, Pipeline(), scale=1e-3)[0].violated


def slightly_long_correction(point, observations):
    return correct(point, replace(observations, rate=observations.rate / 1.01))


@pytest.mark.parametrize(
    ("claim_id", "name", "parts"),
    [
        ("3.2", "from-k-bar", {"tangent_solve": faults.two_cg_steps}),
        ("3.3", "from-k-bar", {"damping": lambda _: 0.0}),
        ("4.2", "from-k-bar", {"retract": faults.svd_retraction}),
        ("4.5", "never-fires", {"correct": slightly_long_correction}),
    ],
)
def test_a_changed_part_departs_from_the_carried_error(claim_id, name, parts):
    bound, _ = one_trial(claim_id, name, RGN_SIZE, Pipeline(**parts))
    assert bound.violated
    assert "from the paper's" in bound.label


def test_the_residual_test_is_silent_unless_it_is_inverted():
    size = Size(64, rate=0.5)
    bound, facts = one_trial("4.5", "never-fires", size, Pipeline())
    assert not bound.violated
    assert facts["log10_error"] < -30
    inverted = Pipeline(should_stop=faults.inverted_stopping_test)
    assert one_trial("4.5", "never-fires", size, inverted)[0].violated

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcverify.solver import LowRank, Mask, Observations, counting
from mcverify.solver.adaptive import rows
from mcverify.solver.iteration import Stop
from mcverify.solver.methods import METHODS, Options
from mcverify.solver.sampling import uniform_mask

from . import dense


def solve(seen, rank, **options):
    return METHODS["adaptive"](seen, rank, np.random.default_rng(1), Options(**options))


def sample(target, rank, oversampling, rng):
    """So many entries for each degree of freedom at this rank, and more for the short lines."""
    count = round(oversampling * rank * (sum(target.shape) - rank))
    chosen = uniform_mask(target.shape, min(count, np.prod(target.shape)), rng).to_dense() > 0
    for line in [*chosen, *chosen.T]:
        line[rng.permutation(np.flatnonzero(~line))[: max(0, rank + 1 - line.sum())]] = True
    return Observations.of(target, Mask(target.shape, np.flatnonzero(chosen)))


def with_noise(seen, level, rng):
    noise = level * seen.values.std() * rng.standard_normal(len(seen.mask))
    return Observations(seen.mask, seen.values + noise, seen.rate)


def error(run, target):
    return run.best.point.distance(target) / np.linalg.norm(target.s)


@pytest.mark.parametrize(
    ("size", "spectrum", "oversampling"),
    [
        pytest.param((300, 300), [1] * 5, 1.5, id="tied"),
        pytest.param((300, 300), np.geomspace(1, 1e-5, 5), 1.5, id="ill-conditioned"),
        pytest.param((100, 100), [1, 1e-5, 1e-10], 3, id="tiny-direction"),
        pytest.param((200, 200), [1], 3, id="rank-one"),
        pytest.param((1500, 12), [1, 0.3, 0.1], 1.8, id="tall"),
        pytest.param((12, 1500), [1, 0.3, 0.1], 1.8, id="wide"),
        pytest.param((2, 2), [1], 9, id="two-by-two"),
        pytest.param((8, 8), [1, 0.1], 1.7, id="tiny"),
        pytest.param((30, 31), np.geomspace(1, 0.01, 29), 9, id="full-mask-highest-rank"),
        pytest.param((80, 70), np.geomspace(1, 0.01, 26), 1.4, id="high-rank"),
    ],
)
def test_it_recovers(size, spectrum, oversampling, rng):
    target = dense.target(size, spectrum, rng)
    run = solve(sample(target, target.rank, oversampling, rng), target.rank)
    point = run.best.point
    assert (run.stop, point.rank, point.shape) == (Stop.CONVERGED, target.rank, size)
    assert error(run, target) < 1e-9
    for frame in point.u, point.v:
        assert_allclose(frame.T @ frame, np.eye(point.rank), atol=1e-12)


def test_it_finds_a_lower_rank(rng):
    # On matrices this small, spare directions are often added and must be dropped again.
    for _ in range(20):
        target = dense.target((20, 20), [1, 0.1], rng)
        run = solve(sample(target, 4, 2, rng), 4)
        assert (run.stop, run.best.point.rank) == (Stop.CONVERGED, 2)
        assert error(run, target) < 1e-9


def test_heavy_rows_and_columns_do_not_trap_it(rng):
    for _ in range(8):
        left, right = (rng.normal(size=(100, 3)) * rng.lognormal(0, 2, (100, 1)) for _ in range(2))
        target = LowRank.from_factors(left, right)
        assert error(solve(sample(target, 3, 3, rng), 3), target) < 1e-8


def test_zeros_have_rank_zero(shape, rng):
    run = solve(Observations(uniform_mask(shape, 99, rng), np.zeros(99), 0.5), 2)
    assert (run.stop, run.best.point.rank, run.best.point.shape) == (Stop.CONVERGED, 0, shape)


def test_noisy_data_ends_at_the_least_squares_fit(rng):
    target = dense.target((120, 100), [1, 0.5, 0.2], rng)
    seen = with_noise(sample(target, 3, 4, rng), 0.01, rng)
    run = solve(seen, 3)
    assert run.stop is Stop.STATIONARY
    assert run.iterations < 30
    assert error(run, target) < 0.01
    point = run.best.point
    residual = seen.mask.scatter(seen.residual(point))
    for pull in residual @ point.v, residual.T @ point.u:
        assert np.linalg.norm(pull) < 1e-5 * np.linalg.norm(residual)


def test_a_full_matrix_of_higher_rank_gives_its_truncation(shape, rng):
    target = dense.target(shape, 0.5 ** np.arange(8), rng)
    run = solve(sample(target, 3, 99, rng), 3)
    assert run.stop is Stop.STATIONARY
    assert error(run, target.leading(3)) < 1e-6


def test_heavy_noise_does_not_let_the_fit_run_away(rng):
    # Least squares alone does far worse here than answering zero, whose error is 1.
    for _ in range(3):
        target = dense.target((150, 150), [1, 0.3, 0.1], rng)
        run = solve(with_noise(sample(target, 3, 3, rng), 1, rng), 3)
        assert run.stop is Stop.STATIONARY
        assert error(run, target) < 1


def test_a_tolerance_of_zero_ends_at_rounding_level(shape, rng):
    run = solve(sample(dense.target(shape, [1, 0.5], rng), 3, 2, rng), 3, tolerance=0)
    assert (run.stop, run.best.point.rank) == (Stop.STATIONARY, 2)
    assert run.best.residual < 1e-14
    assert run.iterations < 30


@pytest.mark.parametrize("factor", [-1e-30, 3e40])
def test_every_iterate_scales_with_the_data(factor, shape, rng):
    seen = sample(dense.target(shape, [1, 0.1], rng), 2, 2.5, rng)
    scaled = Observations(seen.mask, factor * seen.values, seen.rate)
    plain, other = [], []
    solve(seen, 2, observer=plain.append)
    solve(scaled, 2, observer=other.append)
    for first, second in zip(plain, other, strict=True):
        assert_allclose(second.point.to_dense() / factor, first.point.to_dense(), atol=1e-10)


@pytest.mark.parametrize("limit", [0, 3])
def test_the_observer_sees_each_iterate_up_to_the_limit(limit, shape, rng):
    seen, log = sample(dense.target(shape, [1, 0.1], rng), 2, 2, rng), []
    run = solve(seen, 2, max_iterations=limit, observer=log.append)
    assert (run.stop, run.iterations) == (Stop.ITERATION_LIMIT, limit)
    assert [iterate.index for iterate in log] == list(range(limit + 1))
    for iterate in log:
        misfit = np.linalg.norm(seen.residual(iterate.point))
        assert iterate.residual == pytest.approx(misfit / np.linalg.norm(seen.values))


def test_systems_are_kept_near_the_solution_at_no_cost_in_steps(rng, monkeypatch):
    target = dense.target((300, 260), [1, 0.5, 0.2], rng)
    seen, costs = sample(target, 3, 16, rng), []
    for drift in rows._DRIFT, 0:
        monkeypatch.setattr(rows, "_DRIFT", drift)
        with counting() as work:
            run = solve(seen, 3)
        assert error(run, target) < 1e-11
        costs.append((run.iterations, work.operations))
    kept, renewed = costs
    assert kept[0] == renewed[0]
    assert kept[1] < renewed[1]


@pytest.fixture(params=["stored", "implicit"])
def storage(request, monkeypatch):
    if request.param == "implicit":
        monkeypatch.setattr(rows, "_STORED", 0)
        monkeypatch.setattr(rows, "_STORED_PER_OBSERVATION", 0)


@pytest.mark.usefixtures("storage")
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("rank", [1, 4, 26])
def test_row_systems_match_dense_ones(rank, transposed, rng):
    mask = uniform_mask((60, 45), 1800, rng)
    lines = mask.to_dense().T if transposed else mask.to_dense()
    frame = np.linalg.qr(rng.standard_normal((lines.shape[1], rank)))[0]
    ridge, factor = rng.random(rank), rng.standard_normal((len(lines), rank))
    image = (lines * (factor @ frame.T)) @ frame + factor * ridge
    systems = rows.row_systems(mask, frame, ridge, transposed=transposed)
    assert_allclose(systems.apply(factor), image, atol=1e-10)
    missed = systems.apply(systems.solve(image)) - image
    assert np.linalg.norm(missed) < 1e-3 * np.linalg.norm(image)


@pytest.mark.usefixtures("storage")
def test_it_recovers_however_the_row_systems_are_held(rng):
    target = dense.target((90, 80), np.geomspace(1, 1e-3, 10), rng)
    assert error(solve(sample(target, 10, 1.8, rng), 10), target) < 1e-9

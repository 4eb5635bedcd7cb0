"""The default method on data as users have it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from mcverify import complete, held_out_error
from mcverify.completion.inputs import observe
from mcverify.completion.uniqueness import determined_parts
from mcverify.solver import LowRank
from mcverify.solver.iteration import Stop
from mcverify.solver.methods import METHODS


def problem(shape=(60, 50), rank=3, rate=0.5, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.standard_normal((shape[0], rank)) @ rng.standard_normal((rank, shape[1]))
    return truth, np.where(rng.random(shape) < rate, truth, np.nan)


def keep_only(data, truth, row, cols):
    data[row] = np.nan
    data[row, cols] = truth[row, cols]


def assert_filled(result, data, truth, undetermined):
    """Observed cells are unchanged, undetermined gaps are NaN, and all else is recovered."""
    filled, seen = result.filled(), ~np.isnan(data)
    assert_array_equal(filled[seen], data[seen])
    assert_allclose(filled, np.where(undetermined & ~seen, np.nan, truth), atol=1e-8)
    assert_array_equal(result.is_determined(*np.indices(data.shape)), ~undetermined)
    assert np.isfinite(result.to_dense()).all()
    for frame in result.u, result.v:
        assert_allclose(frame.T @ frame, np.eye(len(result.s)), atol=1e-12)


def lines(shape, rows=(), cols=()):
    chosen = np.zeros(shape, bool)
    chosen[list(rows)] = chosen[:, list(cols)] = True
    return chosen


def test_empty_and_short_lines_are_named_and_the_rest_recovered():
    truth, data = problem()
    keep_only(data, truth, 7, [1, 2])
    data[59] = data[:, 0] = np.nan
    seen = []
    result = complete(data, 3, observer=seen.append)
    assert (result.stop, result.converged) == (Stop.UNDETERMINED, False)
    assert "rows 7, 59 and column 0 undetermined" in result.status
    assert (list(result.undetermined_rows), list(result.undetermined_columns)) == ([7, 59], [0])
    assert_filled(result, data, truth, lines(data.shape, [7, 59], [0]))
    assert_allclose(result.predict(7, [1, 2]), truth[7, [1, 2]], atol=1e-8)
    assert seen[-1].point.shape == data.shape


def test_a_line_that_leans_on_a_short_line_is_undetermined_too():
    truth, data = problem()
    keep_only(data.T, truth.T, 4, [9, 10])
    keep_only(data, truth, 9, [3, 4, 5])
    assert_filled(complete(data, 3), data, truth, lines(data.shape, [9], [4]))


def test_a_row_whose_entries_repeat_each_other_is_undetermined():
    # Plentiful samples, so that the uniqueness test's shortcut has to see it too.
    truth, data = problem((200, 200))
    truth[:, 1], data[:, 1] = truth[:, 0], data[:, 0]
    keep_only(data, truth, 150, [0, 1, 2])
    for given, known, rows, cols in (data, truth, [150], []), (data.T, truth.T, [], [150]):
        assert_filled(complete(given, 3), given, known, lines(data.shape, rows, cols))


def test_disconnected_blocks_are_each_recovered():
    truth, data = problem((70, 60), rate=0.7)
    between = (np.arange(70) % 3 == 0)[:, None] != (np.arange(60) % 3 == 0)
    data[between] = np.nan
    result = complete(data, 3)
    assert "2 blocks that are disconnected" in result.status
    assert not result.converged
    assert_array_equal(result.undetermined_rows, np.arange(0, 70, 3))
    assert_filled(result, data, truth, between)


@pytest.mark.parametrize("rate", [0.01, 0.05, 0.09])
def test_too_few_samples_fill_nothing(rate):
    truth, data = problem(rate=rate)
    result = complete(data, 3)
    assert "too few samples, as rank 3 needs at least 322" in result.status
    assert result.rho < 1
    assert_filled(result, data, truth, np.ones(data.shape, bool))


def test_zeros():
    truth, data = problem()
    result = complete(0 * data, 3)
    assert (result.converged, result.rank, result.s.shape) == (True, 0, (3,))
    assert not result.to_dense().any()
    assert np.isnan([result.mu, result.kappa]).all()
    truth[:10] *= 0
    data[:10] *= 0
    assert_filled(complete(data, 3), data, truth, lines(data.shape))


def test_no_missing_entry():
    truth, _ = problem()
    assert_allclose(complete(truth, 3).to_dense(), truth, atol=1e-9)
    s = np.linalg.svd(truth, compute_uv=False)
    assert complete(truth, 2).residual == pytest.approx(s[2] / np.linalg.norm(s), rel=1e-4)


def test_single_precision_converges_to_its_own_rounding():
    truth, data = problem()
    result = complete(data.astype(np.float32), 3)
    assert result.converged, result.status
    assert_allclose(result.to_dense(), truth, atol=1e-5)
    assert complete(data.astype(np.float32), 5).rank == 3


@pytest.mark.parametrize("scale", [1e-150, 1e150, 1e-300, 1e300])
def test_extreme_scales(scale):
    truth, data = problem()
    data[3] = np.nan
    result = complete(scale * data, 3)
    assert_allclose(np.delete(result.filled() / scale, 3, 0), np.delete(truth, 3, 0), atol=1e-8)
    assert result.kappa == pytest.approx(complete(data, 3).kappa)
    assert held_out_error(scale * data, 3).relative_error < 1e-9


@pytest.mark.parametrize("wide", [False, True])
def test_very_tall_and_wide(wide):
    truth, data = problem((3000, 8), rank=2, rate=0.6)
    short = lines(data.shape, np.flatnonzero(np.isfinite(data).sum(axis=1) < 2))
    assert short.any()
    if wide:
        truth, data, short = truth.T, data.T, short.T
    result = complete(data, 2)
    assert_array_equal(np.isnan(result.filled()), short & np.isnan(data))
    assert_allclose(result.to_dense()[~short], truth[~short], atol=1e-6)


@pytest.mark.parametrize("rank", [4, 8, 49])
def test_a_rank_above_the_true_one(rank):
    truth, data = problem()
    keep_only(data, truth, 7, [1, 2, 3, 4])  # just enough to confirm the true rank
    result = complete(data, rank)
    assert (result.converged, result.rank) == (True, 3), result.status
    assert f"rank 3, not {rank}" in result.status
    assert (result.u.shape, result.s.shape, result.v.shape) == ((60, rank), (rank,), (50, rank))
    assert_filled(result, data, truth, lines(data.shape))


def test_a_short_row_is_not_assumed_to_share_a_lower_rank():
    truth, data = problem(rank=2)
    truth[7] = np.arange(50)
    keep_only(data, truth, 7, [1, 2])
    result = complete(data, 3)
    assert "row 7 undetermined" in result.status
    assert_filled(result, data, truth, lines(data.shape, [7]))


@pytest.mark.parametrize(
    ("rows", "cols", "dtype", "accuracy"),
    [
        (1, np.r_[np.ones(49), 1e13], float, 1e-9),
        (np.r_[np.ones(30), 1e-20, np.ones(29)], 1, float, 1e-9),
        (np.geomspace(1e-15, 1e15, 60), np.geomspace(1e8, 1e-8, 50), float, 1e-9),
        (1, np.r_[1e8, np.ones(49)], np.float32, 1e-5),
    ],
)
def test_small_lines_are_recovered_beside_huge_ones(rows, cols, dtype, accuracy):
    truth, data = problem()
    data[:, [0, -1]] = truth[:, [0, -1]]
    units, seen = np.outer(rows, cols), []
    result = complete((units * data).astype(dtype), 3, observer=seen.append)
    assert (result.converged, result.rank) == (True, 3), result.status
    for estimate in result, seen[-1].point:
        assert_allclose(estimate.to_dense() / units, truth, atol=accuracy)
    assert_allclose(result.v.T @ result.v, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("unit", [1e7, 1e10])
def test_a_huge_column_with_gaps(unit):
    truth, data = problem()
    data[:, 0] *= unit
    result = complete(data, 3)
    assert result.converged, result.status
    assert_allclose(result.filled() / np.r_[unit, np.ones(49)], truth, atol=1e-8)


@pytest.mark.parametrize(("seen", "rows"), [(1e-7, 59), (1e-4, 60)])
def test_a_direction_seen_only_through_the_fits_error_is_undetermined(seen, rows):
    rng = np.random.default_rng(0)
    left, right = rng.standard_normal((60, 3)), rng.standard_normal((50, 3))
    right[:8, 2] *= seen
    truth = left @ right.T
    data = np.where(rng.random(truth.shape) < 0.4, truth, np.nan)
    keep_only(data, truth, 7, np.arange(8))
    (part,) = determined_parts(LowRank.from_factors(left, right), observe(data), rng)
    assert part.shape == (rows, 50)


def test_a_small_line_that_does_not_fit_is_named():
    _, data = problem()
    data[4] = 1e-17 * np.random.default_rng(1).standard_normal(50)
    result = complete(data, 3)
    assert (result.stop, result.converged) == (Stop.UNBALANCED, False)
    assert "misses row 4" in result.status


def test_large_whole_numbers_are_not_taken_for_rounded_ones():
    rng = np.random.default_rng(0)
    truth = rng.integers(1, 9, (60, 2)) @ rng.integers(1, 9, (2, 40)) + 10**7
    result = complete(np.ma.array(truth, mask=rng.random(truth.shape) < 0.5), 3)
    assert_array_equal(result.filled().round(), truth)


@pytest.mark.parametrize("seed", range(6))
def test_hiding_the_largest_entries_leads_to_no_local_minimum(seed):
    truth, _ = problem(rank=2, seed=seed)
    result = complete(np.where(truth < np.quantile(truth, 0.6), truth, np.nan), 2)
    assert result.converged, result.status
    assert_allclose(result.filled(), truth, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", [1e-1, 1e-6])
def test_noise_ends_at_a_stationary_point(noise, method):
    truth, data = problem()
    data += noise * np.random.default_rng(1).standard_normal(data.shape)
    result = complete(data, 3, method)
    assert (result.stop, result.converged) == (Stop.STATIONARY, False)
    assert "stationary point" in result.status
    assert np.sqrt(np.mean((result.filled() - truth)[np.isnan(data)] ** 2)) < noise
    assert noise < held_out_error(data, 3).rmse < 1.6 * noise
    assert complete(data, 3, tolerance=noise).converged


def test_nearly_low_rank_data_with_an_empty_row():
    truth, data = problem()
    data += 1e-4 * problem(rank=10, rate=1, seed=1)[0]
    data[5] = np.nan
    result = complete(data, 3)
    assert result.stop is Stop.STATIONARY
    assert "row 5 undetermined" in result.status
    assert_allclose(np.delete(result.filled(), 5, 0), np.delete(truth, 5, 0), atol=5e-3)


def test_the_estimates_of_mu_kappa_and_rho():
    truth, data = problem()
    u, s, vt = np.linalg.svd(truth)
    mu = max(60 * (u[:, :3] ** 2).sum(axis=1).max(), 50 * (vt[:3] ** 2).sum(axis=0).max()) / 3
    result = complete(data, 4)
    assert_allclose([result.mu, result.kappa], [mu, s[0] / s[2]])
    assert result.rho == np.isfinite(data).sum() / (3 * 107)


def test_a_data_frame_keeps_its_labels():
    truth, data = problem()
    data[2] = np.nan
    index = pd.date_range("2020-01-01", periods=60, name="day")
    frame = pd.DataFrame(data, index, [f"c{k}" for k in range(50)])
    frame = frame.astype({"c1": "Float64", "c2": object})
    result = complete(frame, 3)
    assert "2020-01-03" in result.status
    truth[2] = np.nan
    pd.testing.assert_frame_equal(result.to_frame(), pd.DataFrame(truth, index, frame.columns))


@pytest.mark.parametrize("column", [["1", "2", "3"], [1j, 2, 3], pd.date_range("2020", periods=3)])
def test_a_data_frame_names_a_column_that_is_not_real(column):
    with pytest.raises(ValueError, match="column 'b' has type"):
        complete(pd.DataFrame({"a": [1, 2, 3], "b": column}), 1)


def test_a_huge_sparse_matrix_is_predicted_but_never_made_dense():
    truth, data = problem()
    rows, cols = np.nonzero(np.isfinite(data))
    spread = sparse.coo_array((data[rows, cols], (1000 * rows, 1000 * cols)), shape=(10**5, 10**5))
    result = complete(spread, 3)
    assert_allclose(result.predict(1000 * np.arange(60), 3000), truth[:, 3], atol=1e-8)
    with pytest.raises(ValueError, match=r"beyond the limit.*use predict"):
        result.filled()

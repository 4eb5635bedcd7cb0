"""`complete` and `solve` when they choose the model themselves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from mcverify import complete, held_out_error
from mcverify.cli import main
from mcverify.solver.iteration import Stop
from mcverify.solver.noisy import folds, posteriors

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _few_folds(monkeypatch):
    monkeypatch.setattr(folds, "_ENOUGH", 60)


def table(shape=(80, 8), rank=2, noise=0.2, hidden=0.2):
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((shape[0], rank)) @ rng.standard_normal((rank, shape[1]))
    truth += noise * rng.standard_normal(shape)
    return truth, np.where(rng.random(shape) < hidden, np.nan, truth)


def error(filled, truth, data):
    return np.sqrt(np.mean(((filled - truth) / truth.std(axis=0))[np.isnan(data)] ** 2))


@pytest.mark.parametrize("shape", [(80, 8), (12, 60)])
def test_noisy_data_is_filled_and_its_error_foreseen(shape):
    truth, data = table(shape)
    result = complete(data)
    assert (result.stop, result.converged, result.method) == (Stop.VALIDATED, True, "noisy")
    made = error(result.filled(), truth, data)
    assert made < 0.5 * result.validation.error_of_means
    assert 0.6 < result.validation.error / made < 1.6
    assert_array_equal(result.filled()[~np.isnan(data)], data[~np.isnan(data)])
    assert_allclose(result.predict(*np.indices(shape)), result.to_dense(), atol=1e-12)
    assert_array_equal(complete(data).filled(), result.filled())


def test_the_units_of_columns_change_nothing():
    _, data = table()
    first, second = 10.0 ** np.arange(8), 10.0 ** np.arange(60, -60, -15)
    assert_allclose(
        complete(data * first).filled() / first,
        complete((data + 50) * second).filled() / second - 50,
        atol=1e-6,
    )


def test_variables_may_be_the_rows_of_a_wide_table():
    truth, data = table()
    units, offsets = np.linspace(1, 3, 8), 20.0 * np.arange(8)
    truth, data = truth * units**3 + offsets, data * units**3 + offsets
    result = complete(data.T)
    assert result.validation.model.scaling == "rows"
    assert error(result.filled().T, truth, data) < 0.5


def test_unrelated_columns_get_their_means(monkeypatch):
    monkeypatch.undo()
    _, data = table(rank=0, noise=1)
    result = complete(data)
    assert "say little about each other" in result.status
    assert np.abs(result.to_dense() - np.nanmean(data, axis=0)).mean() < 0.15


@pytest.mark.parametrize(("shape", "rank", "hidden"), [((40, 30), 3, 0.5), ((50, 40), 9, 0.25)])
def test_exact_data_is_recovered(shape, rank, hidden):
    truth, data = table(shape, rank, noise=0, hidden=hidden)
    result = complete(data)
    assert (result.stop, result.rank, result.validation.error) == (Stop.CONVERGED, rank, 0)
    assert_allclose(result.filled(), truth, atol=1e-9)


def test_small_columns_get_as_many_digits_as_large_ones():
    (truth, data), units = table((30, 12), noise=0), np.logspace(-3, 3, 12)
    assert_allclose(complete((data + 10) * units).filled() / units, truth + 10, atol=1e-9)


def test_a_short_row_and_a_constant_column_cost_the_rest_nothing():
    truth, data = table((40, 12), noise=0)
    data[0] = [truth[0, 0], *[np.nan] * 11]
    truth[:, 5], data[:, 5] = 0.1, np.where(np.isnan(data[:, 5]), np.nan, 0.1)
    result = complete(data)
    assert result.stop is Stop.VALIDATED
    assert 0.8 < result.validation.exact_share < 1
    assert_allclose(result.filled()[1:], truth[1:], atol=1e-9)
    assert np.isfinite(result.filled()[0]).all()
    assert (result.filled()[:, 5] == 0.1).all()


def test_a_column_that_is_constant_by_chance_follows_the_exact_fit():
    truth = np.outer([2, 2, 3, 5, 1, 4], [1, 2, 3, 5, 7.0])
    data = truth.copy()
    data[2:, 4] = data[0, 0] = np.nan
    assert_allclose(complete(data).filled(), truth)


def test_a_frame_with_an_empty_row_and_column():
    frame = pd.DataFrame(table()[1], columns=list("abcdefgh")).assign(none=np.nan, zero=0.0)
    frame.loc[3] = np.nan
    result = complete(frame)
    filled = result.to_frame()
    assert result.converged
    assert all(words in result.status for words in ("row 3", "column 'none'", "column 'zero'"))
    assert list(filled.columns[filled.isna().any()]) == ["none"]
    assert (filled["zero"] == 0).all()
    assert_allclose(filled.loc[3], filled.mean(), atol=0.05)


@pytest.mark.parametrize(
    "data", [[[1, 2], [3, None]], [[0, 0], [0, None]], [[1, None], [None, 2]], [[1, 2], [None] * 2]]
)
def test_the_smallest_tables(data):
    assert np.isfinite(complete(data).filled()).all()


def test_sparse_ratings_share_a_scale_and_keep_to_the_range(monkeypatch):
    monkeypatch.setattr(posteriors, "_LARGE", 0)
    monkeypatch.setattr(folds, "_ENOUGH", 600)
    truth, data = table((150, 300), noise=0.5, hidden=0.93)
    truth, seen = np.clip(np.round(3 + truth), 1, 5), ~np.isnan(data)
    steps = []
    stored = sparse.coo_array(truth * seen)
    result = complete(stored, value_range=(1, 5), progress=steps.append)
    assert result.validation.model.scaling == "shared"
    for fills in result.filled(), result.predict(*np.nonzero(~seen)):
        assert (fills.min(), fills.max()) == (1, 5)
    assert error(result.filled(), truth, data) < 0.8
    assert {step.split()[0] for step in steps} >= {"validating", "fitting"}


def test_a_range_bounds_the_fills_of_a_given_rank_and_no_entry():
    truth, data = table(noise=0)
    expected = np.where(np.isnan(data), np.maximum(truth, 0), truth)
    assert_allclose(complete(data, 2, value_range=(0, np.inf)).filled(), expected, atol=1e-9)


@pytest.mark.parametrize("ends", [(5, 1), (1, 1), (np.nan, 1), (1,), 3, "15"])
def test_a_bad_range_is_refused(ends):
    with pytest.raises(ValueError, match="two numbers, the lower one first"):
        complete(table()[1], value_range=ends)


def test_the_papers_methods_need_a_rank():
    with pytest.raises(ValueError, match="rgn needs a rank"):
        complete(table()[1], method="rgn")


def test_held_out_error():
    assert held_out_error(table()[1]).relative_error < 0.5


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    truth, data = table()
    frame = pd.DataFrame(data, columns=list("abcdefgh")).assign(site="north")
    frame.to_csv("in.csv", index=False)
    assert main(["solve", "in.csv", "--range", "-2", "2", "--out", "out.csv"]) == 0
    assert "with column means" in capsys.readouterr().out
    written = pd.read_csv("out.csv")
    assert (written.pop("site") == "north").all()
    assert np.abs(written.to_numpy()[np.isnan(data)]).max() == 2
    assert error(written.to_numpy(), truth, data) < 0.7
    assert main(["solve", "in.csv", "--range", "-2", "2", "--out", "out.npz"]) == 0
    with np.load("out.npz") as saved:
        estimate = ((saved["u"] * saved["s"]) @ saved["v"].T).clip(*saved["range"])
    assert_allclose(estimate[np.isnan(data)], written.to_numpy()[np.isnan(data)])

"""One direction that the data leaves open costs only the cells that it moves."""

import numpy as np
import pytest
from mcverify.properties.complete.determined_cells import plentiful_blocks
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from sklearn import datasets

from mcverify import complete
from mcverify.solver.iteration import Stop


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize("extra", ["constant", "independent", "both"])
def test_only_the_gaps_of_unrelated_columns_stay_empty(extra, unit, transposed):
    rng = np.random.default_rng(0)
    related = rng.standard_normal((40, 2)) @ rng.standard_normal((2, 12))
    columns = {"constant": np.full(40, 3.0), "independent": rng.standard_normal(40)}
    added = [unit * column for name, column in columns.items() if extra in (name, "both")]
    truth = np.column_stack([related, *added])
    gaps = rng.random(truth.shape) < 0.2
    open_cells = gaps & (np.arange(truth.shape[1]) >= 12)
    if transposed:
        truth, gaps, open_cells = truth.T, gaps.T, open_cells.T
    result = complete(np.where(gaps, np.nan, truth), 2 + len(added))
    assert (result.stop, result.converged) == (Stop.UNDETERMINED, False)
    assert_allclose(result.filled(), np.where(open_cells, np.nan, truth), atol=1e-7)
    assert_array_equal(result.is_determined(*np.indices(truth.shape)), ~open_cells)
    assert not (open_cells & (result.row_blocks == 0)[:, None] & (result.column_blocks == 0)).any()


def test_gaps_outside_every_block_are_filled_if_determined():
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((30, 2)) @ block_diag(rng.random((1, 4)), rng.random((1, 8)))
    data = np.where(rng.random(truth.shape) < 0.1, np.nan, truth)
    data[0] = [*truth[0, :2], *[np.nan] * 10]
    result = complete(data, 2)
    assert result.row_blocks[0] == -1
    truth[0, 4:] = np.nan
    assert_allclose(result.filled(), truth, atol=1e-8)
    assert list(result.is_determined(-30, [3, -1])) == [True, False]


def test_a_cell_that_moves_to_second_order_only_is_undetermined():
    """Row 0 and the last column both have an unknown share of the second direction."""
    rng = np.random.default_rng(0)
    left, right = rng.standard_normal((30, 2)), rng.standard_normal((20, 2))
    left[1:7, 1] = right[:6, 1] = 0
    data = left @ right.T
    data[0, 6:] = data[7:, -1] = np.nan
    assert not complete(data, 2).is_determined(0, 19)


@pytest.mark.parametrize(("name", "rank"), [("wine", 5), ("breast_cancer", 8)])
def test_columns_in_very_different_units_are_filled(name, rank):
    truth = getattr(datasets, f"load_{name}")().data
    gaps = np.random.default_rng(0).random(truth.shape) < 0.2
    result = complete(np.where(gaps, np.nan, truth), rank)
    assert result.stop is Stop.STATIONARY
    assert "give no rank" in result.status
    assert np.isfinite(result.filled()).all()


@pytest.mark.parametrize("seed", [795213983, 263], ids=["a cell moves little", "a faint probe"])
def test_chance_does_not_determine_cells_between_blocks(seed):
    table = plentiful_blocks(np.random.default_rng(seed), links=3)
    result = complete(table.data, 2)
    assert result.stop is Stop.UNDETERMINED
    assert_array_equal(np.isfinite(result.filled()), table.mask)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from mcverify import complete
from mcverify.completion.inputs import observe
from mcverify.solver.methods import METHODS


@pytest.mark.parametrize("method", METHODS)
def test_recovery(method, truth, data):
    before, seen = data.copy(), []
    result = complete(data, 2, method, observer=seen.append)
    assert result.converged is True
    assert result.residual <= 1e-12
    assert_allclose(result.to_dense(), truth, atol=1e-9)
    assert_array_equal(data, before)
    assert [iterate.index for iterate in seen] == list(range(result.iterations + 1))
    assert_array_equal(seen[-1].point.s, result.s)
    assert result.operations > result.iterations * np.isfinite(data).sum()
    assert (result.cg_iterations == 0) == (method == "rgd")


def test_every_form_of_input_gives_the_same_result(truth, data):
    rows, cols = np.nonzero(~np.isnan(data))
    coo = sparse.coo_array((truth[rows, cols], (rows, cols)), shape=data.shape)
    assert (coo.data == 0).any()
    twice = sparse.coo_array((np.tile(coo.data, 2), np.tile(coo.coords, 2)), shape=data.shape)
    expected = complete(data, 2).to_dense()
    for form in (
        data.tolist(),
        np.where(np.isnan(data), None, data).tolist(),
        np.asfortranarray(data, dtype=np.float32),
        np.ma.array(truth.astype(int), mask=np.isnan(data)),
        np.ma.masked_invalid(np.nan_to_num(data, nan=np.inf)),
        twice,
        sparse.csr_matrix(coo),
        *(coo.asformat(name) for name in ("coo", "csc", "lil", "dok")),
    ):
        assert_array_equal(complete(form, 2).to_dense(), expected)


def test_zeros_stored_on_diagonals_are_observed():
    seen = observe(sparse.dia_array(([[1, 0, 3], [9, 0, 5]], [0, 1]), shape=(3, 3)))
    assert_array_equal([seen.mask.offsets, seen.values], [[0, 1, 4, 5, 8], [1, 0, 0, 5, 3]])


@pytest.mark.parametrize("exponent", [-1000, 1000])
def test_scale_changes_no_digit(exponent, data):
    plain, scaled = complete(data, 2), complete(np.ldexp(data, exponent), 2)
    assert_array_equal(scaled.u, plain.u)
    assert_array_equal(scaled.s, np.ldexp(plain.s, exponent))


def test_predict(truth, data):
    result = complete(data, 2)
    for rows, cols in (3, 4), ([0, -1], [5, 39]), ([[1], [2]], [0, 1, 2]), ([], []):
        assert_allclose(result.predict(rows, cols), truth[rows, cols], atol=1e-9, strict=True)
    for rows, cause in ([50], "outside"), ([0.5], "integers"), ([1, 2, 3], "one column for each"):
        with pytest.raises(ValueError, match=cause):
            result.predict(rows, [0, 1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data": np.ones(4)}, "two-dimensional"),
        ({"data": np.ones((1, 4))}, "two rows"),
        ({"data": [[1, 2], [3]]}, "equal length"),
        ({"data": [["a", "b"], ["c", "d"]]}, "real numbers"),
        ({"data": np.eye(3) * 1j}, "real numbers"),
        ({"data": np.full((3, 3), np.nan)}, "no observed entry"),
        ({"data": sparse.coo_array((3, 3))}, "no observed entry"),
        ({"data": [[1, np.inf], [1, 1]]}, "row 0, column 1 is inf"),
        ({"data": sparse.coo_array([[1, 1], [np.nan, 1]])}, "row 1, column 0 is nan"),
        ({"data": sparse.coo_array(([1, 2], ([1, 1], [2, 2])))}, "both 1.0 and 2.0"),
        ({"data": sparse.csr_array(([1.0], [7], [0, 1, 1]), shape=(2, 3))}, "out of range"),
        ({"data": sparse.coo_array(([1.0], ([0], [0])), shape=(10**9, 5))}, "limit of 10,000,000"),
        (
            {"data": sparse.coo_array(([1.0], ([0], [0])), shape=(10**6, 10**6)), "rank": 100},
            "limit of 50,000,000",
        ),
        ({"data": np.full((3, 3), 1e308)}, "overflow"),
        *(({"rank": rank}, "from 1 to 2") for rank in (0, 3, 4, -1, 1.5, True, "1")),
        ({"method": "newton"}, "choose from .*rgd"),
        ({"seed": -1}, "seed"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"max_iterations": -1}, "max_iterations"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(ValueError, match=cause):
        complete(**{"data": np.ones((3, 3)), "rank": 1, **change})

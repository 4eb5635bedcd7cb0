import io
import tracemalloc
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from mcverify.completion.inputs import observe
from mcverify.datafiles import Hints, read_matrix
from mcverify.errors import UsageError

DENSE = np.array([[1, np.nan, 0], [np.nan, 4, np.nan]])
ROWS, COLS, VALUES = [0, 0, 1], [0, 2, 1], [1, 0, 4]


def assert_read(path, **hints):
    seen = observe(read_matrix(path, Hints(**hints)))
    assert seen.shape == (2, 3)
    assert_array_equal([seen.mask.rows, seen.mask.cols, seen.values], [ROWS, COLS, VALUES])


def test_dense_arrays(tmp_path):
    for array in DENSE, np.asfortranarray(DENSE, dtype=">f4"):
        np.save(tmp_path / "a.npy", array)
        assert_read(tmp_path / "a.npy")
    np.savez_compressed(tmp_path / "a.npz", DENSE)
    assert_read(tmp_path / "a.npz")


def test_named_arrays(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, rows=ROWS, cols=COLS, values=VALUES)
    assert_read(path)
    np.savez(path, x=DENSE, y=2 * DENSE)
    with pytest.raises(UsageError, match="--array"):
        read_matrix(path)
    assert_read(path, array="x")


@pytest.mark.parametrize("kind", ["coo", "csr", "csc", "bsr"])
def test_scipy_matrices_keep_their_zeros(kind, tmp_path):
    matrix = sparse.coo_array((VALUES, (ROWS, COLS))).asformat(kind)
    sparse.save_npz(tmp_path / "a.npz", matrix)
    assert_read(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"x": np.array([[1, None]])}, "pickled"),
        ({"x": DENSE * 1j}, "complex"),
        ({"x": np.ones(3)}, "two-dimensional"),
        ({"rows": ROWS, "cols": COLS, "values": VALUES, "shape": [2, 2]}, "out of range"),
        ({"rows": ROWS, "cols": COLS, "values": [1]}, "differ in shape"),
        ({"format": "csr", "shape": [1, 2], "data": [1], "indices": [5], "indptr": [0, 1]}, "< 2"),
        ({"format": "coo", "shape": [2, 10**12], "data": [1], "row": [0], "col": [0]}, "limit"),
    ],
)
def test_a_fault_is_named(arrays, cause, tmp_path):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(UsageError, match=cause):
        read_matrix(tmp_path / "a.npz")


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez_compressed)])
def test_truncation_anywhere(name, save, tmp_path):
    path = tmp_path / name
    save(path, DENSE)
    content = path.read_bytes()
    for size in range(0, len(content), 7):
        path.write_bytes(content[:size])
        with pytest.raises(UsageError, match="truncated"):
            read_matrix(path)


@pytest.mark.parametrize(("side", "cause"), [(10**6, "beyond the limit"), (9000, "truncated")])
def test_a_declared_size_takes_no_memory(side, cause, tmp_path):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
    np.lib.format.write_array_header_1_0(header, fields)
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    tracemalloc.start()
    try:
        for name in "a.npy", "a.npz":
            with pytest.raises(UsageError, match=cause):
                read_matrix(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_options_are_honoured_or_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.nan_to_num(DENSE, nan=-99.9).astype(np.float32))
    assert_read(tmp_path / "a.npy", missing=["-99.9"])
    for hints, option in ({"format": "list"}, "--format"), ({"missing": ["x"]}, "--missing"):
        with pytest.raises(UsageError, match=option):
            assert_read(tmp_path / "a.npy", **hints)

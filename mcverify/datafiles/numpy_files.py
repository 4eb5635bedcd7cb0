"""Reading .npy and .npz files. A header is checked before its array is allocated."""

import io
import math
import zipfile
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from mcverify.completion.labels import Labels
from mcverify.completion.limits import check_entries, check_shape
from mcverify.datafiles.entries import ENTRY_NAMES, named_entries, sparse_matrix
from mcverify.datafiles.model import Hints, Source
from mcverify.datafiles.packing import naming_damage
from mcverify.errors import UsageError

_COMPRESSED = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}
_LONGEST_ITEM = 16


def read_npy(stream: IO[bytes]) -> Source:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    with naming_damage(".npy"):
        matrix = _read_array(stream, size)
    check_shape(matrix.shape)
    return Source(matrix, Labels(), "NumPy array")


def read_npz(stream: IO[bytes], hints: Hints) -> Source:
    with naming_damage(".npz"), zipfile.ZipFile(stream) as archive:
        matrix, read_as = _Archive(archive).matrix(hints)
    check_shape(matrix.shape)
    return Source(matrix, Labels(first=hints.index_base or 0), read_as)


class _Archive:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]

    def matrix(self, hints: Hints) -> tuple[Any, str]:
        if not self._names:
            raise UsageError("the archive holds several files and no NumPy array: unpack it")
        name = hints.array or (self._names[0] if len(self._names) == 1 else None)
        if name in self._names:
            return self._read(name), f"NumPy array {name!r}"
        if name is None and {"format", "shape", "data"} <= set(self._names):
            return self._scipy_matrix(), "SciPy sparse matrix"
        for names in ENTRY_NAMES:
            if name is None and set(names) <= set(self._names):
                return self._entries(names, hints), f"NumPy arrays {', '.join(names)}"
        raise UsageError(
            f"the archive holds the arrays {self._names[:20]}: choose the matrix with --array, "
            "or store its entries as rows, cols and values"
        )

    def _read(self, name: str) -> NDArray[Any]:
        member = self._archive.getinfo(f"{name}.npy")
        with self._archive.open(member) as stream:
            return _read_array(stream, member.file_size, may_be_text=name == "format")

    def _shape(self) -> tuple[int, int]:
        return check_shape(tuple(self._read("shape").ravel()[:3].tolist()))

    def _entries(self, names: tuple[str, str, str], hints: Hints) -> Any:
        shape = self._shape() if "shape" in self._names else hints.shape
        arrays = {name: self._read(name) for name in names}
        return named_entries(arrays, shape, hints.index_base or 0)

    def _scipy_matrix(self) -> Any:
        """As `scipy.sparse.load_npz`, which checks neither sizes nor indices."""
        kind, shape = str(self._read("format").astype(str).item()), self._shape()
        if kind == "coo" and "coords" not in self._names:
            return self._entries(("row", "col", "data"), Hints())
        data = self._read("data")
        if kind == "coo":
            rows, cols = self._read("coords")
            return sparse_matrix(rows, cols, data, shape, base=0)
        if kind == "dia":
            return sparse.dia_array((data, self._read("offsets")), shape=shape)
        stored: Any = (data, self._read("indices"), self._read("indptr"))
        matrix = _COMPRESSED[kind](stored, shape=shape)
        matrix.check_format(full_check=True)
        return matrix


def _read_array(stream: IO[bytes], size: int, may_be_text: bool = False) -> NDArray[Any]:
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise UsageError(
            "the array holds pickled objects, which are never loaded: save it with dtype float"
        )
    if dtype.kind not in ("SU" if may_be_text else "biuf") or dtype.itemsize > _LONGEST_ITEM:
        raise UsageError(f"the array has type {dtype}: give real numbers, with NaN for a gap")
    count = math.prod(shape)
    check_entries(count, f"an array of shape {shape}", "save only the observed ones, as sparse")
    if (lacking := count * dtype.itemsize - (size - stream.tell())) > 0:
        raise UsageError(f"the file is truncated by {lacking:,} bytes: save or copy it again")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)

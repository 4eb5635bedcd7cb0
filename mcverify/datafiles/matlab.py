"""Reading MATLAB's .mat files, up to version 7. Only numeric variables are ever loaded."""

import struct
import zlib
from typing import IO, Any

from scipy.io.matlab import loadmat, matfile_version, whosmat

from mcverify.completion.labels import Labels
from mcverify.completion.limits import check_dense, check_shape
from mcverify.datafiles.entries import ENTRY_NAMES, named_entries
from mcverify.datafiles.model import Hints, Source
from mcverify.datafiles.packing import check_bytes, naming_damage
from mcverify.errors import UsageError

_NUMERIC = ("double", "single", "sparse", "logical", "int", "uint")
_HEADER, _COMPRESSED = 128, 15
_PIECE = 2**14  # unpacks to at most 17 MB


def read_mat(stream: Any, hints: Hints) -> Source:
    with naming_damage("a MATLAB file"):
        version = matfile_version(stream)[0]
        if version == 2:
            raise UsageError("the file has MATLAB's format 7.3: save it again with save -v7")
        if version == 1:
            _check_unpacked_size(stream)
        found = {n: (size, kind) for n, size, kind in whosmat(stream) if kind.startswith(_NUMERIC)}

        def load(name: str) -> Any:
            shape, kind = found[name]
            shape = check_shape(shape)
            if kind != "sparse":
                check_dense(shape, "save only the observed ones, as sparse")
            value: Any = loadmat(stream, variable_names=[name], spmatrix=False)[name]
            if value.dtype.kind not in "biuf":
                raise UsageError(f"{name!r} has type {value.dtype}: give real numbers")
            if getattr(value, "format", None) == "csc":
                value.check_format(full_check=True)
            return value

        matrices = [name for name, (shape, _) in found.items() if min(shape) > 1]
        name = hints.array or (matrices[0] if len(matrices) == 1 else None)
        if name is not None and name in found:
            return Source(load(name), Labels(first=1), f"MATLAB matrix {name!r}")
        spelled = {each.casefold(): each for each in found}
        for names in ENTRY_NAMES:
            if name is None and set(names) <= set(spelled):
                base = 1 if hints.index_base is None else hints.index_base
                vectors = {spelled[each]: load(spelled[each]).ravel() for each in names}
                read_as = f"MATLAB vectors {', '.join(vectors)}"
                return Source(
                    named_entries(vectors, hints.shape, base), Labels(first=base), read_as
                )
    held = f"the numeric variables {list(found)[:20]}: choose the matrix with --array, or"
    raise UsageError(
        f"the file holds {held if found else 'no numeric variable:'} save the matrix as a "
        "variable of its own, outside any struct or cell"
    )


def _check_unpacked_size(stream: IO[bytes]) -> None:
    """Each variable is compressed by itself, and its declared shape does not bound its bytes."""
    stream.seek(_HEADER - 2)
    order, size = "<" if stream.read(2) == b"IM" else ">", 0
    while len(tag := stream.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        end, unpacker = stream.tell() + length, zlib.decompressobj()
        while kind == _COMPRESSED and (piece := stream.read(min(_PIECE, end - stream.tell()))):
            check_bytes(size := size + len(unpacker.decompress(piece)))
        stream.seek(end)
    stream.seek(0)

"""Compressed files, whose size is measured before memory is taken for their content."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from mcverify.errors import UsageError

MAX_BYTES = 2**30  # of text, and of whatever is unpacked
CHUNK = 2**22
ZIP = b"PK\x03\x04"
_OPENERS: dict[tuple[bytes, ...], tuple[str, Callable[[IO[bytes]], Any]]] = {
    (b"\x1f\x8b",): ("gzip", gzip.open),
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): ("bzip2", bz2.open),
    (b"\xfd7zXZ\0",): ("xz", lzma.open),
}


def check_bytes(size: int, how: str = " when unpacked") -> None:
    if size > MAX_BYTES:
        raise UsageError(
            f"the file has at least {size:,} bytes{how}, beyond the limit of {MAX_BYTES:,}: "
            "save the matrix as .npy or .npz"
        )


def start_of(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(8)
    stream.seek(0)
    return start


def members(stream: IO[bytes]) -> list[str]:
    """The files in a zip archive, without those that macOS adds."""
    with naming_damage("a zip archive"), zipfile.ZipFile(stream) as archive:
        return [name for name in archive.namelist() if name[-1] != "/" and "__MACOSX" not in name]


def unpacked(stream: IO[bytes]) -> tuple[IO[bytes], str]:
    """The content and the name of its compression, if it has one."""
    start = start_of(stream)
    for signatures, (name, opener) in _OPENERS.items():
        if start.startswith(signatures):
            with naming_damage(f"compressed by {name}"), opener(stream) as content:
                return _measured(content), name
    if start.startswith(ZIP) and len(names := members(stream)) == 1 and names[0][-4:] != ".npy":
        with naming_damage("a zip archive"), zipfile.ZipFile(stream) as archive:
            check_bytes(archive.getinfo(names[0]).file_size)
            return _measured(archive.open(names[0])), "zip"
    return stream, ""


def _measured(content: IO[bytes]) -> IO[bytes]:
    while content.read(CHUNK):
        check_bytes(content.tell())
    content.seek(0)
    return io.BytesIO(content.read())


@contextmanager
def naming_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (UsageError, MemoryError):
        raise
    except ImportError as error:
        raise UsageError(
            f"reading {kind} needs the package {error.name}: pip install 'mcverify[data]'"
        ) from None
    # The libraries do not say which errors a damaged file raises, and there are many.
    except Exception as error:
        raise UsageError(
            f"the file is truncated, damaged or not {kind} ({str(error)[:200]}): "
            "save or copy it again"
        ) from None

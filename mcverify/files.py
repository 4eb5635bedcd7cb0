"""Atomic writing: a reader sees the old file or the new one, never a part."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from mcverify.errors import UsageError

_drafts: ContextVar[dict[Path, Path] | None] = ContextVar("drafts", default=None)


@contextmanager
def together() -> Iterator[None]:
    """Put the block's files in place only once all are written, so a full disk changes none."""
    if _drafts.get() is not None:
        yield
        return
    drafts: dict[Path, Path] = {}
    token = _drafts.set(drafts)
    try:
        yield
        for draft, path in drafts.items():
            draft.replace(path)
    finally:
        _drafts.reset(token)
        for draft in drafts:
            draft.unlink(missing_ok=True)


def latest_content(path: Path) -> Path | None:
    """Where to read `path` from: within `together` that may be a draft. None if it is no file."""
    drafts = [draft for draft, place in (_drafts.get() or {}).items() if place == path]
    if drafts:
        return drafts[-1]
    # Unlike Path.is_file, this is false for a name too long for the file system.
    return path if os.path.isfile(path) else None  # noqa: PTH113


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a stream whose content takes the place of `path` if the block ends without error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    with together():
        drafts = _drafts.get()
        assert drafts is not None
        with draft.open("xb") as stream:
            drafts[draft] = path
            with suppress(OSError):  # a private file stays private
                shutil.copymode(path, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode("utf-8", errors="backslashreplace"))


def require_writable(folder: Path, remedy: str = "choose another with --out") -> None:
    """Create `folder` and try it, so that a long run does not fail at its end."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise UsageError(
            f"cannot write to the folder {folder} ({error.strerror}): {remedy}"
        ) from None

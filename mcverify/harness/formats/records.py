"""Versioned, validated JSON files."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mcverify.errors import UsageError
from mcverify.files import write_text

MAX_BYTES = 256 * 2**20


class Record(BaseModel):
    """A piece of a stored file. Numbers are finite, so the JSON is strict."""

    model_config = ConfigDict(allow_inf_nan=False, populate_by_name=True)


class Document(Record):
    """A whole file, which names its format version under `schema`."""

    NEWEST: ClassVar[int] = 1
    version: int = Field(default=1, alias="schema")

    def write(self, path: Path, indent: int | None = None) -> None:
        content = self.model_dump(mode="json", by_alias=True)
        separators = (",", ": " if indent else ":")
        text = json.dumps(content, allow_nan=False, indent=indent, separators=separators)
        write_text(path, text + "\n")

    @classmethod
    def read(cls, path: Path) -> Self:
        content = _read_json(path)
        version = content.get("schema") if isinstance(content, dict) else None
        if not isinstance(version, int) or isinstance(version, bool):
            raise UsageError(f"{path} has no 'schema' number: give a file that mcverify wrote")
        if version < 1:
            raise UsageError(
                f"{path} has format {version}, but formats start at 1: give a file that mcverify "
                "wrote"
            )
        if version > cls.NEWEST:
            raise UsageError(
                f"{path} has format {version}, newer than the {cls.NEWEST} that this version "
                "reads: upgrade mcverify"
            )
        try:
            document = cls.model_validate(content)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(str(part) for part in first["loc"])
            raise UsageError(
                f"{path} is damaged or of another kind ({where}: {first['msg']}): "
                "check the path, or write the file again"
            ) from None
        for contradiction in document.contradictions():
            raise UsageError(f"{path} contradicts itself ({contradiction}): write it again")
        return document

    def contradictions(self) -> Iterator[str]:
        """What no run can have written, though each field is valid."""
        return iter(())


def _read_json(path: Path) -> object:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise UsageError(f"{path} is over the limit of {MAX_BYTES >> 20} MB: check the path")
        return json.loads(path.read_bytes())
    except OSError as error:
        raise UsageError(f"cannot read {path} ({error.strerror}): check the path") from None
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is cut short or not JSON ({error}): write it again") from None

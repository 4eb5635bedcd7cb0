"""Another project's settings, under `[tool.mcverify]` in its `pyproject.toml`."""

import os
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from mcverify.errors import UsageError
from mcverify.harness.claims.discovery import Catalogue, discover
from mcverify.harness.claims.solvers import LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE

_FILE = "pyproject.toml"
_EXPECTED = {
    "solver": 'a string such as "my_solver.py:solve"',
    "tolerance": f"a number from {TIGHTEST_TOLERANCE:g} to {LOOSEST_TOLERANCE:g}",
    "known": 'a table of IDs and reasons, such as {scaling = "Its cut-off is absolute."}',
    "baseline": "the path of a file",
    "claims": "a path, or a list of paths",
    "update-baseline": "true or false",
}


class Project(BaseModel):
    """What the file says. Once it is read, paths are relative to the current folder."""

    model_config = ConfigDict(extra="forbid", strict=True)

    solver: str | None = None
    tolerance: float | None = Field(default=None, ge=TIGHTEST_TOLERANCE, le=LOOSEST_TOLERANCE)
    known: dict[str, Annotated[str, StringConstraints(pattern=r"\S")]] = {}
    baseline: str | None = None
    claims: list[str] = []
    update_baseline: bool = Field(default=False, alias="update-baseline")

    def claim_paths(self, further: Sequence[str]) -> list[str]:
        return list(dict.fromkeys([*self.claims, *further]))

    def catalogue(self, further: Sequence[str]) -> Catalogue:
        return discover(paths=tuple(Path(path).resolve() for path in self.claim_paths(further)))


def read() -> Project:
    """The settings in the nearest `pyproject.toml`, here or in a folder above."""
    folders = [Path.cwd(), *Path.cwd().parents]
    path = next((folder / _FILE for folder in folders if (folder / _FILE).is_file()), None)
    table = _table(path) if path else None
    if path is None or table is None:
        return Project()
    try:
        return _located(Project.model_validate(table), path.parent)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        if key in _EXPECTED:
            raise UsageError(f"{path}: tool.mcverify.{key} must be {_EXPECTED[key]}") from None
        raise UsageError(
            f"{path}: tool.mcverify has no setting {key!r}: choose from {', '.join(_EXPECTED)}"
        ) from None


def _table(path: Path) -> dict[str, Any] | None:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        # A file that does not mention mcverify is not ours to find fault with.
        table = tomllib.loads(text).get("tool", {}).get("mcverify") if "mcverify" in text else None
    except (tomllib.TOMLDecodeError, AttributeError) as error:
        raise UsageError(f"{path} is not valid TOML ({error}): mend it") from None
    if table is not None and not isinstance(table, dict):
        raise UsageError(f"{path}: tool.mcverify must be a table: write [tool.mcverify]")
    if table and isinstance(table.get("claims"), str):
        table["claims"] = [table["claims"]]
    return table


def _located(project: Project, root: Path) -> Project:
    def from_here(path: str) -> str:
        return path if Path(path).is_absolute() else os.path.relpath(root / path)

    source, _, name = (project.solver or "").rpartition(":")
    if source.endswith(".py"):
        project.solver = f"{from_here(source)}:{name}"
    project.baseline = project.baseline and from_here(project.baseline)
    project.claims = [from_here(path) for path in project.claims]
    # The project's own packages can then be imported without being installed.
    folders = [str(folder) for folder in (root, root / "src") if folder.is_dir()]
    sys.path += [folder for folder in folders if folder not in sys.path]
    return project

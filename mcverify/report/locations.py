"""Names of pages and paths of saved cases, made from strings that cannot be trusted as paths."""

import re
import shlex
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from mcverify.files import latest_content
from mcverify.harness.formats.results import WorstCase


def unique_slugs(names: Iterable[str]) -> list[str]:
    """One slug per name, safe in a path and a URL, and distinct even where case is ignored."""
    slugs, taken = [], set()
    for name in names:
        slug = stem = re.sub(r"[^A-Za-z0-9._-]", "_", name)[:80] or "_"
        copy = 1
        while slug.lower() in taken:
            copy += 1
            slug = f"{stem}-{copy}"
        taken.add(slug.lower())
        slugs.append(slug)
    return slugs


def page_names(prefix: str, names: Iterable[str]) -> list[str]:
    return [f"{prefix}-{slug}.html" for slug in unique_slugs(names)]


def case_file(folder: Path, worst: WorstCase) -> Path | None:
    """Where to read the saved case, or None unless it is a file inside `folder`."""
    relative = Path(worst.file)
    if relative.anchor or ".." in relative.parts or not worst.file.isprintable():
        return None
    return latest_content(folder / relative)


def case_link(folder: Path, worst: WorstCase) -> str | None:
    """The saved case's address from a page."""
    return quote(Path(worst.file).as_posix()) if case_file(folder, worst) else None


def replay_command(folder: Path, worst: WorstCase, solver: str) -> str | None:
    if case_link(folder, worst) is None:
        return None
    path = str(folder / worst.file)
    options = [] if solver == "reference" else ["--solver", solver]
    return shlex.join(
        ["mcverify", "replay", f"./{path}" if path.startswith("-") else path, *options]
    )

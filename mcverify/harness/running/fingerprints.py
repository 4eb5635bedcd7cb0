"""Digests of the code behind a result, so that work is never mixed across changes to it."""

import functools
import hashlib
import importlib
import sys
import sysconfig
from collections.abc import Iterator
from importlib.metadata import distributions, version
from pathlib import Path

_OWN_PACKAGES = ("mcverify", "mcverify.lemmas", "mcverify.properties")
_NUMERICAL = ("numpy", "scipy", "hypothesis", "z3-solver", "python-flint")
_INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


def digest(*parts: str | bytes) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def file_digest(path: str | Path) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return "unreadable"


def code_fingerprint(solver: str) -> str:
    """mcverify, its data, its numerical libraries and the loaded solver. No path enters it."""
    files = sorted({file_digest(path) for path in _own_files()})
    return digest(*files, *map(version, _NUMERICAL), *map(file_digest, _solver_files(solver)))


def installation_fingerprint() -> str:
    """Python and every installed package, any of which a solver may use."""
    return digest(sys.version, *sorted({f"{one.name} {one.version}" for one in distributions()}))


def loaded_sources() -> dict[str, str]:
    """The modules in use that no installer manages, each as it was when first seen."""
    files = (
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    )
    return {
        file: _first_digest(file)
        for file in files
        if isinstance(file, str) and not file.startswith(_INSTALLED)
    }


_first_digest = functools.cache(file_digest)


def _own_files() -> Iterator[Path]:
    for package in _OWN_PACKAGES:
        folder = Path(importlib.import_module(package).__path__[0])
        yield from (path for path in folder.rglob("*") if path.suffix in (".py", ".json"))


def _solver_files(solver: str) -> list[Path]:
    source = solver.rpartition(":")[0]
    if source.endswith(".py"):
        return [Path(source)]
    file = getattr(sys.modules.get(source.partition(".")[0]), "__file__", None)
    if file is None:
        return []
    return (
        sorted(Path(file).parent.rglob("*.py")) if Path(file).stem == "__init__" else [Path(file)]
    )

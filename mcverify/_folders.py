"""Users' files as modules, under names that clash with none and that any process can import.

A name spells out the file's folder: `mcverify._folders.%2Fhome%2Fme.als`. A spawned process that
is asked for it imports this module first, and so learns how to find the rest.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from urllib.parse import quote, unquote

__path__: list[str] = []  # makes this module a package


def package_name(folder: Path) -> str:
    return f"{__name__}.{_without_dots(str(folder))}"


def module_name(path: Path) -> str:
    return f"{package_name(path.parent)}.{_without_dots(path.stem)}"


def _without_dots(text: str) -> str:
    return quote(text, safe="", errors="surrogatepass").replace(".", "%2E")


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(f"{__name__}."):
            return None
        parts = name.removeprefix(f"{__name__}.").split(".")
        folder, *inside = (unquote(part, errors="surrogatepass") for part in parts)
        if not inside:
            package = ModuleSpec(name, None, is_package=True)
            package.submodule_search_locations = [folder]
            return package
        # Python's own finder has been asked first, and cannot read a quoted name.
        file = Path(folder, *inside[:-1], f"{inside[-1]}.py")
        return spec_from_file_location(name, file) if file.is_file() else None


sys.meta_path.append(_Finder)

"""Finding claims: each module under `lemmas/` or `properties/`, except `_helpers`.

The steps of the proof of `name.py` are in `name_proof.py`, beside it.
"""

import functools
import importlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mcverify import _folders
from mcverify.errors import UsageError
from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.steps import BaseProof
from mcverify.harness.formats.results import PROPERTIES

PACKAGES = ("mcverify.lemmas", "mcverify.properties")
_PROOF = "_proof"


@dataclass(frozen=True)
class Catalogue:
    """Claims in the paper's order, and the modules that failed to load, with their errors."""

    claims: list[BaseClaim]
    broken: dict[str, str]

    def select(self, wanted: Sequence[str]) -> "Catalogue":
        """Those named by number, module or folder; all if none is named."""
        if not wanted:
            return self
        keys = {_key(word): word for word in wanted}
        names = {
            c.module: {_key(c.id), _key(c.topic), _key(c.folder.name), *c.module.split(".")[1:]}
            for c in self.claims
        }
        names |= {module: set(module.split(".")[1:]) for module in self.broken}
        unknown = [word for key, word in keys.items() if all(key not in n for n in names.values())]
        if unknown:
            hint = f" ({', '.join(self.broken)} failed to load)" if self.broken else ""
            raise UsageError(f"unknown claim {unknown[0]!r}{hint}: `mcverify list` shows the IDs")
        return Catalogue(
            [claim for claim in self.claims if names[claim.module] & keys.keys()],
            {module: why for module, why in self.broken.items() if names[module] & keys.keys()},
        )

    def by_id(self, reasons: Mapping[str, str]) -> dict[str, str]:
        """The same reasons, under the ID of each claim that their keys name."""
        return {c.id: why for word, why in reasons.items() for c in self.select([word]).claims}


@functools.cache
def discover(packages: tuple[str, ...] = PACKAGES, paths: tuple[Path, ...] = ()) -> Catalogue:
    """The claims in these packages, and in the user's own files and folders."""
    claims: dict[str, BaseClaim] = {}
    broken = {}
    modules = [name for package in packages for name in _modules(package)]
    for module in dict.fromkeys(modules + [name for path in paths for name in _own_modules(path)]):
        try:
            claim = load_claim(module)
        except (Exception, SystemExit) as error:
            broken[module] = f"{type(error).__name__}: {error}"
            continue
        if claims.setdefault(claim.id, claim) is not claim:
            broken[module] = f"the ID {claim.id} is already that of {claims[claim.id].module}"
    return Catalogue(sorted(claims.values(), key=_paper_order), broken)


def load_claim(module: str) -> BaseClaim:
    loaded = importlib.import_module(module)
    claim = getattr(loaded, "claim", None)
    if not isinstance(claim, BaseClaim) or not claim.checks:
        raise TypeError("it needs a `claim` with checks; start a helper's name with an underscore")
    claim.module, claim.folder = module, Path(loaded.__file__ or "").parent
    if Path(claim.folder, f"{claim.name}{_PROOF}.py").exists():
        claim.proof = _load_proof(module + _PROOF)
    return claim


def _load_proof(module: str) -> BaseProof:
    """A proof that does not load is an error of its own, and leaves the claim's checks to run."""
    try:
        proof = getattr(importlib.import_module(module), "proof", None)
    except (Exception, SystemExit) as error:
        return BaseProof(broken=f"{type(error).__name__}: {error}")
    if isinstance(proof, BaseProof) and proof.steps:
        return proof
    return BaseProof(broken="it needs a `proof` with steps")


def _modules(package: str) -> Iterator[str]:
    # Not pkgutil, which silently passes over a folder that has no `__init__.py`.
    root = Path(importlib.import_module(package).__path__[0])
    for path in sorted(root.rglob("[!_]*.py")):
        parts = path.relative_to(root).with_suffix("").parts
        proved = path.with_stem(path.stem.removesuffix(_PROOF))
        if proved != path and proved.exists():
            continue
        if not any("." in part for part in parts):  # such as editors' hidden copies
            yield ".".join([package, *parts])


def _own_modules(path: Path) -> list[str]:
    if path.is_dir():
        names = list(_modules(_folders.package_name(path)))
    else:
        names = [_folders.module_name(path)] if path.is_file() and path.suffix == ".py" else []
    if not names:
        raise UsageError(f"no claims at {path}: give a Python file, or a folder that holds some")
    return names


def _key(word: str) -> str:
    return word.lower().replace("-", "_")


def _paper_order(claim: BaseClaim) -> tuple[bool, str, int]:
    section, _, number = claim.id.partition(".")
    if number.isdigit():
        return False, section, int(number)
    return True, f"{claim.topic == PROPERTIES} {claim.name}", 0

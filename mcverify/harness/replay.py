"""Running one saved case again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mcverify.errors import Inadmissible, UsageError
from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.bounds import Bound
from mcverify.harness.claims.discovery import Catalogue
from mcverify.harness.claims.subjects import subject_of
from mcverify.harness.evidence.sampled import Sampled
from mcverify.harness.evidence.search import Search
from mcverify.harness.formats.cases import SavedCase


def replay(saved: SavedCase, path: Path, catalogue: Catalogue, solver: str) -> Bound | None:
    """Evaluate the case with today's check and the given solver."""
    claim = _claim_of(saved, path, catalogue)
    check = claim.check(saved.check)
    subject = claim.subject(subject_of(solver, saved.tolerance))
    if subject is None:
        raise UsageError(f"claim {claim.id} does not apply to {solver}: give another --solver")
    try:
        with threadpool_limits(1), np.errstate(all="ignore"):
            return check.replay(claim.id, saved, path, subject)
    except Inadmissible as error:
        raise UsageError(f"{path}: {error}; save it again with `verify`") from None


def arrays_of(saved: SavedCase, path: Path, catalogue: Catalogue, solver: str) -> dict[str, Any]:
    """The case as named arrays, for a debugger: `matrix` and `mask`, where it has them."""
    claim = _claim_of(saved, path, catalogue)
    check = claim.check(saved.check)
    if isinstance(check, Search):
        return dict(_flattened(saved.case(check.cases, path)))
    if isinstance(check, Sampled) and saved.trial:
        trial = check.trial(claim.id, saved.trial, "verify")
        # The trial notes its data before it calls the solver, which may well raise.
        with suppress(Exception), np.errstate(all="ignore"):
            check.evaluate(trial, claim.subject(subject_of(solver, saved.tolerance)))
        if trial.case is not None:
            return dict(_flattened(trial.case))
    raise UsageError(f"{path} holds no single matrix to save: replay it without --save")


def _flattened(case: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    names = [field.name for field in fields(case)]
    for name in dict.fromkeys([*names, "matrix", "rank"]):
        value = getattr(case, name, None)
        if is_dataclass(value):
            yield from _flattened(value, f"{prefix}{name}_")
        elif isinstance(value, np.ndarray | np.generic | int | float | str):
            yield prefix + name, value


def _claim_of(saved: SavedCase, path: Path, catalogue: Catalogue) -> BaseClaim:
    for claim in catalogue.claims:
        names = [check.name for check in claim.all_checks]
        if claim.id == saved.claim and saved.check in names:
            return claim
    raise UsageError(
        f"{path} is for check {saved.check!r} of claim {saved.claim!r}, which this version lacks: "
        "use the version that wrote it"
    )

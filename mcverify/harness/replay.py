"""Running one saved case again."""

from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mcverify.errors import Inadmissible, UsageError
from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.bounds import Bound
from mcverify.harness.claims.discovery import Catalogue
from mcverify.harness.claims.subjects import load_solver
from mcverify.harness.formats.cases import SavedCase


def replay(saved: SavedCase, path: Path, catalogue: Catalogue, solver: str) -> Bound | None:
    """Evaluate the case with today's check and the given solver."""
    claim = _claim_of(saved, path, catalogue)
    check = claim.check(saved.check)
    subject = claim.subject(load_solver(solver))
    if subject is None:
        raise UsageError(f"claim {claim.id} does not apply to {solver}: give another --solver")
    try:
        with threadpool_limits(1), np.errstate(all="ignore"):
            return check.replay(claim.id, saved, path, subject)
    except Inadmissible as error:
        raise UsageError(f"{path}: {error}; save it again with `verify`") from None


def _claim_of(saved: SavedCase, path: Path, catalogue: Catalogue) -> BaseClaim:
    for claim in catalogue.claims:
        names = [check.name for check in claim.all_checks]
        if claim.id == saved.claim and saved.check in names:
            return claim
    raise UsageError(
        f"{path} is for check {saved.check!r} of claim {saved.claim!r}, which this version lacks: "
        "use the version that wrote it"
    )

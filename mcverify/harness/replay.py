"""Running one saved case again."""

from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mcverify.errors import Inadmissible, UsageError
from mcverify.harness.casefiles import SavedCase
from mcverify.harness.claim import Claim
from mcverify.harness.discovery import Catalogue
from mcverify.harness.montecarlo import Outcome, run_trial
from mcverify.harness.search import judge_case
from mcverify.harness.subjects import load_solver


def replay(saved: SavedCase, path: Path, catalogue: Catalogue, solver: str) -> Outcome:
    """Evaluate the case with today's check and the given solver."""
    claim = _claim_of(saved, path, catalogue)
    check = claim.check(saved.check)
    subject = claim.subject(load_solver(solver))
    if subject is None:
        raise UsageError(f"claim {claim.id} does not apply to {solver}: give another --solver")
    try:
        with threadpool_limits(1), np.errstate(all="ignore"):
            if check.cases is None:
                if saved.trial is None:
                    raise UsageError(f"{path} names no trial: save it again with `verify`")
                return run_trial(claim, check, subject, saved.trial, "verify")
            case = saved.case(check.cases, path)
            return Outcome.of(judge_case(check, check.cases, case, subject))
    except Inadmissible as error:
        raise UsageError(f"{path}: {error}; save it again with `verify`") from None


def _claim_of(saved: SavedCase, path: Path, catalogue: Catalogue) -> Claim:
    for claim in catalogue.claims:
        if claim.id == saved.claim and any(check.name == saved.check for check in claim.checks):
            return claim
    raise UsageError(
        f"{path} is for check {saved.check!r} of claim {saved.claim!r}, which this version lacks: "
        "use the version that wrote it"
    )

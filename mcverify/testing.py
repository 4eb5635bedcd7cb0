"""One pytest test for each claim that applies to a solver. This module needs pytest."""

import copy
import inspect
import os
import shlex
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import FrameType

import pytest

from mcverify.errors import UsageError
from mcverify.harness import project
from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.discovery import Catalogue
from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.claims.solvers import LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE
from mcverify.harness.claims.steps import BaseProof
from mcverify.harness.claims.subjects import Solve, load_solver, register
from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.results import TOLERANCE, CheckResult
from mcverify.harness.runner import Verified, command, verify
from mcverify.harness.running.workers import InProcess
from mcverify.solver import Pipeline

__all__ = ["ClaimTest", "parametrize_with_claims"]


@dataclass(frozen=True)
class ClaimTest:
    """Call it to run one claim's checks, with their controls, in this process."""

    claim: BaseClaim
    settings: Settings
    spec: str | None  # names the solver on a command line, if anything can

    def __call__(self) -> None:
        __tracebackhide__ = True
        claim = copy.copy(self.claim)
        claim.figures = []  # they carry no verdict
        claim.proof = BaseProof()  # nor do its steps
        verified = verify(Catalogue([claim], {}), self.settings, InProcess())
        if verified.results.partial:
            raise KeyboardInterrupt
        (result,) = verified.results.claims
        unmet = [check for check in result.deciding if check.verdict != "pass"]
        if result.known_failure:
            pytest.xfail(" ".join(dict.fromkeys(check.known for check in unmet)))
        if unmet:
            lines = [line for check in unmet for line in self._explain(check, verified)]
            pytest.fail("\n".join([*lines, *self._repeat()]), pytrace=False)
        if result.reason:
            warnings.warn(f"{result.id}: {result.reason}", stacklevel=2)

    def __repr__(self) -> str:
        return f"<{self.claim.id} on {self.settings.solver}>"

    def _explain(self, check: CheckResult, verified: Verified) -> Iterator[str]:
        yield f"{self.claim.id} {self.claim.title}, {check.name}: {check.verdict}. {check.reason}"
        yield f"  {check.description}"
        if check.traceback:
            yield check.traceback
        if check.worst:
            folder = Path(tempfile.mkdtemp(prefix="mcverify-"))
            file = folder / Path(check.worst.file).name
            verified.cases[check.worst.file].write(file)
            words = ["mcverify", "replay", str(file), "--solver", self.spec or "FILE.py:NAME"]
            yield f"  Replay this case: {shlex.join(words)}"

    def _repeat(self) -> Iterator[str]:
        if self.spec:
            settings = replace(self.settings, solver=self.spec)
            yield f"Run the claim again: {command([self.claim.id], settings)}"
        elif test := os.environ.get("PYTEST_CURRENT_TEST"):
            yield f"Run the claim again: {shlex.join(['pytest', test.rpartition(' ')[0]])}"


def parametrize_with_claims(
    solver: Solve | Pipeline | str,
    ids: Sequence[str] | str = (),
    *,
    profile: str = "quick",
    seed: int = 0,
    tolerance: float | None = None,
    known: Mapping[str, str] | None = None,
    claims: Sequence[str] | str = (),
) -> pytest.MarkDecorator:
    """Decorate `def test_solver(check): check()` to get one test for each applicable claim.

    A claim that fails, is inconclusive or meets an error fails its test. One that is listed as
    known is an expected failure.

    Args:
        solver: A function `solve(observed, rank, rng)`, a `Pipeline`, or what `--solver` takes.
        ids: The claims to run, as on the command line. The default is all.
        profile: "quick", "standard" or "deep".
        seed: For the cases. The same seed gives the same ones.
        tolerance: The relative error up to which an answer counts as exact.
        known: Claims that the solver is known to fail, by ID, each with its reason.
        claims: Files or folders with claims of your own.

    Without the last three, those under `[tool.mcverify]` in your `pyproject.toml` apply.
    """
    own = project.read()
    tolerance = own.tolerance or TOLERANCE if tolerance is None else tolerance
    if not TIGHTEST_TOLERANCE <= tolerance <= LOOSEST_TOLERANCE:
        raise UsageError(f"give a tolerance from {TIGHTEST_TOLERANCE:g} to {LOOSEST_TOLERANCE:g}")
    paths = [claims] if isinstance(claims, str) else claims
    everything = own.catalogue(paths)
    if profile not in PROFILES:
        raise UsageError(f"unknown profile {profile!r}: choose from {', '.join(PROFILES)}")
    here = inspect.currentframe()
    spec = solver if isinstance(solver, str) else _spec_of(solver, here.f_back if here else None)
    settings = Settings(
        PROFILES[profile],
        seed,
        solver if isinstance(solver, str) else register(solver),
        tolerance,
        everything.by_id(own.known if known is None else known),
        own.claim_paths(paths),
    )
    catalogue = everything.select([ids] if isinstance(ids, str) else ids)
    for module, why in catalogue.broken.items():
        raise UsageError(f"the module {module} did not load ({why}): reinstall mcverify")
    subject = load_solver(settings.solver)
    tests = [
        pytest.param(ClaimTest(claim, settings, spec), id=claim.id, marks=_marks(claim, settings))
        for claim in catalogue.claims
        if claim.subject(subject) is not None
    ]
    if not tests:
        raise UsageError("none of these claims applies to a function: choose 'properties'")
    return pytest.mark.parametrize("check", tests)


def _marks(claim: BaseClaim, settings: Settings) -> list[pytest.MarkDecorator]:
    if any(check.runs_in(settings.profile) for check in claim.checks):
        return []
    return [pytest.mark.skip(reason="only a larger profile runs this claim's checks")]


def _spec_of(solver: object, caller: FrameType | None) -> str | None:
    """`file.py:name`, if the calling module has a name for the solver."""
    names = caller.f_globals if caller else {}
    name = next((name for name, value in names.items() if value is solver), None)
    return f"{names['__file__']}:{name}" if name and names.get("__file__") else None

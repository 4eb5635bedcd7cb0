import copy
import sys

import pytest

from mcverify.harness.claims.discovery import Catalogue, discover
from mcverify.harness.claims.subjects import load_solver, register
from mcverify.harness.evidence.job import Settings
from mcverify.harness.runner import verify
from mcverify.harness.running.workers import InProcess


@pytest.fixture(autouse=True)
def _own_search_path(monkeypatch):
    """Loading a solver extends `sys.path`, and relative specs are cached by their text."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    load_solver.cache_clear()


@pytest.fixture
def run():
    """The results of the named properties, without their figures, for a solver or a spec."""

    def results(solver, *ids, workers=None, **options):
        claims = [copy.copy(c) for c in discover(("mcverify.properties",)).select(ids).claims]
        for claim in claims:
            claim.figures = []
        settings = Settings(
            solver=solver if isinstance(solver, str) else register(solver), **options
        )
        return verify(Catalogue(claims, {}), settings, workers or InProcess()).results

    return results

"""One module per experiment, each with `plan(settings) -> Plan[Study]`; `_helpers` are skipped."""

import importlib
import pkgutil
from collections.abc import Sequence

from mcverify.errors import UsageError
from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.studies import Study
from mcverify.harness.running.scheduling import Plan


def select(wanted: Sequence[str]) -> list[str]:
    """The named experiments, or all of them."""
    modules = (found.name for found in pkgutil.iter_modules(__path__))
    known = [name.replace("_", "-") for name in modules if not name.startswith("_")]
    for name in wanted:
        if name not in known:
            raise UsageError(f"unknown experiment {name!r}: choose from {', '.join(known)}")
    return list(dict.fromkeys(wanted)) or known


def plan(name: str, settings: Settings) -> Plan[Study]:
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    study: Study = yield from module.plan(settings)
    study.command = (
        f"mcverify experiments {name} --profile {settings.profile.name} --seed {settings.seed}"
    )
    return study

"""The project's tasks: `nox -s verify`, `nox -s tests` and so on; `nox -l` lists them.

Without nox, `python noxfile.py -s verify` first installs it under `.nox/`.
"""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
# The matrices are small, so further BLAS threads only wait for each other.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
LATEST, BASELINE = "reports/latest", "reports/baseline.json"


def run_with_own_nox() -> int:
    home = ROOT / ".nox" / "nox"
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    ready = home / "ready"
    if not ready.exists():
        for command in (
            [sys.executable, "-m", "venv", "--clear", str(home)],
            [str(python), "-m", "pip", "install", "-q", "--disable-pip-version-check", "nox"],
        ):
            if subprocess.call(command):
                sys.exit("Could not install nox: mend the error above, or install nox yourself.")
        ready.touch()
    return subprocess.call([str(python), "-m", "nox", "-f", __file__, *sys.argv[1:]])


if __name__ == "__main__" and importlib.util.find_spec("nox") is None:
    sys.exit(run_with_own_nox())

import nox  # noqa: E402

nox.needs_version = ">=2025.2.9"
nox.options.reuse_venv = "yes"
nox.options.sessions = ["lint", "types", "tests", "verify"]


def install(session: nox.Session, *arguments: str) -> None:
    """Install, unless `--no-venv` is given or pyproject.toml is as it was at the last install."""
    if session.venv_backend == "none":
        return
    stamp = Path(session.virtualenv.location) / "installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    # With `--no-install` nothing is run, and the stamp must not claim otherwise.
    if session.run_install("python", "-c", "", silent=True, log=False) is not None:
        session.install(*arguments)
        stamp.write_text(wanted)


@nox.session
def verify(session: nox.Session) -> None:
    """Check the paper's claims. Arguments after `--` go to `mcverify verify`."""
    install(session, "-e", ".")
    session.run("mcverify", "verify", *session.posargs)


@nox.session
def regress(session: nox.Session) -> None:
    """Verify, then compare with the baseline. Arguments after `--` go to `mcverify verify`."""
    install(session, "-e", ".")
    # The comparison says what went wrong, so it runs after a failure too.
    session.run("mcverify", "verify", *session.posargs, "--out", LATEST, success_codes=[0, 1, 3])
    session.run("mcverify", "compare", BASELINE, LATEST, "--out", LATEST)


@nox.session
def baseline(session: nox.Session) -> None:
    """Verify and, if all passes, make that run the baseline. Arguments are as for `verify`."""
    install(session, "-e", ".")
    session.run("mcverify", "verify", *session.posargs, "--out", LATEST)
    draft = shutil.copy(Path(LATEST) / "results.json", f"{BASELINE}.tmp")
    Path(draft).replace(BASELINE)


@nox.session
def experiments(session: nox.Session) -> None:
    """Run the paper's experiments. Arguments after `--` go to `mcverify experiments`."""
    install(session, "-e", ".")
    session.run("mcverify", "experiments", *session.posargs)


@nox.session
def bench(session: nox.Session) -> None:
    """Measure speed and memory. Arguments after `--` go to pytest."""
    install(session, "-e", ".[test]")
    session.run("pytest", "tests/benchmarks", *session.posargs, env=ONE_THREAD)


@nox.session
def tests(session: nox.Session) -> None:
    """Test mcverify itself. Arguments after `--` go to pytest."""
    install(session, "-e", ".[test]")
    session.run("pytest", *session.posargs, env=ONE_THREAD)


@nox.session
def lint(session: nox.Session) -> None:
    """Check style, formatting and the direction of imports."""
    install(session, *nox.project.load_toml()["project"]["optional-dependencies"]["lint"])
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("lint-imports")


@nox.session
def types(session: nox.Session) -> None:
    """Check the type annotations."""
    install(session, "-e", ".[types]")
    session.run("mypy", *session.posargs)


if __name__ == "__main__":
    nox.main()

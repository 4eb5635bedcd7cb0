"""The project's tasks: `nox -s verify`, `nox -s tests` and so on; `nox -l` lists them.

Without nox, `python noxfile.py -s verify` first installs it under `.nox/`.
"""

import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
# The matrices are small, so further BLAS threads only wait for each other.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
LATEST, BASELINE = "reports/latest", "reports/baseline.json"
# Each pytest process loads the libraries anew, so more than a few gain little.
PARALLEL = ["-n", "logical", "--maxprocesses", "4", "--dist", "worksteal"]
OLDEST_PYTHON = (3, 11)


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run_with_own_nox() -> int:
    home = ROOT / ".nox" / "nox"
    python = python_in(home)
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


def installed_pythons() -> dict[tuple[int, ...], Path]:
    """The released CPythons on the PATH and in pyenv that can make an environment, by version."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *sorted(pyenv.glob("versions/*/bin"))]
    candidates = [
        path
        for folder in folders
        if folder != pyenv / "shims"  # slow to start, and they fail unless selected
        for path in sorted(folder.glob("python*"))
        if re.fullmatch(r"python(3(\.\d+)?)?(\.exe)?", path.name)
    ]
    probe = "import ensurepip, sys; print(sys.implementation.name, *sys.version_info[:4])"
    found: dict[tuple[int, ...], Path] = {}
    for path in dict.fromkeys(path.resolve() for path in [Path(sys.executable), *candidates]):
        try:
            answer = subprocess.run([path, "-c", probe], capture_output=True, timeout=30).stdout
        except (OSError, subprocess.TimeoutExpired):
            continue
        if version := re.fullmatch(rb"cpython (\d+) (\d+) (\d+) final\s*", answer):
            found.setdefault(tuple(map(int, version.groups())), path)
    return found


def fresh_environment(session: nox.Session, base: Path) -> Path:
    """The Python of a new environment. One that was reused would keep its library versions."""
    home = ROOT / ".nox" / session.name
    session.run(base, "-m", "venv", "--clear", home)
    return python_in(home)


def run_tests_with(session: nox.Session, python: Path) -> None:
    session.run(python.with_stem("pytest"), *PARALLEL, *session.posargs, env=ONE_THREAD)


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
def mutation(session: nox.Session) -> None:
    """Measure `regress` on random mutants of the source. `-- --help` lists the options."""
    install(session, "-e", ".[mutation]")
    session.run("python", "-m", "tools.mutation", *session.posargs, env=ONE_THREAD)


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
    session.run("pytest", *PARALLEL, *session.posargs, env=ONE_THREAD)


@nox.session(python=False)
def newest(session: nox.Session) -> None:
    """Test on the newest Python found, with the newest libraries. Arguments are as for `tests`."""
    running = sys.version_info[:3]
    version, base = max({running: Path(sys.executable), **installed_pythons()}.items())
    if version[:2] == running[:2]:
        session.warn(
            f"Found no Python newer than {running[0]}.{running[1]} on the PATH or in pyenv, "
            "so that one is tested with the newest libraries."
        )
    python = fresh_environment(session, base)
    session.run(python, "-m", "pip", "install", "-e", ".[test]", silent=True)
    run_tests_with(session, python)


@nox.session(python=False)
def lowest(session: nox.Session) -> None:
    """Test on the lowest Python and libraries allowed. Arguments are as for `tests`."""
    bases = [path for version, path in installed_pythons().items() if version[:2] == OLDEST_PYTHON]
    if not bases:
        session.error(
            "Found no Python {}.{}: install it, or add it to PATH.".format(*OLDEST_PYTHON)
        )
    python = fresh_environment(session, bases[0])
    session.run(python, "-m", "pip", "install", "uv", silent=True)
    lowest_direct = ["--python", python, "--resolution", "lowest-direct"]
    session.run(python, "-m", "uv", "pip", "install", *lowest_direct, "-e", ".[test]", silent=True)
    run_tests_with(session, python)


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

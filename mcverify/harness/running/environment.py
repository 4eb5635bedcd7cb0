"""What a run ran on."""

import platform
import subprocess
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from threadpoolctl import threadpool_info

NO_CHECKOUT = "not a checkout"
_PACKAGES = ("mcverify", "numpy", "scipy", "hypothesis", "statsmodels", "z3-solver")


def describe_environment() -> dict[str, str]:
    blas = {f"{one['internal_api']} {one['version']}" for one in threadpool_info()}
    return {
        **{package: _version(package) for package in _PACKAGES},
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "blas": ", ".join(sorted(blas)) or "unknown",
        "commit": _commit(),
    }


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"


def _commit() -> str:
    """The commit of mcverify's own checkout, not of a project that it is installed in."""
    root = Path(__file__).parents[3]
    if not (root / ".git").exists():
        return NO_CHECKOUT
    try:
        words = ["git", "-C", str(root), "describe", "--always", "--dirty", "--abbrev=12"]
        return subprocess.check_output(words, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"

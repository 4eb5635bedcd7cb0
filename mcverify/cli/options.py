"""Options that several commands share."""

import argparse
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mcverify.cli.numbers import whole_number
from mcverify.harness.claims.profiles import PROFILES, Profile
from mcverify.harness.claims.solvers import LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE
from mcverify.harness.formats.results import TOLERANCE
from mcverify.harness.running.workers import available_cores

DEFAULT_OUT = Path("reports/latest")
MAX_JOBS = 256


def add_ids(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="a number (5.2), module or folder; default: all"
    )


def add_claims(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--claims",
        action="append",
        default=[],
        metavar="PATH",
        help="a file or folder with claims of your own; may be repeated",
    )


def add_profile(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", choices=list(PROFILES), default="quick", help="default: quick")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole_number(0, 2**53), default=0, metavar="N", help="default: 0"
    )


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=whole_number(1, MAX_JOBS),
        default=min(available_cores(), MAX_JOBS),
        metavar="N",
        help="worker processes; results do not depend on it; default: one per core",
    )


def add_tolerance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance",
        type=_tolerance,
        metavar="X",
        help=f"the relative error up to which an answer counts as exact; default: {TOLERANCE:g}",
    )


def _tolerance(word: str) -> float:
    with suppress(ValueError):
        if TIGHTEST_TOLERANCE <= float(word) <= LOOSEST_TOLERANCE:
            return float(word)
    raise argparse.ArgumentTypeError(
        f"{word!r} is not a number from {TIGHTEST_TOLERANCE:g} to {LOOSEST_TOLERANCE:g}"
    )


def add_time_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit",
        type=whole_number(1, 10**6),
        metavar="SECONDS",
        help="for one batch of trials; default: "
        + ", ".join(f"{name} {profile.time_limit:g}" for name, profile in PROFILES.items()),
    )


def profile_of(args: argparse.Namespace, name: str) -> Profile:
    """The named profile, with any `--time-limit`."""
    return replace(PROFILES[name], time_limit=args.time_limit or PROFILES[name].time_limit)


def add_out(parser: argparse.ArgumentParser, default: Path = DEFAULT_OUT) -> None:
    parser.add_argument(
        "--out", type=Path, default=default, metavar="DIR", help=f"default: {default}"
    )

"""`mcverify tighten`."""

import argparse
import math

from mcverify.cli import options, upkeep
from mcverify.cli.numbers import whole_number
from mcverify.errors import UsageError
from mcverify.harness.evidence.counterexamples import Found
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.evidence.judging import describe
from mcverify.harness.evidence.search import Search, hunt, judge_search
from mcverify.harness.formats.results import PROPERTIES, Sides
from mcverify.harness.running.scheduling import Plan

_COLUMNS = ["Check", "Verdict", "Worst ratio", "Expanded", "Case"]
_BLOCKS_PER_EVALUATION = 4


def configure(parser: argparse.ArgumentParser) -> None:
    upkeep.add_options(parser, "cases")
    parser.add_argument(
        "--evaluations",
        type=whole_number(0, 10**7),
        default=5000,
        metavar="N",
        help="cases that the optimiser may try per inequality; default: 5000",
    )
    parser.add_argument(
        "--block-evaluations",
        type=whole_number(0, 10**8),
        metavar="N",
        help="the same among block-constant cases at large n; default: four times as many",
    )


def run(args: argparse.Namespace) -> int:
    selected = upkeep.selected_jobs(args, Settings(options.profile_of(args, "standard"), args.seed))
    jobs = [j for j in selected if j.check.kind == "search" and j.claim.topic != PROPERTIES]
    if not jobs:
        raise UsageError("nothing selected is deterministic: choose an as-stated claim")
    return upkeep.tabulate(args, jobs, lambda job: _search(job, args), _record, _COLUMNS)


def _search(job: Job, args: argparse.Namespace) -> Plan[tuple[Found, Sides | None]]:
    """The search and, if its worst case is block-constant, the sides of that case written out."""
    blocks = args.block_evaluations
    blocks = _BLOCKS_PER_EVALUATION * args.evaluations if blocks is None else blocks
    found = yield from hunt(job, args.evaluations, blocks=blocks)
    if found.arrays is None:
        return found, None
    (whole,) = yield from job.ask(Search.expand, [{"arrays": found.arrays}])
    return found, Sides.model_validate(whole) if whole else None


def _agree(blocks: Sides, whole: Sides) -> bool:
    def close(a: float | None, b: float | None) -> bool:
        if a is None or b is None:
            return a is b
        return math.isclose(a, b, rel_tol=1e-9, abs_tol=blocks.rounding)

    return close(blocks.left, whole.left) and close(blocks.right, whole.right)


def _record(job: Job, searched: tuple[Found, Sides | None], write: bool) -> upkeep.Entry:
    found, whole = searched
    judgement = judge_search(found)
    if judgement.verdict == "inconclusive" or found.sides is None:
        return "inconclusive", [job.title, "inconclusive", "", "", judgement.reason]
    if whole and not _agree(found.sides, whole):
        reason = (
            f"On its blocks, the case at {found.summary} has {describe(found.sides)}, but written "
            f"out {describe(whole)}. Let the check measure rows and entries with its target."
        )
        return "error", [job.title, "error", "", "differs", reason]
    if found.identity and not found.violated:
        return "pass", []  # an identity has no tightness
    # The search began from the stored case, so this one is no milder.
    if write:
        job.saved(found.sides, arrays=found.arrays).write(
            job.claim.data_file(job.check.name, "case")
        )
    ratio = "not finite" if found.worst_ratio is None else f"{found.worst_ratio:.4g}"
    row = [job.title, judgement.verdict, ratio, "agrees" if whole else "", found.summary]
    return "pass" if job.check.known else judgement.verdict, row

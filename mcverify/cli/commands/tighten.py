"""`mcverify tighten`."""

import argparse

from mcverify.cli import options, upkeep
from mcverify.cli.numbers import whole_number
from mcverify.errors import UsageError
from mcverify.harness.evidence.counterexamples import Found
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.evidence.search import hunt, judge_search
from mcverify.harness.formats.results import PROPERTIES

_COLUMNS = ["Check", "Verdict", "Worst ratio", "Case"]


def configure(parser: argparse.ArgumentParser) -> None:
    upkeep.add_options(parser, "cases")
    parser.add_argument(
        "--evaluations",
        type=whole_number(0, 10**7),
        default=5000,
        metavar="N",
        help="cases that the optimiser may try per inequality; default: 5000",
    )


def run(args: argparse.Namespace) -> int:
    selected = upkeep.selected_jobs(args, Settings(options.profile_of(args, "standard"), args.seed))
    jobs = [j for j in selected if j.check.kind == "search" and j.claim.topic != PROPERTIES]
    if not jobs:
        raise UsageError("nothing selected is deterministic: choose an as-stated claim")
    return upkeep.tabulate(args, jobs, lambda job: hunt(job, args.evaluations), _record, _COLUMNS)


def _record(job: Job, found: Found, write: bool) -> upkeep.Entry:
    judgement = judge_search(found)
    if judgement.verdict == "inconclusive" or found.sides is None:
        return "inconclusive", [job.title, "inconclusive", "", judgement.reason]
    if found.identity and not found.violated:
        return "pass", []  # an identity has no tightness
    # The search began from the stored case, so this one is no milder.
    if write:
        job.saved(found.sides, arrays=found.arrays).write(
            job.claim.data_file(job.check.name, "case")
        )
    ratio = "not finite" if found.worst_ratio is None else f"{found.worst_ratio:.4g}"
    row = [job.title, judgement.verdict, ratio, found.summary]
    return "pass" if job.check.known else judgement.verdict, row

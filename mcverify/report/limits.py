"""What a whole run did not test, worked out from its results."""

from collections.abc import Iterator
from statistics import median_high

from mcverify.harness.formats.results import REFERENCE, ClaimResult, Results
from mcverify.report import sizes, text, wording

_RESULTS_IN_THE_PAPER = 33


def not_tested(results: Results) -> list[str]:
    """Sentences, which may hold $LaTeX$."""
    paper = [claim for claim in results.claims if wording.is_result(claim)]
    ran = [claim for claim in paper if claim.checks]
    return [*_left_out(results, paper, ran), *_out_of_reach(ran), *_deferred(results)]


def _left_out(results: Results, paper: list[ClaimResult], ran: list[ClaimResult]) -> Iterator[str]:
    if results.partial:
        yield "The run was interrupted. Checks that had not ended are shown as inconclusive."
    if paper and not wording.applied(paper):
        yield "The paper's results were not tested: they are about parts that this solver lacks."
    elif not ran:
        yield "None of the paper's numbered results was part of this run."
    elif len(ran) < _RESULTS_IN_THE_PAPER:
        yield f"This run checked only {len(ran)} of the paper's {_RESULTS_IN_THE_PAPER} results."
    if ran and results.solver != REFERENCE:
        yield "The paper's own algorithm was not run: the verdicts are about the solver under test."


def _out_of_reach(ran: list[ClaimResult]) -> Iterator[str]:
    checks = [check for claim in ran for check in claim.checks if not check.aside]
    trials = [check for check in checks if check.kind == "probability"]
    # Files of earlier releases have one limit for all the sizes of a check.
    ranges = [size.accept or check.accept for check in trials for size in check.sizes]
    if limits := [allowed[1] for allowed in ranges or [c.accept for c in trials] if allowed]:
        rare = sum(any(check.kind == "rare-event" for check in claim.checks) for claim in ran)
        sentences = (
            "Plain trials cannot confirm a failure probability like $n^{-10}$. At a typical size, "
            f"they must show only that it is below {text.chance(median_high(limits))}."
        )
        if rare:
            sentences += f" For {text.counted(rare, 'result')}, a far smaller one was estimated."
        yield sentences
    if count := sum(wording.standing_of(claim) in ("calibrated", "scaling") for claim in ran):
        yield (
            f"For {text.counted(count, 'result')}, a conclusion could not be put to the test with "
            "the paper's own constants, which are unnamed or out of reach."
        )
    # A trial of a main theorem that counts its subsets runs the start and then the iteration.
    whole = [
        size
        for claim in ran
        if wording.topic_of(claim) == wording.MAIN_TOPIC
        for check in claim.checks
        for size in check.sizes
        if "subsets" in size.facts and size.facts.get("p", 1) <= 1 / 2
    ]
    if whole:
        yield (
            "With at most half of the entries observed, the whole algorithm was run only at "
            f"{sizes.ranges(whole, ('r', 'mu', 'kappa'))}, with {sizes.ranges(whole, 'n')}."
        )


def _deferred(results: Results) -> Iterator[str]:
    if count := sum(len(claim.deferred) for claim in wording.applied(results.claims)):
        left = text.counted(count, "costly check was", "costly checks were")
        yield f"{left} left to a longer run than this {results.profile} one."

"""What the pages say of the steps of the proofs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mcverify.harness.formats.equations import EQUATIONS
from mcverify.harness.formats.results import ClaimResult, Slack, StepResult
from mcverify.report import text

MEANINGS = {
    "proved": "Arithmetic, decided exactly for all values that meet its premises.",
    "searched": "About matrices: tried on admissible cases. That is evidence, not proof.",
    "sampled": "An event: its failure probability is bounded by trials.",
    "unchecked": "Read, but not checked. The step says why.",
}
Located = tuple[ClaimResult, StepResult]


@dataclass(frozen=True)
class Totals:
    steps: list[Located]
    proofs: int
    by_how: Counter[str]
    equations: int  # the labelled equations inside proofs
    checked: int
    left: list[tuple[str, ClaimResult, StepResult]]  # named by a step that did not settle them
    unnamed: list[str]


def totals(claims: Sequence[ClaimResult]) -> Totals:
    steps = [(claim, step) for claim in claims for step in claim.steps]
    labels = [label for label, equation in EQUATIONS.items() if equation.in_proof]
    naming = {label: [pair for pair in steps if label in pair[1].labels] for label in labels}
    # An equation that takes several steps is checked only if all of them are.
    open_ends = {
        label: [pair for pair in pairs if pair[1].verdict not in ("pass", "fail")]
        for label, pairs in naming.items()
    }
    return Totals(
        steps=steps,
        proofs=sum(bool(claim.steps) for claim in claims),
        by_how=Counter(step.how for _, step in steps),
        equations=len(labels),
        checked=sum(bool(naming[label]) and not open_ends[label] for label in labels),
        left=[(label, *pairs[0]) for label, pairs in open_ends.items() if pairs],
        unnamed=[label for label in labels if not naming[label]],
    )


def equation(label: str) -> str:
    return f"({EQUATIONS[label].number})" if label in EQUATIONS else label


def slack(one: Slack) -> str:
    paper, proved, refuted = _constant(one.paper), f"{one.proved:g}", f"{one.refuted:g}"
    if one.proved == one.paper:
        return f"{paper} has no room: {refuted} is refuted"
    factor = text.number(one.factor)
    return f"{proved} would do for {paper} (a factor of {factor}); {refuted} is refuted"


def _constant(value: float) -> str:
    simple = Fraction(value).limit_denominator(10_000)
    return str(simple) if float(simple) == value else f"{value:g}"

"""What the pages say of the steps of the proofs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mcverify.harness.formats.equations import EQUATIONS
from mcverify.harness.formats.results import ClaimResult, Erratum, Slack, StepResult
from mcverify.report import text

MEANINGS = {
    "proved": "Arithmetic on norms and constants, decided exactly for all values that meet the "
    "step's premises.",
    "searched": "A statement about matrices, tried on many cases that meet the hypotheses. That is "
    "evidence, not proof.",
    "sampled": "A random event, whose failure probability is bounded by independent trials.",
    "unchecked": "Read, but not checked. The step says why.",
}
_FALSE, _OPEN, _LATER = "found false", "unsettled", "left to a larger profile"
PHRASES = {
    "proved": "proved exactly, given their premises",
    "searched": "searched for a counterexample, with none found",
    "sampled": "tried on random samples",
    "unchecked": "not checked",
}
# Strongest first. Only a step that passed counts as proved, searched or sampled.
WAYS = (*MEANINGS, _LATER, _OPEN, _FALSE)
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
    equations_by_how: Counter[str]  # each by the weakest way in which one of its steps was checked

    @property
    def errata(self) -> list[Located]:
        return [pair for pair in self.steps if pair[1].erratum and pair[1].verdict == "fail"]

    @property
    def unsettled(self) -> list[Located]:
        """Steps that did not pass, other than errata and a claim's own checks."""
        return [
            (claim, step)
            for claim, step in self.steps
            if step.verdict not in ("pass", "not-applicable")
            and not (step.same_as or (step.erratum and step.verdict == "fail"))
        ]

    @property
    def shortfalls(self) -> str:
        """What a headline must say of the steps."""
        counts = (
            (len(self.errata), "erratum in the proofs", "errata in the proofs"),
            (len(self.unsettled), "step of a proof did not pass", "steps of proofs did not pass"),
        )
        return "; ".join(text.counted(*count) for count in counts if count[0])

    @property
    def ways(self) -> list[tuple[str, int]]:
        return [(how, self.by_how[how]) for how in WAYS if self.by_how[how]]

    @property
    def coverage(self) -> str:
        return (
            f"{text.counted(self.proofs, 'proof was', 'proofs were')} cut into "
            f"{text.counted(len(self.steps), 'step')}. They cover {self.checked} of the "
            f"{self.equations} labelled equations in the paper's proofs."
        )

    @property
    def counts(self) -> str:
        return text.listed([f"{count} {how}" for how, count in self.ways])

    @property
    def sentence(self) -> str:
        return (
            f"{text.counted(len(self.steps), 'step')} of {text.counted(self.proofs, 'proof')}: "
            f"{self.counts}. They check {self.checked} of the {self.equations} labelled "
            f"equations in the paper's proofs. {self.shortfalls}{'.' * bool(self.shortfalls)}"
        ).strip()


def totals(claims: Sequence[ClaimResult]) -> Totals:
    steps = [(claim, step) for claim in claims for step in claim.steps]
    labels = [label for label, equation in EQUATIONS.items() if equation.in_proof]
    naming = {label: [pair for pair in steps if label in pair[1].labels] for label in labels}
    for label in labels:  # (68) is covered by (68a) and (68b) together
        parts = [naming[one] for one in labels if _is_part(one, label)]
        if all(parts):
            naming[label] += [pair for part in parts for pair in part]
    # An equation that takes several steps is checked only if all of them are.
    open_ends = {
        label: [pair for pair in pairs if pair[1].verdict not in ("pass", "fail")]
        for label, pairs in naming.items()
    }
    checked = [label for label in labels if naming[label] and not open_ends[label]]
    weakest = (max((_way(step) for _, step in naming[k]), key=WAYS.index) for k in checked)
    return Totals(
        steps=steps,
        proofs=sum(bool(claim.steps) for claim in claims),
        by_how=Counter(_way(step) for _, step in steps),
        equations=len(labels),
        checked=len(checked),
        equations_by_how=Counter(weakest),
        left=[(label, *pairs[0]) for label, pairs in open_ends.items() if pairs],
        unnamed=[label for label in labels if not naming[label]],
    )


def _is_part(label: str, of: str) -> bool:
    number = EQUATIONS[label].number
    return number[-1].isalpha() and number[:-1] == EQUATIONS[of].number


def _way(step: StepResult) -> str:
    if step.verdict == "not-applicable":
        return step.how if step.how == "unchecked" else _LATER
    return {"pass": step.how, "fail": _FALSE}.get(step.verdict, _OPEN)


def place(claim: ClaimResult, step: StepResult) -> str:
    """Such as "Step 3, (41)"."""
    return ", ".join([f"Step {claim.steps.index(step) + 1}", *map(equation, step.labels)])


def erratum(one: Erratum) -> str:
    fate = "survives" if one.survives else "does not survive as stated"
    return f"{one.why} Repair: {one.repair} The result {fate}."


def size(n: int | None) -> str:
    if n is None:
        return "\N{EN DASH}"
    return f"n = {n:,}" if n < 10**9 else f"n ≈ {text.number(float(n))}"


def equation(label: str) -> str:
    return f"({EQUATIONS[label].number})" if label in EQUATIONS else label


def slack(one: Slack) -> str:
    paper, proved, refuted = _constant(one.paper), figure(one.proved), figure(one.refuted)
    if one.proved == one.paper:
        return f"{paper} is tight ({refuted} is refuted)"
    factor = text.number(one.factor)
    return f"{proved} would do for {paper}, a factor of {factor} ({refuted} is refuted)"


def figure(value: float) -> str:
    """Limits have four digits, and rounding one further would overstate it."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.6g}"


def _constant(value: float) -> str:
    simple = Fraction(value).limit_denominator(10_000)
    return str(simple) if float(simple) == value else figure(value)

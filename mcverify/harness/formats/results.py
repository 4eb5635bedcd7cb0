"""The format of `results.json`: all that a report, a comparison or a reader needs of a run."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from mcverify.harness.formats.curves import Chart, Curve
from mcverify.harness.formats.records import Document, Record
from mcverify.harness.formats.tails import CrossCheck, Floor, TailCurve

Verdict = Literal["pass", "fail", "inconclusive", "error", "not-applicable"]
Evidence = Literal["as-stated", "calibrated", "scaling"]
Standing = Literal["as-stated", "calibrated", "scaling", "amended", "refuted"]
ControlKind = Literal["hypothesis", "part", "rival", "constant"]
Kind = Literal["search", "probability", "exponent", "average", "proved", "rare-event", "floor"]
How = Literal["proved", "searched", "sampled", "unchecked"]
Interval = tuple[float, float]

STEP_PREFIX = "step-"  # turns the name of a step into that of its check
RESULTS_FILE = "results.json"
REFERENCE = "reference"  # the solver that a run tests unless it is given another
TOLERANCE = 1e-6  # the relative error that counts as exact, unless a run states another
PROPERTIES = "properties"  # the topic of every claim that is not from the paper
_WORST_FIRST: tuple[Verdict, ...] = ("fail", "error", "inconclusive", "pass")


def worst_verdict(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict of a whole, from those of its parts."""
    present = set(verdicts)
    return next((verdict for verdict in _WORST_FIRST if verdict in present), "not-applicable")


def weakest(evidence: Iterable[Evidence]) -> Evidence | None:
    return max(evidence, key=get_args(Evidence).index, default=None)


def exit_status_of(verdicts: Iterable[Verdict]) -> int:
    """The exit status of a command that reached these verdicts."""
    return {"fail": 1, "error": 2, "inconclusive": 3}.get(worst_verdict(verdicts), 0)


class Sides(Record):
    """Both sides of `left <= right`. A side that is not a finite number is None."""

    left: float | None
    right: float | None
    rounding: float = 0.0
    label: str = ""
    name: str = ""  # what the left side is, such as "relative error"


class WorstCase(Record):
    """The case closest to breaking a check or, if the check failed, a counterexample."""

    sides: Sides
    summary: str  # its sizes, in words
    file: str  # the saved case, relative to the results folder


class Calibration(Record):
    """A measured value in place of one of the paper's "sufficiently large" constants."""

    symbol: str
    paper: str  # what the paper gives: "2^15", "unspecified"
    interval: Interval  # brackets the least value at which 9 trials in 10 succeed
    used: float  # what `verify` runs with
    sizes: list[str]  # where it was measured
    trials: int


class SizeSummary(Record):
    """The trials of a Monte Carlo check at one size."""

    label: str
    trials: int
    failures: int = 0
    facts: dict[str, float] = Field(default_factory=dict)  # means, such as the rates q and p
    # Of this size alone. An exponent is fitted across sizes, so there one has no verdict, and its
    # estimate is the geometric mean of what was measured.
    verdict: Verdict | None = None
    estimate: float | None = None
    interval: Interval | None = None  # 95%
    accept: Interval | None = None


class Samples(Record):
    """What a check measured. Monte Carlo checks list every trial in order, so runs can be paired.

    `values` holds the ratio of left to right side (search, probability) or the measured figure
    (exponent, average); None where a trial gave none. A search keeps evenly spaced quantiles.
    """

    values: list[float | None] = Field(default_factory=list)
    x: list[float | None] = Field(default_factory=list)  # exponent: the abscissa of each value
    failed: list[int] = Field(default_factory=list)  # probability: the trials that failed
    x_label: str = ""
    y_label: str = ""


class Slack(Record):
    """A constant of a proved step: it can move from the paper's value to `proved`, and no more."""

    paper: float
    proved: float
    refuted: float  # the nearest value at which the step was refuted

    @property
    def factor(self) -> float:
        return max(self.paper / self.proved, self.proved / self.paper)


class CheckResult(Record):
    """One inequality, identity or law of a claim."""

    name: str
    kind: Kind
    evidence: Evidence
    verdict: Verdict
    reason: str  # why that verdict, in a sentence
    description: str = ""  # plain text
    formula: str = ""  # LaTeX, without delimiters
    cases: int = 0  # those that counted
    unresolved: int = 0  # bound below rounding, or condition not met: neither pass nor failure
    failures: int = 0
    worst_ratio: float | None = None
    identity: bool = False  # the ratio is residual / rounding tolerance, not a tightness
    estimate: float | None = None  # failure probability, exponent or mean
    interval: Interval | None = None  # 95%
    accept: Interval | None = None  # the check passes when `interval` lies inside this
    control: Literal["rejected", "missed"] = "missed"
    control_kind: ControlKind | None = None
    control_description: str = ""
    control_reason: str = ""
    calibration: Calibration | None = None
    sizes: list[SizeSummary] = Field(default_factory=list)
    samples: Samples = Field(default_factory=Samples)
    chart: Chart | None = None
    curves: list[Curve] = Field(default_factory=list)  # of a few of the trials
    worst: WorstCase | None = None
    cross_checks: list[CrossCheck] = Field(default_factory=list)
    tails: list[TailCurve] = Field(default_factory=list)
    floors: list[Floor] = Field(default_factory=list, exclude=True)  # stored with the claim
    slack: list[Slack] = Field(default_factory=list, exclude=True)  # stored with the step
    aside: bool = False  # no conclusion rests on it, so it does not set the claim's standing
    known: str = ""  # set where the statement is known to be false: why
    excused: bool = False  # the user lists its claim as known, so any shortfall is expected
    blame: Literal["solver", "suite"] | None = None  # whose fault an `error` is
    traceback: str = ""
    seconds: float = 0.0  # processor time, control included

    @property
    def known_failure(self) -> bool:
        return bool(self.known) and (self.verdict == "fail" or self.excused)

    def contradictions(self) -> Iterator[str]:
        if self.verdict != "pass":
            return
        if self.control == "missed":
            yield "passes, though it missed its control"
        if self.kind == "search" and self.failures:
            yield "passes, though it has a counterexample"
        if not all(one.agrees for one in self.cross_checks):
            yield "passes, though its estimators disagree"
        if any(size.verdict in ("fail", "inconclusive") for size in self.sizes):
            yield "passes, though one of its sizes does not"
        if self.interval and self.accept:
            (low, high), (least, most) = self.interval, self.accept
            if low < least or high > most:
                yield "passes, though its interval is not within the accepted range"


class Effect(Record):
    """How a figure is compared between two runs."""

    # ratio: positive values, compared by geometric mean; success: 1 or 0, higher is better
    scale: Literal["ratio", "success"]
    matters: float  # the least change worth reporting: a factor, or a difference of rates
    floor: float = 0.0  # values below this, such as errors at rounding level, count as equal to it
    timed: bool = False  # it varies from run to run, even with the same seed


class Measure(Record):
    """A figure kept for comparing runs. It has no verdict, since no value of it is wrong."""

    name: str
    description: str = ""
    effect: Effect
    sizes: list[str] = Field(default_factory=list)
    values: list[float | None] = Field(default_factory=list)  # by trial; None: not given
    estimate: float | None = None  # geometric mean, or success rate
    interval: Interval | None = None  # 95%


class Erratum(Record):
    """A step that does not follow. Texts may hold $LaTeX$."""

    why: str
    repair: str
    survives: bool  # whether the result holds as stated, once the step is repaired


class Assumed(Record):
    """A hypothesis, a definition, a cited result or a named fact."""

    source: str
    formula: str


class StepResult(Record):
    """One step of a proof. There are many, so keys with their default values are not stored."""

    labels: list[str]  # those of paper.tex
    how: How
    verdict: Verdict  # not-applicable if it is unchecked, or left to a larger profile
    name: str = ""
    text: str = ""
    formula: str = ""  # LaTeX: what was checked
    yields: str = ""  # LaTeX: what else later steps may assume
    cites: str = ""  # the result that it applies
    after: list[str] = Field(default_factory=list)  # the steps that it rests on
    assumes: list[int] = Field(default_factory=list)  # places in the claim's `assumed`
    same_as: str = ""  # the claim's check that is this step
    reason: str = ""  # why it did not pass, or is unchecked
    cases: int = 0
    worst_ratio: float | None = None
    interval: Interval | None = None  # 95%, of the failure probability
    slack: list[Slack] = Field(default_factory=list)
    control: Literal["rejected", "missed"] = "missed"
    twin: str = ""  # describes the control
    worst: WorstCase | None = None  # its counterexample
    erratum: Erratum | None = None
    calibrated: bool = False  # sampled with a measured constant in place of the paper's
    excused: str = ""  # why the user lists its claim as known to fall short
    blame: Literal["solver", "suite"] | None = None

    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        bare = StepResult(labels=[], how=self.how, verdict=self.verdict)
        return {
            key: value
            for key, value in dump(self).items()
            if key in ("labels", "how", "verdict") or getattr(self, key) != getattr(bare, key)
        }

    def as_check(self) -> CheckResult:
        kinds: dict[How, Kind] = {"searched": "search", "sampled": "probability"}
        return CheckResult(
            name=STEP_PREFIX + self.name,
            kind=kinds.get(self.how, "proved"),
            evidence="calibrated" if self.calibrated else "as-stated",
            reason=self.reason or "The step holds.",
            description=self.text,
            aside=True,
            known=self.erratum.why if self.erratum else self.excused,
            excused=bool(self.excused),
            **{key: getattr(self, key) for key in _AS_IN_A_CHECK},
        )


_AS_IN_A_CHECK = ("verdict", "formula", "cases", "worst_ratio", "control", "worst", "blame")


class Supported(Record):
    """The value of a constant that the paper's own argument supports."""

    symbol: str
    paper: str
    value: float
    from_n: int | None = None  # with that value, the result says something from here on
    loses_most: str = ""  # the name of a step
    note: str = ""


class ClaimResult(Record):
    """A numbered result of the paper, or a property of solvers."""

    id: str
    name: str
    verdict: Verdict
    standing: Standing | None = None
    topic: str = ""
    label: str = ""  # "Lemma 5.2"; for a property, "Property"
    title: str = ""
    plain: str = ""  # the claim in one plain sentence
    statement: str = ""  # text with $inline$ and $$display$$ LaTeX
    tested: str = ""  # what was tested and how that differs from the statement; same markup
    untested: str = ""  # what no check reaches; same markup
    amendment: str = ""  # the wording that holds, where the paper's does not; same markup
    findings: list[str] = Field(default_factory=list)  # false, empty or loose; same markup
    uses: list[str] = Field(default_factory=list)  # ids of the results its proof rests on
    deferred: list[str] = Field(default_factory=list)  # checks that only a larger profile runs
    reason: str = ""  # why there are no checks, if there are none, or a remark on the verdict
    command: str = ""  # reproduces this claim's result
    checks: list[CheckResult] = Field(default_factory=list)
    measures: list[Measure] = Field(default_factory=list)
    floors: list[Floor] = Field(default_factory=list)
    steps: list[StepResult] = Field(default_factory=list)  # they set neither verdict nor standing
    assumed: list[Assumed] = Field(default_factory=list)
    domain: str = ""  # LaTeX: the signs of the symbols in the steps
    supported: list[Supported] = Field(default_factory=list)

    @property
    def checks_and_steps(self) -> list[CheckResult]:
        """Its checks, then each step that ran on its own, in the form of a check."""
        ran = [s for s in self.steps if s.verdict != "not-applicable" and not s.same_as]
        return self.checks + [step.as_check() for step in ran]

    def check(self, name: str) -> CheckResult:
        return {check.name: check for check in self.checks}[name]

    @property
    def deciding(self) -> list[CheckResult]:
        """The checks behind the verdict, which for an amended result is on the amended wording."""
        return [check for check in self.checks if not (self.amendment and check.known_failure)]

    @property
    def known_failure(self) -> bool:
        """Whether all that did not pass is listed as known."""
        others = [check for check in self.deciding if check.verdict != "pass"]
        return bool(others) and all(check.known_failure for check in others)

    def contradictions(self) -> Iterator[str]:
        implied = worst_verdict(check.verdict for check in self.deciding)
        if self.checks and self.verdict != implied:
            yield f"says {self.verdict}, but its checks say {implied}"
        if not self.checks and self.verdict == "pass":
            yield "passes, but has no checks"
        for name in _repeated([check.name for check in self.checks]):
            yield f"has two checks named {name!r}"
        for check in self.checks_and_steps:
            yield from (f"has a check {check.name!r} that {one}" for one in check.contradictions())


class Results(Document):
    """One run of `mcverify verify`."""

    profile: str
    seed: int
    solver: str
    tolerance: float = TOLERANCE
    environment: dict[str, str] = Field(default_factory=dict)  # versions, commit, platform
    command: str = ""
    started: str = ""  # ISO 8601
    seconds: float = 0.0
    partial: bool = False  # interrupted: unfinished claims are inconclusive
    claims: list[ClaimResult]

    @property
    def exit_status(self) -> int:
        """0 passed; 1 a failure or a faulty solver; 2 a fault of the suite; 3 inconclusive."""
        checks = [check for claim in self.claims for check in claim.checks_and_steps]
        verdicts = {check.verdict for check in checks if not check.known_failure}
        verdicts |= {claim.verdict for claim in self.claims if not claim.checks}
        if any(check.blame == "solver" and not check.known_failure for check in checks):
            verdicts.add("fail")
        # A run in which nothing applied has shown nothing, so it is not green.
        if self.partial or not checks:
            verdicts.add("inconclusive")
        return exit_status_of(verdicts)

    def contradictions(self) -> Iterator[str]:
        yield from (f"claim {key!r} stands twice" for key in _repeated(c.id for c in self.claims))
        for claim in self.claims:
            yield from (f"claim {claim.id!r} {one}" for one in claim.contradictions())


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def read_results(location: Path) -> Results:
    """Read a results file, or the one in a folder."""
    return Results.read(location / RESULTS_FILE if location.is_dir() else location)

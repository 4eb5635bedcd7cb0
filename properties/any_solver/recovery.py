"""Exact recovery when samples are plentiful, and the figures that compare solvers."""

from collections.abc import Iterator

from mcverify.harness import Bound, Property, Size, Trial
from mcverify.harness.claims.solvers import Solver

from .._exact import FORMULA, TOLERANCE, errors
from .._faulty import SPECTRAL
from .._figures import COUNTS, add_count, add_figures, problem_of

claim = Property(
    "recovery",
    title="Exact recovery",
    plain="With plenty of samples the solver finds the whole matrix.",
    statement=r"""Let $X_\star$ be incoherent, of rank $r$ and condition number at most 10, with
    half of its entries observed at random. With high probability the answer $\hat X$ has
    $$\|\hat X-X_\star\|_F\le\varepsilon\|X_\star\|_F.$$ """
    + TOLERANCE,
    tested="""Each check judges two kinds of matrix. A pipeline must succeed with both
    regularised RGN (in 80 iterations) and RGD (in 500). The factors start at the coherence that
    the size names; their rows are then scaled at random by up to 30%, which raises it a little.""",
)

SQUARE = [Size(48, 1, rate=0.5), Size(112, 7, kappa=2, rate=0.5)]
RECTANGULAR = [Size(80, 2, kappa=2, rate=0.5, variant=shape) for shape in ("tall", "wide")]
SPECTRA = [Size(64, 3, kappa=1, rate=0.5), Size(80, 3, kappa=10, rate=0.5)]


@claim.with_high_probability(SQUARE, FORMULA, control=SPECTRAL)
def square(trial: Trial, solver: Solver) -> Iterator[Bound]:
    """Square matrices of rank 1 and rank 7."""
    return errors(problem_of(trial), solver)


@claim.with_high_probability(RECTANGULAR, FORMULA, control=SPECTRAL)
def rectangular(trial: Trial, solver: Solver) -> Iterator[Bound]:
    """Tall matrices, 120 x 40, and wide ones, 40 x 120."""
    return errors(problem_of(trial), solver)


@claim.with_high_probability(SPECTRA, FORMULA, control=SPECTRAL)
def spectra(trial: Trial, solver: Solver) -> Iterator[Bound]:
    """Tied singular values, and condition number 10."""
    return errors(problem_of(trial), solver)


WHO = "the solver, or a pipeline's regularised RGN"
add_figures(claim, Solver.first, WHO, "", list(COUNTS))
# Here a tangent solve takes many steps, so a cut to them shows.
FEWER = [Size(100, 3, rate=0.17)]
add_count(claim, Solver.first, f"{WHO}, with few samples", "scarce-", "iterations", FEWER)

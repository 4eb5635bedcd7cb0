"""Proposition 4.5: the residual test does not end the multiscale start too soon."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from mcverify.harness import Bound, Bounds, Chart, Claim, Constant, Control, Point, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.solver.initialisation import levels_for_rgd, multiscale_levels, multiscale_start
from mcverify.theory.norms import frobenius

from ._exact_levels import PAST_THE_PROOF, exact_residuals
from ._measured import check_of, facts_of, span
from ._targets import BLOCKS, CALIBRATION_SIZES, target_of

claim = Claim(
    "4.5",
    kind="Proposition",
    title="No premature stop",
    plain="If the start ends because its residual rose, it is already very accurate.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, let $1\le K\le n$, and run the multiscale start
    on independent subsets of rate $q\ge C_5\mu r\log(n)/n$. Except with probability $n^{-10}/6$:
    if the residual test ends it, its output has
    $$\|Z_{\hat K}-X_\star\|_F\le\frac{\sigma_r}{1024n}.$$""",
    tested=r"""Each trial runs the multiscale start with a measured value for $C_5$, on a random
    target or on the blocks of Theorem 3.4. The residual test seldom fires within the paper's $K$,
    so $K$ is 32: the error then falls to rounding level, where the residual does rise. Only trials
    in which the test fired count, and one that fires too soon is a failure, as happens with fewer
    samples. Each subset has $q\le1/2$, and their union covers nearly all entries; the deep profile
    adds a size with $K=22$ and total $p\le1/2$.

    To see what the test does without rounding errors, the same steps are carried out on the error
    $X_\star-Z_\ell$ itself once that is below $10^{-4}\sigma_r$, down to $10^{-100}$ or to $K=n$.
    It must match the solver's levels up to rounding.

    Two estimates from the proof, for rank-$r$ iterates with error $E$, are checked too. The second
    needs far more samples than the start does, so it takes the first such iterate of a start at the
    constant 16, and only the fresh subset has the measured rate.""",
    untested=r"""The stops that occur here come from rounding errors, which the paper does not have,
    and without them none was seen. So the checks show that no stop comes early, and cannot tell
    $\sigma_r/(1024n)$ from a far smaller bound. The constants belong to a failure probability of
    10%, not to $n^{-10}/6$.""",
    uses=["6.1", "6.2", "6.3", "B.1"],
)

SIZES = [
    Size(160),
    Size(288, r=2, kappa=100, variant=BLOCKS),
    Size(288, mu=2, since="standard", tolerance=0.1),
    Size(288, r=2, kappa=1e4, since="standard", tolerance=0.1),
    Size(720, r=3, mu=1.5, kappa=1000, since="standard", tolerance=0.2),
]
C_5 = Constant("C_5", "unspecified", sizes=CALIBRATION_SIZES)
# At large n rounding level comes sooner, and fewer subsets keep their union under one half.
SHORTER_RUN = "K=22"
LARGEST_RATIO = "largest ratio of residuals"


@claim.with_high_probability(
    [*SIZES, Size(7040, variant=SHORTER_RUN, since="deep", tolerance=0.3)],
    r"\|Z_{\hat K}-X_\star\|_F\le\frac{\sigma_r}{1024n}",
    constant=C_5,
    control=Control.starved(1),
    chart=Chart(
        x_label="level",
        y_label="residual over allowed error",
        caption=r"""The residual $R_\ell$, which estimates the error, over $\sigma_r/(1024n)$. The
        test ends the start where a curve first rises at rank $r$. The error of the output, which is
        what is judged, must then lie under the line.""",
        bound_label="the error allowed at a stop",
    ),
)
def accurate_when_stopped(trial: Trial, solver: Pipeline) -> Bounds:
    """Whenever the residual test returns an iterate, that iterate is accurate."""
    target = target_of(trial)
    levels = 22 if trial.size.variant == SHORTER_RUN else 32
    _, subsets = trial.observe_split(target, levels + 1, solver)
    start = multiscale_start(solver, subsets, target.rank, trial.solver_rng)
    if not start.stopped_by_test:
        return None
    trial.facts["levels"] = len(start.levels) - 1
    error = target.frobenius_error(start.point)
    trial.facts["error over rounding"] = error / target.rounding
    allowed = target.sigma_r / (1024 * target.n)
    points = [Point.of(one.index, one.residual or 0, allowed, unit=allowed) for one in start.levels]
    return Bound(error, at_most=allowed, points=points)


@claim.with_high_probability(
    [
        Size(160, tolerance=0.2),
        Size(288, r=2, kappa=100, variant=BLOCKS, since="standard", tolerance=0.2),
        Size(288, mu=2, since="deep", tolerance=0.2),
        Size(288, r=2, kappa=1e4, since="deep", tolerance=0.2),
    ],
    r"R_{\ell+1}\le R_\ell",
    constant=C_5,
    control=Control.starved(0.5),
    tightness=False,
    aside=True,
)
def never_fires(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """Without rounding errors, the residual of the rank-r iterates falls at every level."""
    ratios = []
    for (_, before), (level, after) in pairwise(exact_residuals(trial, target_of(trial), solver)):
        if solver.should_stop(before, after):
            yield Bound(1, at_most=0, rounding=0, label=f"stops at level {level}")
            return
        ratios.append(after / before)
        trial.facts[LARGEST_RATIO] = max(ratios)
        yield Bound(after, at_most=before, rounding=0, label=f"level {level}")


@claim.with_high_probability(
    SIZES,
    r"\frac34\|E\|_F^2\le R^2\le\frac54\|E\|_F^2",
    constant=C_5,
    control=Control.starved(0.5),
    aside=True,
)
def residual_tracks_error(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The residual on a fresh subset measures the true error.

    The ratio is that of the square roots, and a residual equal to the error already gives 0.89.
    """
    target = target_of(trial)
    count = levels_for_rgd(target.n, target.rank, target.kappa) + 1
    _, subsets = trial.observe_split(target, count, solver)
    for level in multiscale_levels(solver, subsets, target.rank, trial.solver_rng):
        if level.point.rank == target.rank and level.residual is not None:
            error, label = target.frobenius_error(level.point), f"level {level.index}, square roots"
            yield Bound((3 / 4) ** 0.5 * error, at_most=level.residual, label=label)
            yield Bound(level.residual, at_most=(5 / 4) ** 0.5 * error, label=label)


@claim.with_high_probability(
    [Size(1280, tolerance=0.2), Size(2816, r=2, kappa=2, since="standard", tolerance=0.2)],
    r"\|\mathcal P_{T_\star}(q^{-1}\mathcal P_\Lambda-\mathcal I)E\|_F\le\frac{1}{16}\|E\|_F",
    constant=Constant("C_5", "unspecified", sizes=[Size(384), Size(512, r=2, kappa=2)]),
    control=Control.starved(16),
    aside=True,
)
def tangent_noise(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """Little of a fresh subset's sampling noise falls in the target's tangent space."""
    target = trial.target()
    subsets = [trial.observe(target, 16 * trial.size.unit_rate) for _ in range(4)]
    levels = multiscale_levels(solver, subsets, target.rank, trial.solver_rng)
    for level in islice((one for one in levels if one.point.rank == target.rank), 1):
        # The corrected matrix is the target plus the noise, and the target is its own core.
        noise = solver.project(target, solver.correct(level.point, trial.observe(target)))
        parts = np.vstack([noise.m - np.diag(target.s), noise.b, noise.c])
        yield Bound(frobenius(parts), at_most=target.frobenius_error(level.point) / 16)


@claim.finding
def stops_at_rounding_level(result: ClaimResult) -> str | None:
    name = "accurate-when-stopped"
    check, errors = check_of(result, name), facts_of(result, name, "error over rounding")
    if not (check and errors and max(errors) < 1):
        return None
    return f"""With enough samples, the residual test ends the start only at rounding level, far
    below the error that the proposition allows. It fired in {check.cases} of
    {check.cases + check.unresolved} trials, on average after
    {span(facts_of(result, name, "levels"), 2)} levels, depending on the size."""


@claim.finding
def silent_in_exact_arithmetic(result: ClaimResult) -> str | None:
    name = "never-fires"
    check = check_of(result, name)
    if not check or check.verdict != "pass" or check.failures:
        return None
    past = span([-value for value in facts_of(result, name, PAST_THE_PROOF)], 2)
    return rf"""Without rounding errors the residual test fired in none of {check.cases} trials,
    over about {span(facts_of(result, name, "levels"), 2)} levels each. On average, the largest
    ratio of a residual to the one before was {span(facts_of(result, name, LARGEST_RATIO), 2)}. The
    proof allows a stop once the error is below $2\tau_\ell/n^6$, and the runs ended about {past}
    orders of magnitude below that. That term bounds what the finite subspace iteration leaves
    undone. But the proof of Lemma 6.3 gives a bound on this that falls about $n^{{33}}$-fold a
    level, far faster than the error, and it stayed below the error's last digit at every carried
    level. Levels below rank $r$, whose residuals may rise by chance, are never compared. A stop is
    not impossible: an empty subset gives a residual of 0, and the next one rises. But this
    argument, which is not a proof, leaves only exceptional subsets and Gaussian starts to cause
    one. With enough samples it is $K$ that ends the start."""

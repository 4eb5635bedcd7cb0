"""Theorem 4.3: one reconstruction quarters the bound on the sharp error."""

from mcverify.errors import require
from mcverify.harness import Bound, Bounds, Claim, Constant, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import LowRank, Pipeline
from mcverify.solver.truncation import FIXED_POINT
from mcverify.theory.balls import SHARP, Ball
from mcverify.theory.perturbations import concentrated_error
from mcverify.theory.targets import Target

from ._measured import bracket_of
from ._ranks import rank_at_most
from ._targets import target_of
from ._wrong_parts import UNSCALED

claim = Claim(
    "4.3",
    kind="Theorem",
    title="One spectral reconstruction",
    plain="Correcting an estimate with fresh samples and truncating it quarters its error bound.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and fix $Z$ of rank at most $r$ with
    $\|Z-X_\star\|_\sharp\le\tau$. Draw $\Lambda$ at rate $q\ge C_5\mu r\log(n)/n$, independently of
    the Gaussian start of $\mathcal T_\tau$. Except with probability $n^{-12}/24$, the matrix
    $Z^+=\mathcal T_\tau(Z+q^{-1}\mathcal P_\Lambda(X_\star-Z))$ has
    $$\operatorname{rank}(Z^+)\le r,\qquad\|Z^+-X_\star\|_\sharp\le\frac{\tau}{4}.$$""",
    tested=r"""Each trial draws a target and a sample at a rate $q\le1/2$, and makes one
    reconstruction. It takes $\tau$ equal to the error of $Z$, the least that is allowed, and a
    measured value for $C_5$.

    The samples needed depend much on $Z$, so the constant is measured three times. The main check
    has $Z=0$ and $\kappa$ up to $10^6$, on random targets and on the blocks of Theorem 3.4; the
    standard profile adds a singular value at the threshold $\tau/8$. In the easy case, every
    singular value of the target is at least $0.4\tau$. The hardest case is the error with the most
    sampling noise, at a scale above the whole target. That needs $n$ over 2,000, so the quick
    profile leaves it out and the others allow it a failure probability of 10%.""",
    untested=r"""The bound on the rank holds by construction, as the iteration has $r$ columns. A
    unit test covers it. The theorem has one $C_5$ for every $Z$, which is at least the largest of
    the three: the constant of the main check does not serve for the noisiest error. All three
    belong to a failure probability of 10%, and say nothing of the one that $n^{-12}/24$ needs.""",
    uses=["6.1", "6.2", "6.3"],
)

QUARTER = r"\|Z^+-X_\star\|_\sharp\le\frac{\tau}{4}"


def estimate(trial: Trial, target: Target) -> LowRank:
    """The Z that the size's variant names."""
    match trial.size.variant:
        case "Z = 0" | "blocks, Z = 0":
            return target.leading(0)
        case "last direction missing":
            return target.leading(target.rank - 1)
        case "Z nearby":
            return Ball(SHARP, 1 / 2).random_point(target, trial.rng)
        case "concentrated":
            error = concentrated_error(target, trial.rng)
            return LowRank(error.u, 32 * target.s[:1], error.v)
    raise ValueError(f"unknown variant {trial.size.variant!r}")


def reconstruct(trial: Trial, solver: Pipeline) -> tuple[Target, float, LowRank]:
    """The target, tau and Z+."""
    target = target_of(trial)
    point = estimate(trial, target)
    require(point.rank <= target.rank, "rank(Z) <= r")
    tau = target.sharp_error(point)
    corrected = solver.correct(point, trial.observe(target))
    return target, tau, solver.truncate(corrected, tau, target.rank, trial.solver_rng, FIXED_POINT)


@claim.with_high_probability(
    [
        Size(1024, r=2, kappa=100, variant="Z = 0"),
        Size(1024, r=2, kappa=1e6, variant="blocks, Z = 0", tolerance=0.2),
        Size(1024, r=2, kappa=8, variant="Z = 0", since="standard", tolerance=0.2),
        Size(1664, r=3, kappa=1e4, variant="Z = 0", since="standard", tolerance=0.2),
        Size(2304, 2, 2, 100, variant="blocks, Z = 0", since="standard", tolerance=0.2),
    ],
    QUARTER,
    constant=Constant(
        "C_5",
        "unspecified",
        sizes=[Size(384, r=2, kappa=100, variant=name) for name in ("Z = 0", "blocks, Z = 0")],
    ),
    control=Control.starved(12),
)
def quarter(trial: Trial, solver: Pipeline) -> Bound:
    """The sharp error is at most tau / 4, also if part of the target lies below the threshold."""
    target, tau, following = reconstruct(trial, solver)
    return Bound(target.sharp_error(following), at_most=tau / 4)


@claim.with_high_probability(
    [
        Size(320, variant="Z nearby"),
        Size(512, r=2, kappa=2.5, variant="Z = 0"),
        Size(512, r=2, kappa=1000, variant="last direction missing"),
        Size(512, r=2, kappa=1000, variant="Z nearby", since="standard"),
        Size(512, mu=2, variant="Z = 0"),
        Size(896, r=3, kappa=1e5, variant="Z nearby", since="standard", tolerance=0.1),
    ],
    QUARTER,
    # Rank 1 fails first, and other sizes would dilute its failures.
    constant=Constant("C_5", "unspecified", sizes=[Size(160, variant="Z nearby")]),
    control=UNSCALED,
)
def quarter_above_threshold(trial: Trial, solver: Pipeline) -> Bounds:
    """Fewer samples do when the whole target lies above the threshold."""
    return quarter(trial, solver)


@claim.with_high_probability(
    [
        Size(2304, variant="concentrated", since="standard"),
        Size(4864, r=2, kappa=100, variant="concentrated", since="deep"),
    ],
    QUARTER,
    constant=Constant("C_5", "unspecified", sizes=[Size(512, variant="concentrated")]),
    control=Control.starved(40),
    failure_at_most=0.1,
)
def quarter_at_worst(trial: Trial, solver: Pipeline) -> Bounds:
    """The same for the noisiest error, where all of the noise must stay below the threshold."""
    return quarter(trial, solver)


@claim.finding
def spare_columns_keep_noise(result: ClaimResult) -> str | None:
    easy, hard = (bracket_of(result, name) for name in ("quarter-above-threshold", "quarter"))
    if not (easy and hard):
        return None
    worst = bracket_of(result, "quarter-at-worst")
    return (
        rf"""A reconstruction needs more samples when part of the target lies below the threshold
        $\tau/8$. A spare column of the iteration then finds the largest direction of the noise, and
        keeps it if it is above the threshold. Nine trials in ten succeed from $C_5$ of {easy} with
        no spare column, and from {hard} with $Z=0$ and $\kappa=100$."""
        + (f" The noisiest error needs {worst}." if worst else "")
        + " These are the stored results of mcverify calibrate 4.3. The theorem leaves its"
        " constant open, so none of them contradicts it."
    )


@claim.retired("rank")
def rank(trial: Trial, solver: Pipeline) -> Bound:
    target, _, following = reconstruct(trial, solver)
    return rank_at_most(following, target.rank)

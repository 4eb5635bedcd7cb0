"""Theorem 4.3: one reconstruction quarters the bound on the sharp error."""

from mcverify.errors import require
from mcverify.harness import Bound, Bounds, Claim, Constant, Control, Size, Trial
from mcverify.solver import LowRank, Pipeline
from mcverify.theory.balls import SHARP, Ball
from mcverify.theory.perturbations import concentrated_error
from mcverify.theory.targets import Target

from ._ranks import rank_at_most
from ._wrong_parts import TOO_WIDE, UNSCALED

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
    tested=r"""With $\tau$ equal to the error, the least that is allowed, and a measured $C_5$. The
    constant depends much on $Z$, so it is measured twice. First where every singular value of the
    target is at least $0.4\tau$: $Z$ is zero, the target without its last direction, or a point
    near the target. Then for the error with the most sampling noise, at a scale above the whole
    target. With its measured constant that needs $n$ over 2,000 at $q\le1/2$, so the quick profile
    leaves it out and the others allow it a failure probability of 10%. Neither has a singular value
    of the target near the threshold $\tau/8$; Lemmas 6.2 and 6.3 cover those. The bound on the rank
    needs no samples, so it is checked far below $C_5$, where noise puts it most at risk.""",
    uses=["6.1", "6.2", "6.3"],
    findings=[
        r"""A large error concentrated on one block needs about ten times the sampling constant that
        serves for errors of the size of $\sigma_r$. With fewer than $r$ singular values above the
        threshold $\tau/8$, any noise above it is kept. By the law measured for Lemma 6.1, the noise
        of a concentrated error stays below it only from $nq/(1-q)\approx1024\mu r$."""
    ],
)

QUARTER = r"\|Z^+-X_\star\|_\sharp\le\frac{\tau}{4}"


def estimate(trial: Trial, target: Target) -> LowRank:
    """The Z that the size's variant names."""
    match trial.size.variant:
        case "Z = 0":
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
    target = trial.target()
    point = estimate(trial, target)
    require(point.rank <= target.rank, "rank(Z) <= r")
    tau = target.sharp_error(point)
    corrected = solver.correct(point, trial.observe(target))
    return target, tau, solver.truncate(corrected, tau, target.rank, trial.solver_rng, 0.0)


@claim.with_high_probability(
    [
        Size(96, rate=0.1, variant="Z = 0"),
        Size(96, r=3, kappa=100, rate=0.2, variant="Z nearby"),
        Size(96, r=2, mu=2, rate=0.3, variant="concentrated"),
    ],
    r"\operatorname{rank}(Z^+)\le r",
    control=TOO_WIDE,
    always=True,
)
def rank(trial: Trial, solver: Pipeline) -> Bound:
    """The rank stays at most r, even with so few samples that noise passes the threshold."""
    target, _, following = reconstruct(trial, solver)
    return rank_at_most(following, target.rank)


@claim.with_high_probability(
    [
        Size(320, variant="Z nearby"),
        Size(512, r=2, kappa=2.5, variant="Z = 0"),
        Size(512, r=2, kappa=1000, variant="last direction missing"),
        Size(512, r=2, kappa=1000, variant="Z nearby"),
        Size(512, mu=2, variant="Z = 0"),
        Size(896, r=3, kappa=1e5, variant="Z nearby", since="standard"),
    ],
    QUARTER,
    constant=Constant(
        "C_5",
        "unspecified",
        sizes=[
            Size(128, variant="Z nearby"),
            Size(160, r=2, kappa=2, variant="Z = 0"),
            Size(160, r=2, kappa=10, variant="Z nearby"),
        ],
    ),
    control=UNSCALED,
)
def quarter(trial: Trial, solver: Pipeline) -> Bound:
    """The sharp error is at most tau / 4 when the whole target lies above the threshold."""
    target, tau, following = reconstruct(trial, solver)
    return Bound(target.sharp_error(following), at_most=tau / 4)


@claim.with_high_probability(
    [
        Size(2304, variant="concentrated", since="standard"),
        Size(4864, r=2, kappa=100, variant="concentrated", since="deep"),
    ],
    QUARTER,
    constant=Constant("C_5", "unspecified", sizes=[Size(512, variant="concentrated")]),
    control=Control(
        "too few samples: sampling constant 40, enough for typical errors",
        sizes=[Size(512, variant="concentrated")],
        constant=40,
    ),
    failure_at_most=0.1,
)
def quarter_at_worst(trial: Trial, solver: Pipeline) -> Bounds:
    """The same for the noisiest error, where all of the noise must stay below the threshold."""
    return quarter(trial, solver)

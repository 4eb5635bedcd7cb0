"""Theorem 3.1: from the multiscale start, RGD recovers the matrix at a linear rate."""

from mcverify.harness import Bounds, Claim, Constant, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory.recovery import full_rank_start
from mcverify.theory.thresholds import RGD_CONVERGES, START_ENTERS_BALL, odds

from .._convergence import linear_rate
from .._thresholds import search
from ._sampling import RgdSize, observe_split

claim = Claim(
    "3.1",
    kind="Theorem",
    title="Global recovery by RGD",
    plain="Samples linear in the rank let the multiscale start and gradient descent recover all.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and observe each entry with probability
    $$p\ge C_1\frac{\mu r\log(n)\log(n\kappa)}{n}$$ for a large enough constant $C_1$. Split the
    sample into $K+1$ independent subsets, with $K=\lceil5+\log_4(\kappa\sqrt{nr})\rceil$. Run the
    multiscale start on them, and from its output $X_0$ run RGD on the whole sample. Except with
    probability $n^{-10}$, every iterate is well defined and
    $$\|X_k-X_\star\|_F\le\left(\frac38\right)^k\|X_0-X_\star\|_F\qquad(k\ge0).$$""",
    tested=r"""With a measured $C_1$, at every step down to rounding level. The constant is the
    theorem's own: each subset's rate $q$ has odds $q/(1-q)$ equal to the right side above over
    $K+1$, so the total $p$ is never above that right side. Always $q\le1/2$, but at small $n$ the
    total is near 1, which makes RGD's part easy; the standard profile has a size with $p\le1/2$.
    Two laws are fitted to the least rates that suffice: in $r$ for the conclusion itself, at
    $\kappa=1$ and $p\le1/2$; and in $\kappa\ge20$ for the start to enter the ball of Theorem 4.1,
    which a total near 1 does not make easier. There the least $q$ hardly moves, so the growth is
    that of the prescribed $K+1$. The experiment named headline measures more.""",
    uses=["4.1", "4.4"],
    findings=[
        r"""Up to $\kappa=16$, the samples needed grow much faster than $\log(n\kappa)$ suggests.
        In the headline experiment, at $r=2$, they rise about sevenfold over that range, and only
        then follow the logarithm. So ill-conditioned targets set $C_1$, and well-conditioned ones
        need far less.""",
        r"""Even with $C_1=24$, the theorem asks for more than half of all entries until
        $n$ is about 3,100 at rank 1, and about 12,800 at rank 2 and $\kappa=100$.""",
    ],
)


@claim.with_high_probability(
    [
        RgdSize(256),
        RgdSize(256, r=2, kappa=1000),
        RgdSize(384, r=3, kappa=10),
        RgdSize(256, mu=2),
        RgdSize(576, r=2, mu=2, kappa=100, since="standard"),
        RgdSize(2304, since="standard"),
    ],
    r"\|X_k-X_\star\|_F\le(3/8)^k\|X_0-X_\star\|_F",
    constant=Constant("C_1", "over 24 * 2^15", sizes=[RgdSize(128), RgdSize(128, r=2, kappa=30)]),
    control=Control.starved(0.5),
)
def three_eighths(trial: Trial, solver: Pipeline) -> Bounds:
    """The start has rank r, and every iterate after it obeys the rate 3/8."""
    target = trial.target()
    whole, subsets = observe_split(trial, RgdSize, target, solver)
    start = full_rank_start(solver, subsets, target.rank, trial.solver_rng)
    return linear_rate(solver, target, whole, start.point)


@claim.exponent(
    [Size(512, r=1), Size(512, r=2), Size(512, r=4), Size(512, r=7, since="standard")],
    r"\frac{p}{1-p}\propto r",
    within=(0.5, 1.5),
    x="r",
    y="least p / (1 - p)",
    control=Control(
        "the rival law: samples that grow like r^2",
        sizes=[Size(256, r=r) for r in (1, 2, 4)],
        within=(1.5, 2.5),
    ),
    repeats=4,
)
def law_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    """The samples that the conclusion needs grow like r, and not like its square."""
    least = search(RGD_CONVERGES, trial.target(), trial, solver)
    return (trial.size.r, odds(least.p)) if least else None


@claim.exponent(
    [Size(224, r=2, kappa=kappa) for kappa in (20, 1000, 1e5)],
    r"(K+1)\frac{q}{1-q}\propto\log(n\kappa)",
    within=(-0.1, 0.25),  # over this range log(n kappa) has the exponent 0.08
    x="kappa",
    y="least (K + 1) q / (1 - q)",
    control=Control("the rival law: any power of kappa from 1/4 to 2", within=(0.25, 2)),
    repeats=3,
)
def law_in_kappa(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    """The samples that the start needs grow more slowly than the fourth root of kappa."""
    least = search(START_ENTERS_BALL, trial.target(), trial, solver)
    return (trial.size.kappa, least.load) if least else None

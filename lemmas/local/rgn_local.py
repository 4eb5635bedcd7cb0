"""Theorem 4.2: RGN converges quadratically from a start that is independent of the mask."""

from math import sqrt

from mcverify import faults
from mcverify.harness import Bounds, Claim, Constant, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory.balls import FROBENIUS, RGN_BALL, Ball

from .._convergence import order_of_convergence, quadratic_rate, sharp_envelope

claim = Claim(
    "4.2",
    kind="Theorem",
    title="Local quadratic rate of RGN",
    plain="From a close start that ignores the mask, Gauss-Newton squares the error at each step.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and observe each entry with probability
    $q\ge C_4\mu r\log(n)/n$ for a large enough constant $C_4$. Take a rank-$r$ start that is
    independent of the mask and has $\|X_0-X_\star\|_\sharp\le\sigma_r/(1000\mu r)$, and put
    $\bar K=\lceil\log_2\log_2(4n)\rceil$. Except with probability $n^{-10}/12$, RGN is well
    defined, and
    $$\|X_k-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}\left(\frac{7}{25}\right)^{2^k}
    \qquad(0\le k\le\bar K),$$
    $$\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}
    \qquad(k\ge\bar K).$$""",
    tested=r"""With a measured $C_4$, one random start a trial, and CG run to a relative residual of
    $10^{-13}$. By step $\bar K$ the error is at rounding level, where the recurrence cannot be
    seen. So it is checked from the boundary of the ball $\|X-X_\star\|_F\le\sqrt q\,\sigma_r/40$,
    on which the proof establishes it and in which $X_{\bar K}$ lies. The order, which the theorem
    bounds only from below, comes from single steps at three distances in the same ball.""",
    uses=["5.4", "5.5", "5.7", "7.1", "7.2", "7.3", "7.4", "7.5", "7.6"],
    findings=[
        r"""RGN's quadratic recurrence cannot be seen in double precision where the theorem states
        it: the iterates reach rounding level before it begins. It is stated from step $\bar K$ on,
        which is 4 at these sizes."""
    ],
)

SIZES = [
    Size(256),
    Size(384, r=2, kappa=10),
    Size(512, r=4, mu=2, kappa=100),
    Size(2048, r=4, mu=2, kappa=1000, since="standard"),
]
C_4 = Constant("C_4", "over 2^20", sizes=[Size(128), Size(192, r=2, kappa=10)])
SHORT_CG = Control.broken("CG cut to two steps", tangent_solve=faults.two_cg_steps)


@claim.with_high_probability(
    SIZES,
    r"\|X_k-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}(7/25)^{2^k}",
    constant=C_4,
    control=SHORT_CG,
)
def envelope(trial: Trial, solver: Pipeline) -> Bounds:
    """From the boundary of the sharp ball, the error stays under a doubly exponential envelope."""
    target = trial.target()
    start = RGN_BALL.random_point(target, trial.rng)
    return sharp_envelope(solver, target, trial.observe(target), start)


@claim.with_high_probability(
    SIZES,
    r"\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}",
    constant=C_4,
    control=SHORT_CG,
)
def recurrence(trial: Trial, solver: Pipeline) -> Bounds:
    """Inside the Frobenius ball, each step squares the error with constant 4."""
    target = trial.target()
    start = Ball(FROBENIUS, sqrt(trial.rate) / 40).random_point(target, trial.rng)
    return quadratic_rate(solver.rgn_step, target, trial.observe(target), start, constant=4)


@claim.average(
    [Size(128, rate=0.3), Size(192, r=2, kappa=2, rate=0.3), Size(256, r=4, mu=2, rate=0.4)],
    r"\log e_{k+1}\approx2\log e_k+\text{const}",
    within=(1.9, 2.1),
    y="order of convergence",
    control=SHORT_CG,
)
def order(trial: Trial, solver: Pipeline) -> float | None:
    """The order of convergence is 2."""
    target = trial.target()
    return order_of_convergence(solver.rgn_step, target, trial.observe(target), trial.rng)

"""The proof of Theorem 3.2: the start of Theorem 4.4 lies in the ball of Theorem 4.2."""

from mcverify.harness import supported

from ..initialisation.multiscale_start_proof import least_c5
from ..local.rgn_local_proof import least_sampling_constant
from ._split_steps import split_proof, split_steps

proof = split_proof("C_2", r"\log(2\mu r\kappa)", {"e0": r"\|X_0-X_\star\|_\sharp"})
union = proof.fact("The union bound", "fail <= start + run")
split = split_steps(
    proof,
    levels="6 + log(m*sqrt(r)*kappa)/log(4)",
    argument="2*m*kappa",
    subsets="K + 2",
    factor=16,
    choice=32,
)
FOR_THE_START = "1 <= K <= n and q >= C5*m*log(n)/n"
FOR_THE_RUN = "q >= C4*m*log(n)/n"

started = proof.apply(
    "start",
    "The multiscale start comes close to the target.",
    result="4.4",
    requires=f"{FOR_THE_START} and K == ceil(6 + log(m*sqrt(r)*kappa)/log(4))",
    gives="start <= n**-10/3 and e0 <= sigma/(1000*m)",
    given=[split.sizes, split.depth, split.large, split.counted, split.subset_rate, split.few],
    twin=split.large,
)
independent = proof.unchecked(
    "independent",
    "The start and its stopping rule never read the last subset, so they are independent of it.",
    why="It follows from how the sample is split, and has no formula to try.",
)
converges = proof.apply(
    "run",
    "So the local theorem applies on that subset, given a start that succeeded.",
    result="4.2",
    requires=f"{FOR_THE_RUN} and e0 <= sigma/(1000*m)",
    gives="run <= n**-10/12",
    given=[split.sizes, split.large, split.subset_rate, started, independent],
    twin=split.large,
)
proof.step(
    "failure",
    "Both events hold together.",
    "fail <= n**-10/3 + n**-10/12 < [1]*n**-10",
    given=[union, started, converges],
)

least = proof.define("K + 2 <= F*l and C >= F*max(C4, C5) and C5 >= 2")
proof.step(
    "least",
    "Beyond the paper: if $F$ can replace its 16, a smaller constant meets the same hypotheses.",
    f"{FOR_THE_START} and {FOR_THE_RUN}",
    given=[split.sizes, split.rate, split.shares, split.counted, least],
    twin=least,
)
proof.constant(
    "$C_2$",
    paper="$32(C_4+C_5+1)$",
    value=lambda: supported(split.counted) * max(least_sampling_constant(), least_c5()),
    useful_if="C*log(n)*log(2)/n <= 1",
    loses_most=started,
    note=r"""It is $F\max\{C_4,C_5\}$, each at the least value that its proof supports. The $n$ is
    for $\mu r=\kappa=1$.""",
)

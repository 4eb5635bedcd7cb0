"""The proof of Theorem 3.1: the start of Theorem 4.4 lies in the ball of Theorem 4.1."""

from math import log

from mcverify.harness import supported

from ..initialisation.multiscale_start_proof import least_c5
from ..sampling import true_tangent_isometry_proof
from ._split_steps import split_proof, split_steps

proof = split_proof("C_1", r"\log(n\kappa)", {"E0": r"\|X_0-X_\star\|_F"})
union = proof.fact("The union bound", "fail <= start + run")
split = split_steps(
    proof,
    levels="5 + log(kappa*sqrt(n*r))/log(4)",
    argument="n*kappa",
    subsets="K + 1",
    factor=12,
    choice=24,
)
FOR_THE_START = "1 <= K <= n and q >= C5*m*log(n)/n"
FOR_THE_RUN = "p >= C4*m*log(n)/n"

started = proof.apply(
    "start",
    "The multiscale start comes close to the target.",
    result="4.4",
    requires=f"{FOR_THE_START} and K == ceil(5 + log(kappa*sqrt(n*r))/log(4))",
    gives="start <= n**-10/3 and E0 <= sqrt(q)*sigma/128",
    given=[split.sizes, split.depth, split.large, split.counted, split.subset_rate, split.few],
    twin=split.large,
)
converges = proof.apply(
    "run",
    "The local theorem holds in its whole ball at once, so the start may depend on the sample.",
    result="4.1",
    requires=f"{FOR_THE_RUN} and E0 <= sqrt(p)*sigma/128",
    gives="run <= n**-10/48",
    given=[split.sizes, split.large, split.shares, split.subset_rate, started],
    twin=split.shares,
)
proof.step(
    "failure",
    "Both events hold together.",
    "fail <= [1]*n**-10",
    given=[union, started, converges],
)

least = proof.define("K + 1 <= F*l and C >= F*C5 and C*log(2) >= C4 and C5 >= 2")
proof.step(
    "least",
    "Beyond the paper: if $F$ can replace its 12, a smaller constant meets the same hypotheses.",
    f"{FOR_THE_START} and {FOR_THE_RUN}",
    given=[split.sizes, split.rate, split.shares, split.counted, least],
    twin=least,
)
proof.constant(
    "$C_1$",
    paper="$24(C_4+C_5+1)$",
    value=lambda: max(
        supported(split.counted) * least_c5(),
        supported(true_tangent_isometry_proof.enough) / log(2),
    ),
    useful_if="C*log(n)*log(n)/n <= 1",
    loses_most=started,
    note=r"""It is the larger of $FC_5$ and $C_4/\log2$, each at the least value that its proof
    supports. The $n$ is for $\mu r=\kappa=1$.""",
)

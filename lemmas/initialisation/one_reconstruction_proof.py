"""The proof of Theorem 4.3: Lemmas 6.1 and 6.3 supply the hypotheses of Lemma 6.2."""

from mcverify.harness import Proof, supported

from . import sampling_noise_proof
from ._step_formulas import FACTORS, POWER_BOUNDS, RECONSTRUCTION_SYMBOLS

proof = Proof(
    positive={
        "n": "n",
        "r": "r",
        "m": r"\mu r",
        "q": "q",
        "tau": r"\tau",
        "c2": "c_2",
        "C5": "C_5",
    },
    nonnegative={
        **RECONSTRUCTION_SYMBOLS,
        "e": r"\|Z-X_\star\|_\sharp",
        "next": r"\|Z^+-X_\star\|_\sharp",
        "Psample": r"P_\Lambda",
        "Pstart": "P_G",
        "Pfail": r"P_{\mathrm{fail}}",
    },
)

near = proof.hypothesis("e <= tau")
rate = proof.hypothesis("n >= 2 and C5*m*log(n)/n <= q <= 1")
large = proof.define("C5 >= c2")
weyl = proof.fact("Weyl's inequality, for a target of rank r", "beyond <= W")
union = proof.fact("The union bound", "Pfail <= Psample + Pstart")

noise = proof.apply(
    "noise",
    r"""The corrected matrix is $Y=X_\star+W$, where $W$ is the sampling noise of the fixed error
    $X_\star-Z$. Except with probability $P_\Lambda$ it is small, and so is the least $b$ with
    $\|\mathcal W^jQ_\star\|_{2,\infty}\le2\sqrt{\mu r/n}\,b^j$ for all $j$.""",
    result="6.1",
    requires="e <= tau and q >= c2*m*log(n)/n",
    gives=f"Psample <= n**-12/48 and {POWER_BOUNDS}",
    given=[near, rate, large],
    twin=large,
)
factors = proof.apply(
    "factors",
    r"""The Gaussian start is independent of $Y$. Except with probability $P_G$, the truncation
    $Z^+=U\Sigma V^T$ has good factors. For $Z^+=0$ only the last bound is needed.""",
    result="6.3",
    requires="beyond <= tau/[512]",
    gives=f"Pstart <= n**-12/48 and {FACTORS}",
    given=[weyl, noise],
)
quarter = proof.apply(
    "quarter",
    "Such factors are accurate in the sharp norm.",
    result="6.2",
    requires=f"{POWER_BOUNDS} and {FACTORS}",
    gives="next <= tau/4",
    given=[noise, factors],
    twin=factors,
    labels=["eq:sharp-spectral-total"],
)
proof.step(
    "failure",
    "The two failure probabilities add up.",
    "Pfail <= n**-12/24",
    given=[union, noise, factors],
    twin="Pfail <= n**-12/25",
)
proof.constant(
    "$C_5$",
    paper="sufficiently large",
    value=lambda: supported(sampling_noise_proof.enough),
    useful_if="C*log(n)/n <= 1",
    loses_most=noise,
    note="The proof asks only that it be at least the $c_2$ of Lemma 6.1.",
)

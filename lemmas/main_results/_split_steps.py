"""What the proofs of Theorems 3.1 and 3.2 share: from the total rate to that of one subset."""

from typing import NamedTuple

from mcverify.harness import Proof, Step
from mcverify.harness.claims.steps import Premise


def split_proof(constant: str, logarithm: str, errors: dict[str, str]) -> Proof:
    """`constant` and `logarithm` are the LaTeX of the theorem's own factors in its rate."""
    return Proof(
        positive={
            **{name: name for name in "nrpqF"},
            "m": r"\mu r",
            "kappa": r"\kappa",
            "sigma": r"\sigma_r",
            "C": constant,
            "C4": "C_4",
            "C5": "C_5",
            "l": logarithm,
        },
        nonnegative={
            **errors,
            "start": r"\Pr\{\text{the start fails}\}",
            "run": r"\Pr\{\text{the run fails}\}",
            "fail": r"\Pr\{\text{failure}\}",
        },
        real={"K": "K"},
    )


class Split(NamedTuple):
    sizes: Premise
    rate: Premise
    depth: Premise
    shares: Premise
    large: Premise
    counted: Step  # its bracketed constant bounds the number of subsets
    subset_rate: Step
    few: Step


def split_steps(
    proof: Proof, *, levels: str, argument: str, subsets: str, factor: int, choice: int
) -> Split:
    """The paper bounds `subsets` by `factor` times the logarithm of `argument`."""
    sizes = proof.hypothesis("n >= 2 and 1 <= r <= m <= n and kappa >= 1")
    rate = proof.hypothesis("C*m*log(n)*l/n <= p <= 1")
    logarithm = proof.define(f"l == log({argument})")
    depth = proof.define(f"K == ceil({levels})")
    large = proof.define(f"C >= {choice}*(C4 + C5 + 1)")
    shares = proof.fact("Bernoulli's inequality, for the split sample", f"q <= p <= ({subsets})*q")

    count = proof.step(
        "count",
        "The number of subsets is logarithmic.",
        f"l >= log(2) and 1 <= K and {subsets} <= [{factor}]*l",
        given=[sizes, logarithm, depth],
    )
    subset_rate = proof.step(
        "subset-rate",
        "So each subset has a rate of the local theorems' order.",
        f"q >= C*m*log(n)/([{factor}]*n)",
        given=[rate, shares, count],
    )
    few = proof.step(
        "few-levels",
        "A rate is at most 1, so $n$ is no less than the number of subsets.",
        f"{subsets} <= n",
        given=[sizes, rate, large, count],
        twin=rate,
    )
    return Split(sizes, rate, depth, shares, large, count, subset_rate, few)

"""The proof of Lemma 7.2: Chernoff's bound for one line, then a union bound."""

from mcverify.harness import Proof

proof = Proof(
    positive={"n": "n", "p": "p"},
    nonnegative={"line": r"\Pr\{d>2pn\}", "fail": r"\Pr\{\text{failure}\}"},
)
chernoff = proof.fact("Chernoff's bound with deviation 1", "line <= exp(p*n*(1 - 2*log(2)))")
union = proof.fact("The union bound", "fail <= n*line + n*line")

one_line = proof.step(
    "one-line",
    "The degree $d$ of a row or column is binomial with mean $pn$, and rarely twice that.",
    "line <= exp(-p*n/[3])",
    given=[chernoff],
)
proof.step(
    "all-lines",
    "There are $n$ rows and $n$ columns.",
    "fail <= [2]*n*exp(-p*n/3)",
    given=[union, one_line],
)
proof.constant("the divisor in the exponent", paper="3", value=one_line)

"""Lemma B.1 is quoted from Tropp (2012). These steps lead from his two forms to the paper's."""

from mcverify.harness import Proof

proof = Proof(
    positive={**{name: name for name in "Ltudx"}, "D": "(d_1+d_2)"},
    nonnegative={
        "v": "v",
        "tail": r"\Pr\{\|S\|\ge u\}",
        "above": r"\Pr\{\lambda_{\max}(S)\ge u\}",
        "below": r"\Pr\{\lambda_{\max}(-S)\ge u\}",
    },
)
exponent = proof.define("x == u**2/(2*(v + L*u/3))")
threshold = proof.define("u == sqrt(2*v*t) + [2/3]*L*t")
union = proof.fact("The union bound", "tail <= above + below")

rectangular = proof.unchecked(
    "quoted-rectangular",
    "Theorem 1.6 of Tropp (2012) bounds the tail of a sum $S$ of rectangular matrices.",
    why="The paper quotes it without a proof. The lemma's own checks sample what follows from it.",
    gives="tail <= D*exp(-x)",
    given=[exponent],
)
inverted = proof.step(
    "threshold",
    "At the paper's threshold the exponent is at least $t$.",
    "x >= t",
    given=[exponent, threshold],
    vary=threshold,
)
proof.step(
    "first-form",
    "That is the first form.",
    "tail <= D*exp(-t)",
    given=[rectangular, inverted],
    twin=inverted,
)
one_sided = proof.unchecked(
    "quoted-self-adjoint",
    "His Theorem 6.1 bounds the largest eigenvalue of a self-adjoint sum, and so that of $-S$.",
    why="The paper quotes it without a proof. The lemma's own checks sample what follows from it.",
    gives="max(above, below) <= d*exp(-x)",
    given=[exponent],
)
proof.step(
    "second-form",
    "The two ends of the spectrum give the second form.",
    "tail <= 2*d*exp(-x)",
    given=[union, one_sided],
    twin="tail <= d*exp(-x)",
)

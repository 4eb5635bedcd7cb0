"""The hypotheses of Lemma 6.2, for the proofs that get them from Lemmas 6.1 and 6.3."""

RECONSTRUCTION_SYMBOLS = {
    "W": r"\|W\|",
    "base": "b",
    "beyond": r"\sigma_{r+1}(Y)",
    "rank": r"\operatorname{rank}Z^+",
    "least": r"\sigma_{\min}(\Sigma)",
    "oneside": r"\|Y^TU-V\Sigma\|",
    "pair": r"\|YV-U\Sigma\|",
    "left": r"\|Y-Z^+\|",
}
POWER_BOUNDS = "W <= tau/512 and base <= tau/64"
FACTORS = (
    "rank <= r and least >= tau/8 and oneside == 0 and pair <= tau/64*sqrt(m/n)"
    " and left <= 7*tau/32"
)

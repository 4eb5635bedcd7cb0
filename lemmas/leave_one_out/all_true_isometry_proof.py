"""The proof of Lemma 7.1: Bernstein's inequality for each operator, then a union bound."""

from .._tangent_sum import bernstein_tail, tangent_sum_proof

proof = tangent_sum_proof(rate="q")
chosen = proof.define("c1 == [2**15]")
union = proof.fact("The union bound", "fail <= (2*n + 1)*Zfail")
tail = bernstein_tail(
    proof,
    operators=lambda n: [0, 1, 2 * n],
    summed=r"\mathcal P_T\mathcal R^\alpha\mathcal P_T-\mathcal P_T"
    r"=\sum_{(i,j)\text{ not completed}}Z_{ij},",
)
exponent = proof.step(
    "twenty-four",
    "The paper's constant goes in.",
    "x >= [24]*log(n)",
    given=[chosen, tail.sizes, tail.exponent],
)
one_operator = proof.step(
    "one-operator",
    "So each operator fails rarely.",
    "Zfail <= 4*n*r*n**-24",
    given=[exponent, tail.one_sum],
    twin=exponent,
)
lines = proof.step(
    "count",
    "There are $2n+1$ operators.",
    "fail <= 4*n*r*(2*n + 1)*n**-24",
    given=[union, one_operator],
    twin=union,
)
proof.step(
    "failure",
    "All of them together fail rarely too.",
    "fail <= n**-10/24",
    given=[tail.sizes, lines],
    twin="fail <= n**-21",
)
unrounded = proof.step(
    "unrounded",
    "Beyond the paper: the exponent need not reach 24, but only this.",
    "x >= 13*log(n) + log(240)",
    given=[chosen, tail.sizes, tail.exponent],
    vary=chosen,
)
rare = proof.step(
    "unrounded-operator",
    "Then each operator still fails rarely.",
    "Zfail <= n**-11/60",
    given=[tail.sizes, tail.one_sum, unrounded],
    twin=tail.one_sum,
)
proof.step(
    "unrounded-failure",
    "That is enough for the same union bound.",
    "fail <= n**-10/24",
    given=[union, tail.sizes, rare],
    twin=union,
)
proof.constant(
    "$c_1$",
    paper="$2^{15}$",
    value=unrounded,
    useful_if="C*log(n)/n <= 1",
    loses_most=exponent,
    note="This value serves Lemma 5.6 as well.",
)

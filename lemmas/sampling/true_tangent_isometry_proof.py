"""The proof of Lemma 5.6: Bernstein's inequality for a sum over the entries."""

from .._tangent_sum import bernstein_tail, tangent_sum_proof

proof = tangent_sum_proof(rate="p")
chosen = proof.define("c1 == [2**15]")
tail = bernstein_tail(
    proof,
    operators=lambda n: [0],
    summed=r"\mathcal P_Tp^{-1}\mathcal P_\Lambda\mathcal P_T-\mathcal P_T=\sum_{i,j}Z_{ij},",
)
enough = proof.step(
    "enough",
    "With the paper's constant, it outweighs the dimension and the probability to be reached.",
    "x >= 12*log(n) + log(192)",
    given=[chosen, tail.sizes, tail.exponent],
    vary=chosen,
)
proof.step(
    "failure",
    "So that chance is as small as the lemma says.",
    "Zfail <= n**-10/48",
    given=[tail.sizes, tail.one_sum, enough],
    twin=tail.one_sum,
)
proof.constant(
    "$c_1$",
    paper="$2^{15}$",
    value=enough,
    useful_if="C*log(n)/n <= 1",
    loses_most=enough,
    note="It is set by $n=2$. Lemma 7.1 needs a little more of $c_1$.",
)

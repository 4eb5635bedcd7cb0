"""The proof of Lemma 7.3: Lemma E.2 for each line and step, then a union bound."""

from mcverify.harness import Proof

from .loo_probability import claim

proof = Proof(
    positive={
        "sigma": r"\sigma_r",
        "m": r"\mu r",
        "n": "n",
        "r": "r",
        "w": r"\sqrt{\mu r/n}",
        "rho": r"\rho_k",
        "J": "2^k",
        "g": "g_k",
        "K": r"\bar K",
    },
    nonnegative={
        "e0": r"\|X_0-X_\star\|_\sharp",
        "e": r"\|X_k^{\mathrm r,i}-X_\star\|_\sharp",
        "V": r"\|V_k^{\mathrm r,i}\|_{2,\infty}",
        "Vstar": r"\|V_\star\|_{2,\infty}",
        "one": r"P_{i,k}",
        "P": "P",
    },
    integers=["n", "r", "K"],
)

sizes = proof.hypothesis("n >= 2 and 1 <= r < n")
coherence = proof.hypothesis("m >= 1")
incoherent = proof.hypothesis("Vstar <= w")
start = proof.hypothesis("e0 <= sigma/(1000*m)")
power = proof.define("J >= 1 and g == (7/25)**J")
envelope = proof.define("rho == sigma/(280*m)*g")
accepted = proof.define("e == e0 or e <= rho")
length = proof.define("K == ceil(log2(log2(4*n)))")
union = proof.fact("The union bound over lines and steps", "P <= 2*n*K*one")

fixed = proof.unchecked(
    "fixed",
    r"""Condition on $X_0$ and on the samples outside row $i$. That fixes the sequence of row $i$,
    with its residual rows and frames, and leaves the samples of row $i$ independent.""",
    why="""It says what the sequence depends on, which is no formula. It holds by construction,
    since the completed operator does not read that row of the mask.""",
)
proof.same_as(
    "variance",
    "A consequence can be sampled: the row's noise has the variance of independent samples.",
    claim.check("variance"),
)
falling = proof.step("falling", "The envelope falls.", "g <= 7/25", given=[power], twin="g < 7/25")
radius = proof.step(
    "radius",
    """Until the sequence stops, an iterate is the start or an accepted update, which lies under the
    envelope. So it is in the starting ball.""",
    "max(e, rho) <= sigma/(1000*m)",
    given=[start, envelope, accepted, falling],
    twin=start,
)
frames = proof.apply(
    "frames",
    "So its frames are incoherent. The factor is the one in the proof of Lemma 5.1.",
    result="5.1",
    requires="e <= sigma/8",
    gives="V <= 10/7*w",
    given=[coherence, radius],
    twin=coherence,
)
each = proof.apply(
    "each",
    r"""After it stops, its frame is the target's. Either way the bound for row $i$ at step $k$
    holds except with probability $P_{i,k}$. For a column, transpose.""",
    result="E.2",
    requires="V < 2*w and Vstar < 2*w",
    gives="one <= (n + r + 2)*n**-24",
    given=[incoherent, fixed, frames],
    twin=frames,
)
proof.same_as(
    "rows",
    """The bound is sampled along the sequences of rows. That is weak evidence: at these sizes only
    a grossly wrong mask breaks it.""",
    claim.check("sparse-rows"),
    labels=["eq:simultaneous-row-event"],
)
proof.same_as(
    "columns",
    "It is sampled along those of columns too, with the same weakness.",
    claim.check("sparse-columns"),
    labels=["eq:simultaneous-column-event"],
)
few_steps = proof.step(
    "few-steps",
    r"The paper takes $\bar K\le n$ for granted. It holds, with equality at $n=2$.",
    "K <= n",
    given=[sizes, length],
    twin="K < n",
)
counted = proof.step(
    "counted",
    r"There are $2n\bar K$ pairs of a line and a step.",
    "P <= 5*n**3*n**-24",
    given=[sizes, union, each, few_steps],
    twin=few_steps,
)
failure = proof.step(
    "failure",
    "That is below the stated probability.",
    "P <= n**-10/[48]",
    given=[sizes, counted],
)
proof.constant("the divisor of the failure probability", paper="48", value=failure)

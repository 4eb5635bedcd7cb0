"""The proof of Theorem F.1. The constants that its cited orders hide are taken to be 1."""

from mcverify.harness import Proof
from mcverify.harness.formats.results import Erratum

proof = Proof(
    positive={
        **{name: name for name in "nrpqBKJA"},
        "m": r"\mu r",
        "kappa": r"\kappa",
        "logn": r"\log n",
        "l": r"\ell",
        "digits": r"\log(1/\varepsilon)",
        "u": r"2^{-2^{\bar K}}",
        "y": r"(14/25)^{2^k}",
    },
    nonnegative={
        "S": r"\sum m_\ell",
        "seen": r"|\Omega|",
        "reserved": r"|\hat\Omega|",
        "rank": r"\operatorname{rank}(Z_\ell)",
        "k": "k",
        "j": "j",
        "e": r"(e_k/\sigma_r)",
        "next": r"(e_{k+1}/\sigma_r)",
        **{name: rf"W_{{\text{{{name}}}}}" for name in ("start", "RGD", "RGN")},
    },
)

sizes = proof.hypothesis("1 <= r <= m and logn >= 2/3 and J >= 1")
setting = proof.hypothesis("n >= 2 and logn == log(n) and l >= log(2) and A >= 24 and B <= 16*l")
accuracy = proof.hypothesis("digits >= log(4)")
rate = proof.hypothesis("A*m*logn*l/n <= p <= 1")
split = proof.define("B >= 2 and q == 1 - (1 - p)**(1/B)")
subsets = proof.cite("3.1", "K <= B and q <= p and q*n >= r and rank <= r")
example = proof.define("m == 4 and l == 1400 and B == 1018 and A == 10**9 and n == 10**15")
counts = proof.fact(
    "Chernoff's bound, with high probability",
    "S <= 2*B*q*n**2 and seen <= 2*p*n**2 and reserved <= 2*q*n**2",
)
bernoulli = proof.fact("Bernoulli's inequality, for the split sample", "(1 - p)*(1 + B*q) <= 1")
half = proof.fact("Added by the first repair", "p <= 1/2")
least_order = proof.fact("Added by the second repair", "p <= 2*A*m*logn*l/n")

reconstructions = proof.apply(
    "reconstructions",
    "The start makes at most $K$ reconstructions and residual tests. Each $W$ counts operations.",
    result="2.2",
    requires="rank <= r",
    gives="start <= (r*S + K*n*r**2)*logn + r*S",
    given=[subsets],
    twin=subsets,
)
by_subsets = proof.step(
    "by-subsets",
    "The entries of its $B$ subsets set that cost.",
    "K*n*r**2 <= B*q*n**2*r and start <= 6*B*q*n**2*r*logn",
    given=[sizes, subsets, counts, reconstructions],
    twin=counts,
)
proof.step(
    "overlap",
    r"""Write the least rate allowed as $A\mu r\ell\log(n)/n$, where $\ell$ is $\log(n\kappa)$ for
    RGD and $\log(2\mu r\kappa)$ for RGN. The paper takes $Bq=O(p)$ at any rate from there on. Here
    1000 stands for the hidden constant, and the sizes are those of RGN at a target of rank 4.""",
    "B*q <= 1000*p",
    given=[setting, rate, split, example],
    labels=["eq:initialization-cost-simple"],
    erratum=Erratum(
        why=r"""The proof takes $Bq=O(p)$ for the $B$ subsets. But at $p=1$ each is the whole
        matrix, so $Bq=Bp$, and $B$ grows like $\log\kappa$. The start then costs $B$ times the
        stated order, even where the least rate allowed is 1.""",
        repair=r"Assume $p\le1/2$, which gives $Bq\le2p$. Any fixed bound below 1 will do.",
        survives=False,
    ),
)
proof.step(
    "full-overlap",
    "No other constant would do, since this holds when all entries are observed.",
    "B*q == B*p",
    given=[split, proof.define("p == 1")],
    twin="B*q <= p",
)
overlap = proof.step(
    "overlap-repaired",
    "If at most half of the entries are observed, the subsets overlap little.",
    "B*q <= [2]*p",
    given=[bernoulli, half],
)
start = proof.step(
    "start",
    "Then the start has the stated cost.",
    "start <= [12]*p*n**2*r*logn",
    given=[by_subsets, overlap],
    labels=["eq:initialization-cost-simple"],
)
proof.step(
    "sample-size",
    "The paper also takes the sample to be of the least order allowed. Here 1000 stands for any "
    "fixed constant.",
    "p*n**2 <= 1000*A*m*n*logn*l",
    given=[sizes, setting, rate],
    erratum=Erratum(
        why=r"""Theorems 3.1 and 3.2 bound $p$ from below only. At a fixed $p$ the sample has of the
        order of $n^2$ entries, but the proof counts only as many as the least rate gives.""",
        repair="Assume that $p$ is at most a constant times the least rate allowed.",
        survives=False,
    ),
)
proof.step(
    "one-repair",
    r"""Beyond the paper: the one hypothesis $q=O(\mu r\log(n)/n)$ can replace both repairs, since
    $p\le Bq$.""",
    "implies(q*n <= 8*A*m*logn, B*q <= 128*A*m*logn*l/n <= 128*p)",
    given=[setting, rate],
    twin=rate,
)

linear_count = proof.define("k == ceil(1.1*digits)")
rgd_steps = proof.step(
    "rgd-steps",
    "At the rate of Theorem 3.1, RGD reaches the accuracy in $k$ steps.",
    "k*log(8/3) >= digits and k <= 2*digits",
    given=[accuracy, linear_count],
    twin=accuracy,
)
rgd_work = proof.fact("The cost of a matrix-free step", "RGD <= start + k*(seen*r + n*r**2)")
rgd_by_rate = proof.step(
    "rgd-by-rate",
    "Each step reads the sample a few times.",
    "RGD <= 12*p*n**2*r*(logn + digits)",
    given=[subsets, counts, start, rgd_steps, rgd_work],
    twin=rgd_work,
)
proof.step(
    "rgd",
    "With both repairs, that is the first bound.",
    "RGD <= 24*A*m*n*r*logn*l*(logn + digits)",
    given=[least_order, rgd_by_rate],
    twin=least_order,
)

envelope = proof.cite("3.2", "e <= sqrt(2*r)/(280*m)*y*u and u <= 1/(4*n) and q*n**2 >= 1")
quadratic = proof.cite("3.2", "next <= 4*e**2/sqrt(q)")
proof.step(
    "rgn-envelope",
    r"""Up to $\bar K$ the error $e_k$ of RGN is within the envelope of Theorem 3.2. At $k=\bar K$
    that is small enough to pay for the factor in the quadratic recurrence.""",
    "4*e/sqrt(q) <= y",
    given=[sizes, envelope],
    twin=envelope,
)
proof.step(
    "rgn-squaring",
    "From there on, this bound is squared at each step.",
    "implies(4*e/sqrt(q) <= y, 4*next/sqrt(q) <= y**2)",
    given=[quadratic],
    twin=quadratic,
)
double_count = proof.define("j == ceil(log(2*digits)/log(2))")
proof.step(
    "rgn-steps",
    "So RGN reaches the accuracy in $j$ steps.",
    "j*log(2) >= log(2*digits) and 2*log(25/14) >= 1 and j <= 8*log(digits)",
    given=[accuracy, double_count],
    twin=accuracy,
)
levels = proof.cite(
    "3.2", "kappa >= 1 and l == log(2*m*kappa) and B >= 8 + log(m*sqrt(r)*kappa)/log(4)"
)
depth = proof.step(
    "many-subsets",
    r"The number $B=K+2$ of subsets for RGN is at least of the order of $\ell$.",
    "B >= l/2",
    given=[sizes, levels],
    twin=levels,
)
reserve = proof.step(
    "reserve",
    "Its subset is one of $B$, which cancels the logarithm in the rate.",
    "q*n <= 8*A*m*logn",
    given=[least_order, depth, overlap],
    twin=depth,
)
rgn_work = proof.fact("The cost of a step of CG", "RGN <= start + j*J*(reserved*r + n*r**2)")
rgn_by_rate = proof.step(
    "rgn-by-rate",
    "Each step of CG reads that subset a few times.",
    "RGN <= start + 3*j*J*q*n**2*r",
    given=[subsets, counts, rgn_work],
    twin=rgn_work,
)
proof.step(
    "rgn",
    "With both repairs and that number of steps, it is the second bound.",
    "RGN <= 24*A*m*n*r*logn*(logn*l + J*j)",
    given=[least_order, start, reserve, rgn_by_rate],
    twin=reserve,
)

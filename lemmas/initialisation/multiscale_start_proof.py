"""The proof of Theorem 4.4: the first scale, induction on the level, and the two choices of K."""

from mcverify.harness import Proof, supported
from mcverify.theory.norms import frobenius, max_entry, operator

from . import stopping_rule_proof
from ._step_cases import PERTURBED, Perturbed
from .multiscale_start import claim

proof = Proof(
    positive={
        **{name: name for name in "nrqKLva"},
        "m": r"\mu r",
        "kappa": r"\kappa",
        "sigma": r"\sigma_r",
        "top": r"\sigma_1",
        "X": r"\|X_\star\|_F",
        "C5": "C_5",
        "tau0": r"\tau_0",
        "shrink": "4^{-K}",
        "tau": r"\tau_\ell",
        "logn": r"\log n",
    },
    nonnegative={
        "share": r"\max_{ij}s_{ij}",
        "squares": r"\sum_{ij}s_{ij}^2",
        "S": "S",
        "Xsharp": r"\|X_\star\|_\sharp",
        "l": r"\ell",
        "e": r"\|Z_\ell-X_\star\|_\sharp",
        "rank": r"\operatorname{rank}Z_\ell",
        "next": r"\|Z_{\ell+1}-X_\star\|_\sharp",
        "nextrank": r"\operatorname{rank}Z_{\ell+1}",
        "eK": r"\|Z_K-X_\star\|_\sharp",
        "opK": r"\|Z_K-X_\star\|",
        "EK": r"\|Z_K-X_\star\|_F",
        "least": r"\sigma_r(Z_K)",
        "Ehat": r"\|Z_{\hat K}-X_\star\|_F",
        "ehat": r"\|Z_{\hat K}-X_\star\|_\sharp",
        "P0": r"\Pr(\mathcal G_0^c)",
        "Plevel": r"\max_\ell\Pr(\mathcal G_\ell\setminus\mathcal G_{\ell+1})",
        "PK": r"\Pr(\mathcal G_K^c)",
        "Pstop": r"P_{\mathrm{stop}}",
        "Pfail": r"P_{\mathrm{fail}}",
    },
    integers=["n", "r", "K", "l"],
)


@proof.measure(PERTURBED)
def of_target(case: Perturbed) -> dict[str, float]:
    target = case.target
    unit = target.dense / frobenius(target.s)
    return {
        **{"n": target.n, "r": target.rank, "m": target.mu_r, "X": 1},
        "top": operator(unit),
        "Xsharp": target.sharp(unit),
        "share": max_entry(unit) ** 2,
        "squares": (unit**4).sum(),
        "rounding": target.rounding / target.kappa,
    }


@proof.measure(PERTURBED)
def of_error(case: Perturbed) -> dict[str, float]:
    target = case.target
    sharp, size = target.sharp(case.error), frobenius(case.error)
    return {
        **{"n": target.n, "r": target.rank, "m": target.mu_r, "sigma": target.sigma_r},
        **{"eK": sharp, "EK": size, "ehat": sharp, "Ehat": size},
        "opK": operator(case.error),
        "least": case.best.s[-1],
    }


sizes = proof.hypothesis("n >= 2 and 1 <= r <= m <= n")
levels = proof.hypothesis("1 <= K <= n")
rate = proof.hypothesis("C5*m*log(n)/n <= q <= 1")
large = proof.define("C5 >= [200]")

shares = proof.measured(
    "shares",
    r"""By incoherence no entry has a large share $s_{ij}=(X_\star)_{ij}^2/\|X_\star\|_F^2$. The
    shares add up to 1.""",
    "share <= m**2/n**2 and squares <= share",
    on=of_target,
    twin="share <= 0.9*m**2/n**2",
)
bounds = proof.define("L == m**2/(n**2*q) and v == L and a == (1/2)**2/(2*(v + L*(1/2)/3))")
bernstein = proof.apply(
    "bernstein",
    r"""Let $S$ be the sum of the shares in the first subset, over $q$. Then $S-1$ is a sum of
    independent centred numbers, and is small on an event $\mathcal G_0$.""",
    result="B.1",
    requires="share/q <= L and squares/q <= v",
    gives="P0 <= 2*exp(-a) and abs(S - 1) <= 1/2",
    given=[shares, bounds],
    twin=shares,
)
logarithm = proof.define("logn == log(n)")
exponent = proof.step(
    "exponent",
    "The exponent is the paper's, and the sampling condition makes it large.",
    "a == 3*n**2*q/(28*m**2) and a >= 3/28*C5*logn and logn >= 0.693",
    given=[sizes, rate, bounds, logarithm],
    twin=rate,
)
enough = proof.step(
    "increase",
    r"Increase $C_5$ until the exponent covers $n^{12}$ and the factor $96<e^{4.565}$.",
    "a >= 12*logn + 4.565",
    given=[large, exponent],
    vary=large,
)
scale_fails = proof.step(
    "scale-failure",
    "Then a bad first scale is rare.",
    "P0 <= n**-12/48",
    given=[logarithm, bernstein, enough],
    twin=enough,
    labels=["eq:init-scale-bound"],
)
scale = proof.step(
    "scale",
    "Otherwise the first scale is close to the norm of the target.",
    "X <= tau0 <= [3]*X",
    given=[bernstein, proof.define("tau0 == 2*sqrt(S)*X")],
    labels=["eq:init-scale-bound"],
)
proof.same_as(
    "scale-observed",
    "The solver's first scale does lie there.",
    claim.check("first-scale"),
    labels=["eq:init-scale-bound"],
)
target_norms = proof.measured(
    "target-norms",
    "By incoherence, the sharp norm of the target is its operator norm.",
    "Xsharp == top and top <= X <= sqrt(r)*top",
    on=of_target,
    twin="X <= top",
)
proof.step(
    "base",
    "So the invariant holds for $Z_0=0$.",
    "Xsharp <= tau0",
    given=[scale, target_norms],
    twin=scale,
)
induction = proof.hypothesis("rank <= r and e <= tau")
level = proof.apply(
    "level",
    r"""Let $\mathcal G_\ell$ be the event that the invariant holds up to level $\ell$. Given all
    that came before, $Z_\ell$ and $\tau_\ell=4^{-\ell}\tau_0$ are fixed, while the next subset and
    Gaussian start are fresh.""",
    result="4.3",
    requires="rank <= r and e <= tau and q >= C5*m*log(n)/n",
    gives="Plevel <= n**-12/24 and nextrank <= r and next <= tau/4",
    given=[rate, induction],
    twin=induction,
)
proof.step(
    "induction",
    "That is the invariant one level on.",
    "nextrank <= r and next <= 4**-(l + 1)*tau0",
    given=[level, proof.define("tau == 4**-l*tau0")],
    twin="next <= 4**-(l + 2)*tau0",
    labels=["eq:init-invariant"],
)
nested = proof.fact("The union bound over the levels", "PK <= P0 + K*Plevel")
sequence_fails = proof.step(
    "sequence-failure",
    r"There are at most $n$ levels.",
    "PK <= n**-12/48 + K*n**-12/24 == (2*K + 1)/48*n**-12 < n**-10/[6]",
    given=[sizes, levels, nested, scale_fails, level],
    labels=["eq:init-failure"],
)

at_k = proof.fact("The invariant at the last level, by induction", "eK <= shrink*tau0")
power = proof.define("shrink == 4**-K")
condition = proof.define("kappa == top/sigma and kappa >= 1")
first = proof.step(
    "scale-by-kappa",
    "The first scale is bounded through the condition number.",
    "tau0 <= 3*sqrt(r)*kappa*sigma",
    given=[scale, target_norms, condition],
    twin="tau0 <= 2.99*sqrt(r)*kappa*sigma",
)
dense = proof.step(
    "least-rate",
    "The sampling condition implies a rate of at least $r/n$.",
    "q >= r/n",
    given=[sizes, rate, large],
    twin=large,
)
error_norms = proof.measured(
    "error-norms",
    "The error has rank at most $2r$, and Weyl's inequality applies to it.",
    "EK <= sqrt(2*r)*opK and opK <= eK and least >= sigma - opK",
    on=of_error,
    twin="EK <= sqrt(r)*opK",
)
rgd_levels = proof.define("K >= 5 + log(kappa*sqrt(n*r))/log(4)")
rgd_shrink = proof.step(
    "rgd-levels",
    "RGD's $K$ is the least integer that meets its bound. It shrinks the scale this much.",
    "shrink <= 1/(1024*kappa*sqrt(n*r))",
    given=[power, rgd_levels],
    twin=rgd_levels,
)
rgd_error = proof.step(
    "rgd-error",
    "So the last iterate has a small Frobenius error.",
    "EK <= sqrt(2*r)*shrink*tau0 <= 3*sqrt(2)/1024*sqrt(r/n)*sigma",
    given=[at_k, first, error_norms, rgd_shrink],
    twin=rgd_shrink,
)
rgd = proof.step(
    "rgd-entrance",
    "It lies in RGD's ball.",
    "EK <= 3*sqrt(2)/1024*sqrt(r/n)*sigma <= sqrt(q)/[128]*sigma",
    given=[dense, rgd_error],
    labels=["eq:init-rgd-entrance"],
)
rgn_levels = proof.define("K >= 6 + log(m*sqrt(r)*kappa)/log(4)")
rgn_shrink = proof.step(
    "rgn-levels",
    "RGN's choice of $K$ shrinks the scale this much.",
    "shrink <= 1/(4096*m*sqrt(r)*kappa)",
    given=[power, rgn_levels],
    twin=rgn_levels,
)
rgn = proof.step(
    "rgn-entrance",
    "So with that choice the last iterate lies in RGN's ball.",
    "eK <= shrink*tau0 <= 3/(4096*m)*sigma <= sigma/([1000]*m)",
    given=[at_k, first, rgn_shrink],
    labels=["eq:init-rgn-entrance"],
)
proof.step(
    "full-rank",
    "In either ball the error is below $\\sigma_r$, so the rank is exactly $r$.",
    "implies(EK <= sqrt(q)/128*sigma or eK <= sigma/(1000*m), opK < sigma and least > 0)",
    given=[sizes, proof.fact("Norms and rates", "opK <= EK and q <= 1"), error_norms],
    twin=error_norms,
)
stopped = proof.apply(
    "stopped",
    "If the residual test ends the start sooner, it returns an accurate iterate of rank $r$.",
    result="4.5",
    requires="1 <= K <= n and q >= C5*m*log(n)/n",
    gives="Pstop <= n**-10/6 and Ehat <= sigma/(1024*n)",
    given=[levels, rate],
    twin=levels,
)
to_sharp = proof.measured(
    "to-sharp",
    "The Frobenius norm bounds the sharp norm.",
    "ehat <= n/m*Ehat",
    on=of_error,
    twin="ehat <= 0.9*Ehat",
)
proof.step(
    "stopped-entrance",
    "That iterate lies in both balls.",
    "Ehat <= sqrt(q)/128*sigma and ehat <= sigma/(1000*m)",
    given=[sizes, dense, stopped, to_sharp],
    twin=to_sharp,
    labels=["eq:init-rgd-entrance", "eq:init-rgn-entrance"],
)
proof.step(
    "failure",
    "The two failure probabilities add up.",
    "Pfail <= n**-10/3",
    given=[proof.fact("The union bound", "Pfail <= PK + Pstop"), sequence_fails, stopped],
    twin=stopped,
)


def least_c5() -> float:
    """The least C_5 that all of its uses allow, and so the one that the main theorems inherit."""
    return max(supported(enough), stopping_rule_proof.least_c5())


proof.constant(
    "$C_5$",
    paper="sufficiently large",
    value=least_c5,
    useful_if="C*log(n)/n <= 1",
    loses_most=level,
    note="""It is the largest that any step asks for, which is the $c_2$ of Lemma 6.1. The first
    scale needs far less: see its step.""",
)

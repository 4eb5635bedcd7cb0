"""The proof of Proposition 4.5: residuals track the error, which falls until it is negligible."""

from math import sqrt

import numpy as np

from mcverify.harness import Bound, Control, Proof, supported
from mcverify.theory.geometry import tangent_part
from mcverify.theory.norms import frobenius, max_entry, max_row, operator
from mcverify.theory.targets import orthonormal

from . import sampling_noise_proof
from ._step_cases import PERTURBED as CASES
from ._step_cases import Perturbed
from ._step_formulas import FACTORS, POWER_BOUNDS, RECONSTRUCTION_SYMBOLS
from .stopping_rule import claim

TANGENT = r"\mathcal P_{T_\star}"
proof = Proof(
    positive={
        **{name: name for name in "nrqKtxy"},
        "m": r"\mu r",
        "w": r"\sqrt{\mu r/n}",
        "sigma": r"\sigma_r",
        "tau": r"\tau",
        "c2": "c_2",
        "C5": "C_5",
        "tiny": "n^{-7}",
    },
    nonnegative={
        **RECONSTRUCTION_SYMBOLS,
        "e": r"\|E_\ell\|_\sharp",
        "nextsharp": r"\|E_{\ell+1}\|_\sharp",
        "E": r"\|E_\ell\|_F",
        "next": r"\|E_{\ell+1}\|_F",
        "entry": r"\|E_\ell\|_\infty",
        "rows": r"\max(\|U_\ell\|_{2,\infty},\|V_\ell\|_{2,\infty})",
        "off": r"\|(I-Q_\star Q_\star^T)\hat Q\|_{2,\infty}",
        "fourth": r"\sum_{ij}(E_\ell)_{ij}^4",
        "atom": rf"\max_{{ij}}\|{TANGENT}(e_ie_j^T)\|_F",
        "spread": rf"\sum_{{ij}}(E_\ell)_{{ij}}^2\|{TANGENT}(e_ie_j^T)\|_F^2",
        **{f"{name}{k}": f"{name}_{k}" for name in "vL" for k in (1, 2)},
        "R": r"R_\ell",
        "Rnext": r"R_{\ell+1}",
        "TW": rf"\|{TANGENT}W\|_F",
        "before": r"\sigma_r(Z_\ell)",
        "Wbefore": r"\|W_{\ell-1}\|",
        "Yr": r"\sigma_r(Y)",
        "Et": r"\|\tilde E\|_F",
        "Etop": r"\|\tilde E\|",
        "B": r"\|B\|_F",
        "C": r"\|C\|_F",
        "cross": r"|\langle\mathcal P_{T_\star^\perp}W,\tilde E\rangle|",
        "inner": r"\langle W,\tilde E\rangle",
        "angle": r"\|(I-P)U_1\|",
        "mirror": r"\|P(I-U_1U_1^T)\|",
        "weighted": r"\|(I-P)U_1\Sigma_1\|",
        "kept": r"\sigma_r(Q^TY)",
        "apart": r"\|Z_{\ell+1}-\tilde X\|_F",
        "Pscale": r"P_{\tau_0}",
        "Psample": r"P_\Lambda",
        "Pstart": "P_G",
        "Pres": "P_R",
        "Ptan": "P_T",
        "Pfail": r"P_{\mathrm{fail}}",
    },
    integers=["n", "r", "K"],
)


@proof.measure(CASES)
def iterate(case: Perturbed) -> dict[str, float]:
    """Any matrix of rank r serves as the iterate. Errors are scaled to norm 1."""
    target, point, size = case.target, case.best, frobenius(case.error) + case.rounding
    error, sides = case.error / size, [(target.u, point.u), (target.v, point.v)]
    left, right = (np.square(true).sum(axis=1) for true, _ in sides)
    atoms = np.add.outer(left, right) - np.outer(left, right)
    return {
        **{"w": sqrt(target.leverage), "n": target.n, "m": target.mu_r},
        "rows": max(max_row(point.u), max_row(point.v)),
        "off": max(max_row(own - true @ (true.T @ own)) for true, own in sides),
        "E": frobenius(error),
        "e": target.sharp(error),
        "entry": max_entry(error),
        "fourth": (error**4).sum(),
        "atom": sqrt(atoms.max()),
        "spread": (error**2 * atoms).sum(),
        "rounding": case.rounding / min(size, 1),
    }


@proof.measure(CASES)
def reconstruction(case: Perturbed) -> dict[str, float]:
    """Q is any basis near the leading singular vectors of Y."""
    target, best, error, noise = case.target, case.best, case.error, case.noise
    tangent, basis = tangent_part(target, noise), orthonormal(best.u + case.tilt)
    core = target.u.T @ error @ target.v
    missed, output = best.u - basis @ (basis.T @ best.u), basis @ (basis.T @ case.noisy)
    return {
        **{"sigma": target.sigma_r, "r": target.rank, "Yr": best.s[-1]},
        "W": operator(noise),
        "TW": frobenius(tangent),
        "Et": frobenius(error),
        "Etop": operator(error),
        "B": frobenius(target.u.T @ error - core @ target.v.T),
        "C": frobenius(error @ target.v - target.u @ core),
        "cross": abs(np.sum((noise - tangent) * error)),
        "inner": np.sum(noise * error),
        "angle": operator(missed),
        "mirror": operator(basis.T - basis.T @ best.u @ best.u.T),
        "weighted": operator(missed * best.s),
        "kept": np.linalg.svd(basis.T @ case.noisy, compute_uv=False)[-1],
        "apart": frobenius(output - best.to_dense()),
        "next": frobenius(output - target.dense),
    }


sizes = proof.hypothesis("n >= 2 and 1 <= r <= m <= n")
levels = proof.hypothesis("1 <= K <= n")
rate = proof.hypothesis("C5*m*log(n)/n <= q <= 1")
above_c2 = proof.define("C5 >= c2")
large = proof.define("C5 >= [30000]")
scale = proof.fact(
    "The first scale, from the start of the proof of Theorem 4.4",
    "implies(C5 >= 200, Pscale <= n**-12/48)",
)
induction = proof.hypothesis("e <= tau")
weyl = proof.fact("Weyl's inequality", "beyond <= W and before <= sigma + Wbefore")

noise = proof.apply(
    "noise",
    r"""Run all $K$ levels, whatever the test says, and write $E_\ell=Z_\ell-X_\star$. The first
    scale is as in the proof of Theorem 4.4. Given all before level $\ell$, with
    $\tau=\tau_\ell$, the fresh noise $W$ is small, and so is the base $b$ of its powers.""",
    result="6.1",
    requires="e <= tau and q >= c2*m*log(n)/n",
    gives=f"Psample <= n**-12/48 and {POWER_BOUNDS}",
    given=[sizes, rate, above_c2, induction],
    twin=above_c2,
)
factors = proof.apply(
    "factors",
    r"Given $Y=X_\star+W$, a good Gaussian start yields good factors of $Z^+=Z_{\ell+1}$.",
    result="6.3",
    requires="beyond <= tau/512",
    gives=f"Pstart <= n**-12/48 and {FACTORS}",
    given=[weyl, noise],
    twin=weyl,
)
quarter = proof.apply(
    "quarter",
    r"""So the invariant passes to the next level. The lemma's proof also bounds the rows of every
    nonzero iterate's dilated factors $\hat Q$, off the target's singular spaces.""",
    result="6.2",
    requires=f"{POWER_BOUNDS} and {FACTORS}",
    gives="nextsharp <= tau/4 and off <= 3/4*w",
    given=[noise, factors],
    twin=factors,
)

projection = proof.measured(
    "projection",
    "A row of an iterate's factor has one part in the true space and one off it.",
    "rows <= w + off",
    on=iterate,
    twin="rows <= w",
)
incoherent = proof.step(
    "incoherent", "So the iterates are incoherent.", "rows <= [2]*w", given=[quarter, projection]
)


def split_error(case: Perturbed, share: float = 1.0) -> Bound:
    inside, v = case.target.u @ (case.target.u.T @ case.error), case.best.v
    total = inside + share * (case.error - inside) @ v @ v.T
    return Bound.equal(case.error, total, effect=frobenius(case.error))


@proof.matrices(
    CASES,
    r"E_\ell=U_\star U_\star^TE_\ell+(I-U_\star U_\star^T)E_\ell V_\ell V_\ell^T",
    control=Control("without the second term", measure=lambda case, _: split_error(case, 0.0)),
)
def two_parts(case: Perturbed) -> Bound:
    """Each part of the error has an incoherent factor on one side."""
    return split_error(case)


by_parts = proof.measured(
    "entry-by-parts",
    "That bounds its entries.",
    "entry <= (w + rows)*E",
    on=iterate,
    twin="entry <= w*E/2",
    given=[two_parts],
    labels=["eq:residual-relative-entry"],
)
flat = proof.step(
    "entry",
    "No entry holds much of the error.",
    "entry <= [3]*w*E",
    given=[incoherent, by_parts],
    labels=["eq:residual-relative-entry"],
)
moments = proof.measured(
    "moments",
    "These sums give the variances of the residual, and of the tangent part of the noise.",
    "fourth <= entry**2*E**2 and atom**2 <= 2*w**2 and spread <= atom**2*E**2",
    on=iterate,
    twin="atom**2 <= w**2",
)
load = proof.define("x == q/w**2")
leverage = proof.define("w == sqrt(m/n)")
exponent = proof.define("t == 24*log(n)")
scalar = proof.define("v1 == 9*E**4/x and L1 == 9*E**2/x")
vector = proof.define("v2 == 2*E**2/x and L2 == 3*sqrt(2)*E/x")
residual = proof.apply(
    "bernstein-residual",
    r"""The next subset is independent of $E_\ell$, so $R_\ell^2-\|E_\ell\|_F^2$ is a sum of
    independent centred numbers. It is small except with probability $P_R$.""",
    result="B.1",
    requires="fourth/q <= v1 and entry**2/q <= L1",
    gives="Pres <= 2*exp(-t) and abs(R**2 - E**2) <= sqrt(2*v1*t) + 2/3*L1*t",
    given=[load, scalar, flat, moments],
    twin=flat,
)
tangent = proof.apply(
    "bernstein-tangent",
    rf"Likewise ${TANGENT}W$, as a vector of length $n^2$, except with probability $P_T$.",
    result="B.1",
    requires="spread/q <= v2 and entry*atom/q <= L2",
    gives="Ptan <= (n**2 + 1)*exp(-t) and TW <= sqrt(2*v2*t) + 2/3*L2*t",
    given=[load, vector, flat, moments],
    twin=flat,
)
ratio = proof.define("y == t/x")
relative_residual = proof.step(
    "relative-residual",
    "The first level is a multiple of the squared error.",
    "abs(R**2 - E**2) <= (sqrt(18*y) + 6*y)*E**2",
    given=[scalar, ratio, residual],
    twin=residual,
)
relative_tangent = proof.step(
    "relative-tangent",
    "The second is a multiple of the error.",
    "TW <= (2*sqrt(y) + 2*sqrt(2)*y)*E",
    given=[vector, ratio, tangent],
    twin=tangent,
)
samples = proof.step(
    "samples",
    "The sampling condition makes both multiples small.",
    "y <= 24/C5",
    given=[rate, load, leverage, exponent, ratio],
    twin=rate,
)
tracks = proof.step(
    "residual",
    "After increasing $C_5$, the residual measures the error.",
    "3/4*E**2 <= R**2 <= 5/4*E**2",
    given=[large, relative_residual, samples],
    vary=large,
    labels=["eq:residual-fresh-estimates"],
)
quiet = proof.step(
    "tangent",
    "And little of the noise is tangent.",
    "TW <= E/16",
    given=[large, relative_tangent, samples],
    vary=large,
    labels=["eq:residual-fresh-estimates"],
)
for name, check in [("residual", "residual-tracks-error"), ("tangent", "tangent-noise")]:
    proof.same_as(
        f"{name}-observed",
        "That estimate is also sampled, on the solver's iterates and with a measured constant.",
        claim.check(check),
        labels=["eq:residual-fresh-estimates"],
    )
decay = proof.step(
    "decay",
    "The choice of $t$ makes both exceptions rare.",
    "exp(-t) <= n**-24",
    given=[exponent],
    twin="exp(-t) <= n**-25",
)
fresh_fails = proof.step(
    "fresh-failure",
    "Together they are as rare as the other exceptions of a level.",
    "Pres + Ptan <= n**-12/48",
    given=[sizes, residual, tangent, decay],
    twin=decay,
)
union = proof.fact("The union bound", "Pfail <= Pscale + K*(Psample + Pstart + Pres + Ptan)")
proof.step(
    "failure",
    "All these estimates hold at every level. The rest of the proof is on that event.",
    "Pfail <= (3*K + 1)/48*n**-12 < n**-10/[6]",
    given=[sizes, levels, large, union, scale, noise, factors, fresh_fails],
)

# Level l has rank r, and the level before it had the scale 4 tau.
retained = proof.define("before >= 4*tau/8")
earlier = proof.fact("The bound on the noise, one level back", "Wbefore <= 4*tau/512")
low = proof.step(
    "low-scale",
    r"""Let $Z_\ell$ have rank $r$. Then $r$ singular values passed the threshold of the level
    before, whose scale was $4\tau$. So the scale is down to that of the least singular value.""",
    "tau/2 <= sigma + tau/128 and tau <= [3]*sigma",
    given=[retained, earlier, weyl],
)
perturbation = proof.measured(
    "perturbation",
    r"Let $\tilde X$ be the best approximation of $Y$ of rank $r$, with error $\tilde E$.",
    "Yr >= sigma - W and Etop <= 2*W",
    on=reconstruction,
    twin="Etop <= 0.9*W",
    labels=["eq:residual-full-rank-scale"],
)
separated = proof.step(
    "separated",
    "The next noise is far below the target.",
    "W <= tau/512 <= sigma/[16] and Yr >= 15*sigma/16",
    given=[noise, low, perturbation],
    labels=["eq:residual-full-rank-scale"],
)


def normal_block(case: Perturbed, share: float = 1.0) -> Bound:
    u, v, error = case.target.u, case.target.v, case.error
    a = u.T @ error @ v
    b, c = u.T @ error - a @ v.T, error @ v - u @ a
    d = error - tangent_part(case.target, error)
    product = c @ np.linalg.solve(np.diag(case.target.s) + share * a, b)
    return Bound.equal(d, product, effect=frobenius(d))


@proof.matrices(
    CASES,
    r"D=C(\Sigma_\star+A)^{-1}B",
    control=Control("without the block A", measure=lambda case, _: normal_block(case, 0.0)),
    given=[separated],
)
def schur(case: Perturbed) -> Bound:
    r"""In the target's singular bases $\tilde E$ has blocks $A,B,C,D$. The rank fixes the last."""
    return normal_block(case)


normal = proof.measured(
    "normal",
    "So the normal part of the noise meets the error only to second order.",
    "cross <= W/(sigma - 2*W)*B*C <= W/(2*(sigma - 2*W))*Et**2",
    on=reconstruction,
    twin="cross <= W/(4*sigma)*B*C",
    given=[schur],
)
optimal = proof.measured(
    "best-approximation",
    r"$\tilde X$ is at least as near to $Y$ as the target is.",
    "Et**2 <= 2*inner <= 2*TW*Et + W/(sigma - 2*W)*Et**2",
    on=reconstruction,
    twin="Et**2 <= 0.9*inner",
    given=[normal],
    labels=["eq:residual-exact-reconstruction"],
)
exact = proof.step(
    "exact",
    "So an exact truncation would quarter the error.",
    "Et <= [4]*TW and 4*TW <= E/4",
    given=[quiet, separated, optimal],
    labels=["eq:residual-exact-reconstruction"],
)
subspace = proof.apply(
    "subspace",
    r"""All $r$ leading singular vectors $U_1$ of $Y$ are strong in the sense of that lemma's proof.
    So, with the good Gaussian start, the last projector $P=QQ^T$ nearly contains them.""",
    result="6.3",
    requires="beyond <= tau/512 and Yr**2 + tau**2/4096 >= tau**2/128",
    gives="angle <= tiny and weighted <= tau/(8*sqrt(2))*tiny",
    given=[factors, low, separated],
    twin=low,
)
tiny = proof.define("tiny == n**-7")
angles = proof.measured(
    "angles",
    "Two spaces of equal dimension have the same largest angle from either side.",
    "mirror == angle and kept >= sqrt(1 - angle**2)*Yr",
    on=reconstruction,
    twin="kept >= Yr",
)
all_retained = proof.step(
    "all-retained",
    r"So $Z_{\ell+1}=PY$ has rank $r$ again, and so has every later iterate.",
    "kept >= sqrt(1 - tiny**2)*Yr > tau/[8]",
    given=[sizes, tiny, low, separated, subspace, angles],
)
finite = proof.measured(
    "finite",
    r"It differs from $\tilde X$ by two matrices of rank at most $r$.",
    "apart <= sqrt(r)*(weighted + mirror*W) and next <= Et + apart",
    on=reconstruction,
    twin="apart <= sqrt(r)*mirror*W",
    given=[all_retained],
    labels=["eq:residual-relative-reconstruction"],
)
close = proof.step(
    "finite-error",
    "Both are tiny.",
    "apart <= sqrt(r)*tiny*tau*(1/(8*sqrt(2)) + 1/512) <= n*tiny*tau",
    given=[sizes, separated, subspace, angles, finite],
    twin=subspace,
)
contraction = proof.step(
    "contraction",
    "So the error is quartered, up to a negligible term.",
    "next <= E/4 + n**-6*tau",
    given=[tiny, exact, finite, close],
    twin="next <= E/5 + n**-6*tau",
    labels=["eq:residual-relative-reconstruction"],
)

rises = proof.hypothesis("Rnext > R")
later = proof.fact("The estimate of the residual, one level on", "Rnext**2 <= 5/4*next**2")
compared = proof.step(
    "rise",
    r"""Suppose that the test sees the residual rise. It compares consecutive iterates of rank $r$
    with $\ell+1<K$, so the estimate of the residual holds for both.""",
    "sqrt(3/4)*E < sqrt(5/4)*(E/4 + n**-6*tau)",
    given=[rises, later, tracks, contraction],
    twin=rises,
)
negligible = proof.step(
    "negligible", "Then the error is negligible.", "E < [2]*n**-6*tau", given=[compared]
)
eight = proof.step(
    "eight",
    "The sampling condition excludes small $n$, and small rates.",
    "n >= 8 and q >= r/n",
    given=[sizes, rate, large],
    twin=large,
)
accurate = proof.step(
    "accurate",
    r"The start returns $Z_\ell$, which is as accurate as claimed.",
    "E < 2*n**-6*tau <= 6*n**-6*sigma <= sigma/([1024]*n)",
    given=[low, negligible, eight],
    labels=["eq:residual-stop-accuracy"],
)
to_sharp = proof.measured(
    "to-sharp",
    "The Frobenius norm bounds the sharp norm.",
    "e <= n*E/m",
    on=iterate,
    twin="e <= 0.9*E",
)
proof.step(
    "entrances",
    "So it lies in the balls of both local theorems.",
    "E <= sqrt(q)*sigma/128 and e <= sigma/(1000*m)",
    given=[sizes, eight, accurate, to_sharp],
    twin=to_sharp,
)


def least_c5() -> float:
    return max(map(supported, (tracks, quiet, sampling_noise_proof.enough)))


proof.constant(
    "$C_5$",
    paper="sufficiently large",
    value=least_c5,
    useful_if="C*log(n)/n <= 1",
    loses_most=noise,
    note="It is the $c_2$ of Lemma 6.1. The two estimates on a fresh subset need far less.",
)

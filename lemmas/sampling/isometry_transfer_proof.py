"""The proof of Lemma 5.7: split a tangent matrix at X along the target's tangent space."""

from dataclasses import replace
from math import sqrt

from mcverify.harness import Proof
from mcverify.solver import Array
from mcverify.strategies.isometric_masks import MaskedPoint, thinned_masks
from mcverify.theory.geometry import tangent_part
from mcverify.theory.mask_spectrum import extreme_eigenpairs
from mcverify.theory.norms import frobenius
from mcverify.theory.subspaces import most_tilted_normal

SAMPLED = r"p^{-1/2}\|\mathcal P_\Lambda"
proof = Proof(
    positive={"sigma": r"\sigma_r", "p": "p"},
    nonnegative={
        "e": r"\|X-X_\star\|_F",
        "delta": r"\delta_\star",
        "tilt": r"\|\mathcal P_{T_X}-\mathcal P_T\|",
        "inside": r"\|\mathcal P_T\zeta\|_F",
        "off": r"\|\zeta-\mathcal P_T\zeta\|_F",
        "seen": SAMPLED + r"\zeta\|_F",
        "seenin": SAMPLED + r"\mathcal P_T\zeta\|_F",
        "form": r"\langle\zeta,p^{-1}\mathcal P_\Lambda\zeta\rangle",
    },
)
CASES = replace(thinned_masks(1 / 40), effort=0.05)


def hardest(case: MaskedPoint) -> Array:
    """The unit tangent matrix at X whose sampled weight is farthest from 1."""
    ends = extreme_eigenpairs(case.base.point, case.mask)
    return max(ends, key=lambda end: abs(end.value / case.rate - 1)).matrix


@proof.measure(CASES)
def norms(case: MaskedPoint) -> dict[str, float]:
    zeta = hardest(case)
    point, target, root = case.base.point, case.base.target, sqrt(case.rate)
    inside, probe = tangent_part(target, zeta), most_tilted_normal(target, point)
    return {
        "p": case.rate,
        "delta": case.deviation,
        "tilt": frobenius(tangent_part(point, probe) - tangent_part(target, probe)),
        "inside": frobenius(inside),
        "off": frobenius(zeta - inside),
        "seen": frobenius(case.mask * zeta) / root,
        "seenin": frobenius(case.mask * inside) / root,
        "form": float((zeta * case.mask * zeta).sum()) / case.rate,
    }


rate = proof.hypothesis("p <= 1")
isometry = proof.hypothesis("delta <= 1/16")
wide = proof.hypothesis("e <= sqrt(p)*sigma/40")
narrow = proof.hypothesis("e <= sqrt(p)*sigma/128")

turning = proof.apply(
    "turning",
    r"The tangent space at $X$ is near $T$, that of $X_\star$.",
    result="5.5",
    requires="e <= sigma/40 <= sigma/4",
    gives="tilt <= 3*e/sigma",
    given=[rate, wide],
    twin=rate,
)
split = proof.measured(
    "split",
    r"So a unit tangent matrix $\zeta$ at $X$ lies mostly in $T$.",
    "off <= tilt and inside**2 + off**2 == 1",
    on=norms,
    twin="off <= tilt/4",
    labels=["eq:det-transfer-tangent-motion"],
)
motion = proof.step(
    "motion",
    "The radius of the wider ball goes in.",
    "off <= [3/40]*sqrt(p) and 1 >= inside >= 1 - off >= 1 - 3/40*sqrt(p)",
    given=[wide, turning, split],
    labels=["eq:det-transfer-tangent-motion"],
)
within = proof.measured(
    "within",
    r"Sampling changes the part in $T$ by at most its deviation $\delta_\star$ there.",
    "(1 - delta)*inside**2 <= seenin**2 <= (1 + delta)*inside**2",
    on=norms,
    twin="(1 - delta/2)*inside**2 <= seenin**2 <= (1 + delta/2)*inside**2",
)
roots = proof.step(
    "roots",
    "The hypothesis goes in.",
    "sqrt(15/16)*inside <= seenin <= sqrt(17/16)*inside",
    given=[isometry, within],
    twin=isometry,
)
triangle = proof.measured(
    "triangle",
    "Sampling is an orthogonal projection, so it does not lengthen the other part.",
    "abs(seen - seenin) <= off/sqrt(p) and form == seen**2",
    on=norms,
    twin="seen == seenin",
)
wide_roots = proof.step(
    "wide-roots",
    "The two parts together bound the sampled norm.",
    "sqrt(2/3) <= seen <= sqrt(5/4)",
    given=[rate, motion, roots, triangle],
    twin="0.83 <= seen",
)
proof.step(
    "wide",
    "Squaring gives the bounds in the wider ball.",
    "[2/3] <= form <= [5/4]",
    given=[triangle, wide_roots],
    labels=["eq:fixed-rgd-transfer"],
)
nearer = proof.step(
    "narrow-motion",
    "In the narrower ball, orthogonality gives a better bound.",
    "off <= 3/128*sqrt(p) and 1 >= inside**2 >= 1 - [9/128**2]",
    given=[rate, narrow, turning, split],
)
narrow_roots = proof.step(
    "narrow-roots",
    "The same comparison applies.",
    "sqrt(7/8) <= seen <= sqrt(9/8)",
    given=[nearer, roots, triangle],
    twin="seen <= 1.05",
)
proof.step(
    "narrow",
    "Squaring gives the bounds in that ball.",
    "[7/8] <= form <= [9/8]",
    given=[triangle, narrow_roots],
    labels=["eq:fixed-rgd-transfer-small"],
)

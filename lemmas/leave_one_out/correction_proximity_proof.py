"""The proof of Lemma 7.5: bound each line of a correction, then the gap between two corrections."""

from collections.abc import Iterator
from math import hypot

import numpy as np

from mcverify.harness import Bound, Control, Proof
from mcverify.strategies.samplings import SampledPair, sampled_pairs
from mcverify.theory.geometry import tangent_part
from mcverify.theory.norms import frobenius

from ._corrections import correction_norms, family
from ._setting import EVENT_SYMBOLS, EVENTS, SCALES, setting

ROW = r"\mathcal R^{\mathrm r,i}"
AT_X, AT_Y = r"\mathcal P_{T_X}", r"\mathcal P_{T_Y}"
proof = Proof(
    positive={
        **SCALES,
        "q": "q",
        "c4": "c_4",
        "L": "L",
        "J": "2^k",
        "g": "g_k",
        "low": r"\lambda_{\min}",
    },
    nonnegative={
        **EVENT_SYMBOLS,
        "e": r"e_\sharp",
        "d": "d",
        "h": "h",
        "far": r"\|X^\alpha-X^{\mathrm r,i}\|_F",
        "apart": r"\|\eta^\alpha-\eta^{\mathrm r,i}\|_F",
        "frame": r"\|U\|_{2,\infty}",
        "turn": r"\|V^\alpha-V^{\mathrm r,i}\|",
        "tilt": r"\|V_XV_X^T-V_YV_Y^T\|_F",
        "eta": r"\|\eta\|_F",
        "own": r"\|e_i^T\eta^{\mathrm r,i}\|_2",
        "along": r"\|\eta V\|_{2,\infty}",
        "row": r"\|\eta\|_{2,\infty}",
        "entry": r"\|\eta\|_\infty",
        "spectral": r"\|\eta\|",
        "sharp": r"\|\eta\|_\sharp",
        "Nrow": r"\|N_Y\|_{2,\infty}",
        "Nentry": r"\|N_Y\|_\infty",
        "Crow": r"\|C_{\mathrm{off}}\|_{2,\infty}",
        "z": r"\|z\|_2",
        "zentry": r"\|z\|_\infty",
        "Zentry": r"\|Z\|_\infty",
        "RZ": rf"\|{ROW}Z\|",
        "W": r"\|w\|_2",
        "VW": r"\|V_Y^Tw\|_2",
        "PW": rf"\|{AT_Y}(e_iw^T)\|_F",
        "degree": r"\deg\mathcal R^\alpha",
        **{f"T{j}": rf"\|T_{j}\|_F" for j in range(1, 5)},
    },
)
CASES = sampled_pairs()
norms = proof.measure(CASES)(correction_norms)

sizes, leverage, second_order = setting(proof)
near = proof.hypothesis("e <= rho")
power = proof.define("J >= 1 and g == (7/25)**J")
envelope = proof.define("rho == sigma/(280*m)*g")
close = proof.hypothesis("d <= 2*w*rho")
events = proof.hypothesis(EVENTS)
rate = proof.hypothesis("n >= 2 and q >= c4*m*log(n)/n")
ratio = proof.define("L == log(n)/q")
large = proof.define("c4 >= [2**20]")
event = proof.hypothesis("2*w*W + VW <= 8*sqrt(3*L)*(4*w*z + zentry) + 64*w*L*zentry")
triangle = proof.fact("The triangle inequality", "apart <= 2*h and far <= 2*d")
sharp = proof.define("sharp == max(spectral, row/(2*w), entry/(4*w**2))")
spectral = proof.fact("The Frobenius norm bounds the operator norm", "spectral <= eta")

# The first estimate: the lines and entries of every correction.
falling = proof.step("falling", "The envelope falls.", "g <= 7/25", given=[power], twin="g < 7/25")
radius = proof.step(
    "radius",
    r"Fix the step $k$ and drop it from the notation. Then $\rho$ is at most the starting radius.",
    "rho <= sigma/(1000*m)",
    given=[envelope, falling],
    twin="rho <= sigma/(1001*m)",
)
frames = proof.apply(
    "frames",
    r"""A norm stands for its largest value over $\alpha$ and $i$, and over rows and columns alike.
    All the iterates are incoherent.""",
    result="5.1",
    requires="e <= sigma/8",
    gives="frame <= 2*w",
    given=[sizes, near, radius],
    twin=radius,
)
conditioning = proof.apply(
    "conditioning",
    r"""The events of Lemmas 7.1 and 7.2 bound the deviation $\delta_\star$ at the target and the
    samples in a line. So each tangent problem is well conditioned.""",
    result="7.4",
    requires=f"{EVENTS} and e <= sigma/(1000*m)",
    gives="low >= 9/10 and eta <= 9*m*e**2/sigma",
    given=[events, near, radius],
    twin=near,
)
small = proof.step(
    "small",
    "So every correction is of second order.",
    "eta <= 9*s",
    given=[second_order, near, conditioning],
    twin="eta <= 8.99*s",
)
motion = proof.apply(
    "motion",
    r"Aligned frames move little. Here $X$ is the actual iterate and $Y$ a completed one.",
    result="C.1",
    requires="e <= rho <= sigma/(1000*m)",
    gives="turn <= 3/2*far/sigma and tilt <= 3/2*d/sigma",
    given=[near, radius],
    twin=radius,
)
turns = proof.step(
    "turns",
    "Any two sequences are compared by way of the actual one.",
    "turn <= 3*d/sigma and 2*tilt <= 3*d/sigma",
    given=[triangle, motion],
    twin="turn <= 2.99*d/sigma",
)


def both_equations(case: SampledPair, completed: bool = True) -> Iterator[Bound]:
    one = family(case)
    for point, normal, alpha in ((one.x, one.normal_x, 0), (one.y, one.normal_y, 1 + one.i)):
        weights = one.weights[alpha if completed else 0]
        left = tangent_part(point, weights * tangent_part(point, one.etas[alpha]))
        right = tangent_part(point, weights * normal)
        yield Bound.equal(left, right, frobenius(normal), one.rounding)


@proof.matrices(
    CASES,
    rf"{AT_X}\mathcal R^0{AT_X}\eta^0={AT_X}\mathcal R^0N_X,\quad "
    rf"{AT_Y}{ROW}{AT_Y}\eta^{{\mathrm r,i}}={AT_Y}{ROW}N_Y",
    control=Control(
        "the actual operator in both", measure=lambda case, _: both_equations(case, False)
    ),
    labels=[
        "eq:correction-equations",
        "eq:correction-actual-equation",
        "eq:correction-row-equation",
    ],
)
def equations(case: SampledPair) -> Iterator[Bound]:
    """Each correction solves a normal equation driven by the normal error. In the searches of this
    proof, any two close points stand in for the actual iterate and for all the completed ones."""
    return both_equations(case)


def own_rows_vanish(case: SampledPair, whole: bool = False) -> Iterator[Bound]:
    for one in (family(case), family(case).transposed):
        rows = one.own_rows if whole else one.own_rows @ one.y.v
        yield Bound.equal(rows, np.zeros_like(rows), frobenius(one.own_rows), one.rounding)


@proof.matrices(
    CASES,
    r"e_i^T\eta^{\mathrm r,i}V^{\mathrm r,i}=0",
    control=Control("without the frame", measure=lambda case, _: own_rows_vanish(case, True)),
    given=[equations],
)
def completed_row(case: SampledPair) -> Iterator[Bound]:
    """In a completed row, the correction has no part along the right frame."""
    return own_rows_vanish(case)


own_by_frame = proof.measured(
    "own-by-frame",
    "So that row is a row of the left frame times a block of the correction.",
    "own <= frame*eta",
    on=norms,
    twin="own <= frame*eta/20",
    given=[completed_row],
)
own = proof.step(
    "own-row",
    "That makes it short.",
    "own <= 2*w*eta <= 18*w*s",
    given=[frames, small, own_by_frame],
    twin="own <= 17.9*w*s",
    labels=["eq:correction-row-coordinate", "eq:loo-residual-bounds"],
)
compared = proof.measured(
    "compared",
    "Each row of any correction is compared with the correction that completes this row.",
    "along <= apart + own*turn and row <= apart + own",
    on=norms,
    twin="along <= own*turn",
    given=[completed_row],
    labels=["eq:correction-row-coordinate", "eq:correction-row-norm"],
)
along_first = proof.step(
    "along-by-distance",
    "The bounds so far go into the first of these.",
    "along <= 2*h + 54*w*s*d/sigma",
    given=[triangle, turns, own, compared],
    twin="along <= 2*h + 53*w*s*d/sigma",
    labels=["eq:correction-row-coordinate"],
)
along = proof.step(
    "along",
    "The iterates are close, so the last term is small.",
    "along <= 2*h + [1/8]*w*s",
    given=[sizes, leverage, radius, close, along_first],
    labels=["eq:correction-row-coordinate"],
)
rows = proof.step(
    "rows",
    "The second bounds whole rows and columns.",
    "row <= 2*h + 18*w*s",
    given=[triangle, own, compared],
    twin="row <= 2*h + 17.9*w*s",
    labels=["eq:correction-row-norm"],
)
entry_by_parts = proof.measured(
    "entry-by-parts",
    r"A tangent $\eta$ is $\eta VV^T+UU^T\eta-UU^T\eta VV^T$, which bounds its entries.",
    "entry <= 2*frame*along + frame**2*eta",
    on=norms,
    twin="entry <= frame*along",
)
entries = proof.step(
    "entries",
    "The paper states this bound later, for the third term.",
    "entry <= 8*w*h + [37]*w**2*s",
    given=[frames, small, along, entry_by_parts],
)
coordinates = proof.step(
    "coordinates",
    "Together they give the lemma's first bound.",
    "sharp <= 2*h/w + [19]*s",
    given=[sharp, spectral, small, rows, entries],
    labels=["eq:finite-coordinate-main"],
)


# The second estimate: the gap between the corrections.
def split(case: SampledPair, terms: int = 4) -> Bound:
    one = family(case)
    gap = tangent_part(one.x, one.etas[0] - tangent_part(one.x, one.etas[1 + one.i]))
    left = tangent_part(one.x, one.weights[0] * gap)
    return Bound.equal(left, np.sum(one.four_terms[:terms], axis=0), frobenius(left), one.rounding)


@proof.matrices(
    CASES,
    rf"{AT_X}\mathcal R^0{AT_X}(\eta^0-{AT_X}\bar\eta)={AT_X}\mathcal R^0(N_X-N_Y)"
    rf"+{AT_X}(\mathcal R^0-{ROW})Z+({AT_X}-{AT_Y}){ROW}Z"
    rf"+{AT_X}\mathcal R^0({AT_Y}-{AT_X})\bar\eta",
    control=Control("without the last term", measure=lambda case, _: split(case, 3)),
    given=[equations],
    labels=["eq:correction-proximity-decomposition"],
)
def decomposition(case: SampledPair) -> Bound:
    r"""Let the gap $h$ be attained by completing row $i$; for a column, transpose. Write $Y$ and
    $\bar\eta$ for that iterate and its correction, and $Z=N_Y-\bar\eta$. The two equations differ
    by four terms, $T_1$ to $T_4$."""
    return split(case)


first = proof.apply(
    "first-term",
    "The first is the motion of the normal error.",
    result="E.3",
    requires=f"{EVENTS} and e <= rho <= sigma/(1000*m) and d <= 2*w*rho",
    gives="T1 <= 32*w*s",
    given=[events, near, radius, close],
    twin=close,
)
normal = proof.apply(
    "normal",
    r"The second needs $z$, which is row $i$ of $Z$. Its normal part is spread out.",
    result="5.2",
    requires="e <= sigma/8",
    gives="Nrow <= 16/3*w*e**2/sigma and Nentry <= 64/3*w**2*e**2/sigma",
    given=[sizes, near, radius],
    twin=radius,
)
spread = proof.step(
    "normal-spread",
    r"The error is at most $\rho$, and $\mu r\ge1$.",
    """Nrow <= 16/3*w*rho**2/sigma <= 16/3*w*s
    and Nentry <= 16/3*4*w**2*rho**2/sigma <= 64/3*w**2*s""",
    given=[sizes, second_order, near, normal],
    twin="Nrow <= 5*w*s",
    labels=["eq:loo-residual-bounds"],
)
off_by_parts = proof.measured(
    "off-by-parts",
    r"The completed row of $\bar\eta$ is a row of $U_YC_{\mathrm{off}}^T$, with "
    r"$C_{\mathrm{off}}=(I-V_YV_Y^T)\bar\eta^TU_Y$.",
    "Crow <= along + frame*eta",
    on=norms,
    twin="Crow <= along/2",
    labels=["eq:loo-residual-bounds"],
)
off = proof.step(
    "off",
    "So the rows of that factor are short.",
    "Crow <= 2*h + 1/8*w*s + 18*w*s",
    given=[frames, small, along, off_by_parts],
    twin="Crow <= 2*h + 18*w*s",
    labels=["eq:loo-residual-bounds"],
)
z_by_parts = proof.measured(
    "row-by-parts",
    "The residual row has a normal and a tangent part.",
    "z <= Nrow + own",
    on=norms,
    twin="z <= own",
    labels=["eq:loo-residual-row"],
)
z_row = proof.step(
    "residual-row",
    "That bounds its length.",
    "z <= [24]*w*s",
    given=[own, spread, z_by_parts],
    labels=["eq:loo-residual-row"],
)
z_entry_by_parts = proof.measured(
    "row-entry-by-parts",
    "So has each of its entries.",
    "zentry <= Nentry + frame*Crow",
    on=norms,
    twin="zentry <= frame*Crow",
    given=[completed_row],
    labels=["eq:loo-residual-entry"],
)
z_entry = proof.step(
    "residual-entry",
    "That bounds the largest.",
    "zentry <= [60]*w**2*s + 4*w*h",
    given=[frames, spread, off, z_entry_by_parts],
    labels=["eq:loo-residual-entry"],
)
sampled_enough = proof.step(
    "rate",
    "The sampling rate enters through one ratio.",
    "c4*w**2*L <= 1",
    given=[leverage, rate, ratio],
    twin=rate,
)
substituted = proof.step(
    "substituted",
    r"All three go into the event of Lemma 7.3, where $w$ is the sampling noise of $z$.",
    "2*w*W + VW <= (1248*sqrt(3/c4) + 3840/c4)*w*s + (32*sqrt(3/c4) + 256/c4)*h",
    given=[event, z_row, z_entry, sampled_enough],
    twin=sampled_enough,
)
noise = proof.step(
    "noise",
    r"This is the only step that needs $c_4$ to be large.",
    "2*w*W + VW <= 13*w*s + 17/50*h",
    given=[large, substituted],
    vary=large,
)


def noise_at_y(case: SampledPair, overlap: float = 1.0) -> Bound:
    one = family(case)
    share = frobenius(one.y.u[one.i])
    outside = frobenius(np.eye(one.n)[one.i] - overlap * one.y.u @ one.y.u[one.i])
    right = hypot(share * frobenius(one.noise), outside * frobenius(one.noise @ one.y.v))
    left = frobenius(tangent_part(one.y, one.noise))
    return Bound.equal(np.array(left), np.array(right), right, one.rounding)


@proof.matrices(
    CASES,
    rf"\|{AT_Y}(e_iw^T)\|_F^2=\|U_Y^Te_i\|_2^2\|w\|_2^2+\|(I-U_YU_Y^T)e_i\|_2^2\|V_Y^Tw\|_2^2",
    control=Control("without the projector", measure=lambda case, _: noise_at_y(case, 0.0)),
)
def projected_noise(case: SampledPair) -> Bound:
    """The tangent part of the noise splits orthogonally."""
    return noise_at_y(case)


second_by_parts = proof.measured(
    "second-by-parts",
    rf"The second term is ${AT_X}(e_iw^T)$, and the projectors at $X$ and $Y$ are close.",
    "PW <= frame*W + VW and T2 <= PW + 2*tilt*W",
    on=norms,
    twin="T2 <= PW",
    given=[projected_noise],
)
moved_noise = proof.step(
    "moved-noise",
    "The change of projector costs a small share of the noise.",
    "3*d/sigma*W <= 3*rho/sigma*(2*w*W + VW) <= 3/1000*(2*w*W + VW)",
    given=[sizes, radius, close],
    twin=close,
)
second_by_noise = proof.step(
    "second-by-noise",
    "So the second term is hardly more than the noise.",
    "T2 <= 1003/1000*(2*w*W + VW)",
    given=[frames, turns, second_by_parts, moved_noise],
    twin="T2 <= 2*w*W + VW",
)
second = proof.step(
    "second-term",
    "The bound on the noise goes in.",
    "T2 <= [14]*w*s + [7/20]*h",
    given=[noise, second_by_noise],
)
whole_by_parts = proof.measured(
    "whole-by-parts",
    r"The third term needs all the entries of $Z$.",
    "Zentry <= Nentry + entry",
    on=norms,
    twin="Zentry <= Nentry",
)
whole = proof.step(
    "whole-residual",
    "Both parts have been bounded.",
    "Zentry <= 8*w*h + [64]*w**2*s",
    given=[entries, spread, whole_by_parts],
)


def weighted_residual(case: SampledPair, weighted: bool = True) -> Iterator[Bound]:
    one = family(case)
    matrix = one.weights[1 + one.i] * one.residual if weighted else one.residual
    for part in (one.y.u.T @ matrix, matrix @ one.y.v):
        yield Bound.equal(part, np.zeros_like(part), frobenius(matrix), one.rounding)


@proof.matrices(
    CASES,
    rf"U_Y^T{ROW}Z=0,\quad {ROW}ZV_Y=0",
    control=Control("without the weights", measure=lambda case, _: weighted_residual(case, False)),
    given=[equations],
)
def residual_is_normal(case: SampledPair) -> Iterator[Bound]:
    """The weighted residual is normal at $Y$."""
    return weighted_residual(case)


weights = proof.measured(
    "weights",
    r"Write $\deg$ for the largest sum of a row or column. Completing a line adds little to it.",
    "degree <= max(n, seen/q + 1)",
    on=norms,
    twin="degree <= n",
    rounding="1e-12*n",
)
schur = proof.measured(
    "schur",
    "By Schur's test, those sums bound the operator norm.",
    "RZ <= degree*Zentry",
    on=norms,
    twin="RZ <= Zentry",
)
weighted = proof.step(
    "weighted-residual",
    "The event of Lemma 7.2 bounds them.",
    "RZ <= 3*n*Zentry",
    given=[sizes, events, weights, schur],
    twin=events,
)
third_by_parts = proof.measured(
    "third-by-parts",
    "A normal matrix feels a change of projector only through its operator norm.",
    "T3 <= 2*tilt*RZ",
    on=norms,
    twin="T3 <= tilt*RZ/10",
    given=[residual_is_normal],
)
third_by_entries = proof.step(
    "third-by-entries",
    "The last two bounds combine.",
    "T3 <= 3*d/sigma*RZ <= 9*n*d/sigma*Zentry",
    given=[turns, weighted, third_by_parts],
    twin=weighted,
)
third_scaled = proof.step(
    "third-scaled",
    r"The factor $\mu r$ in the radius pays for the factor $n$.",
    "w*T3 <= 18/1000*Zentry",
    given=[leverage, radius, close, third_by_entries],
    twin="w*T3 <= 17/1000*Zentry",
)
third = proof.step(
    "third-term",
    "The bound on the entries goes in.",
    "T3 <= [6/5]*w*s + [3/20]*h",
    given=[whole, third_scaled],
)
fourth = proof.apply(
    "fourth-term",
    r"The fourth term transports $\bar\eta$ from $Y$ to $X$.",
    result="E.4",
    requires=f"""{EVENTS} and e <= rho <= sigma/(1000*m) and d <= 2*w*rho
    and eta <= 9*s and row <= 2*h + 38*w*s""",
    gives="T4 <= 1/2*w*s + 1/40*h",
    given=[events, near, radius, close, small, rows],
    twin=rows,
)
gap_by_parts = proof.measured(
    "gap-by-parts",
    r"Invert the operator on the left, and add the part of $\bar\eta$ that is normal at $X$.",
    "h <= (T1 + T2 + T3 + T4)/low + 2*tilt*eta",
    on=norms,
    twin="h <= (T1 + T3 + T4)/low + 2*tilt*eta",
    given=[decomposition],
)
gap_by_terms = proof.step(
    "gap-by-terms",
    "The operator is well conditioned.",
    "h <= 10/9*(T1 + T2 + T3 + T4) + 3*d/sigma*eta",
    given=[conditioning, turns, gap_by_parts],
    twin=conditioning,
)
normal_share = proof.step(
    "normal-share",
    "The last summand is of third order.",
    "3*d/sigma*eta <= 54*rho/sigma*w*s",
    given=[close, small],
    twin="3*d/sigma*eta <= 53*rho/sigma*w*s",
)
implicit = proof.step(
    "implicit",
    "With the four terms, the gap is bounded by a share of itself.",
    "h <= (53 + 54*rho/sigma)*w*s + 7/12*h",
    given=[first, second, third, fourth, gap_by_terms, normal_share],
    twin="h <= (52.9 + 54*rho/sigma)*w*s + 7/12*h",
)
gap = proof.step(
    "gap",
    "Rearranging gives the lemma's second bound.",
    "h <= [128]*w*s",
    given=[sizes, radius, implicit],
    labels=["eq:finite-proximity-main"],
)

proof.constant(
    "$c_4$",
    paper="$2^{20}$",
    value=noise,
    useful_if="C*log(n)/n <= 1",
    loses_most=noise,
    note=r"Every later display stays as it is, so $2^{15}$ would do. The $n$ is for $\mu r=1$.",
)
proof.constant(r"the factor of $\mu r\rho_k^2/\sigma_r$", paper="19", value=coordinates)

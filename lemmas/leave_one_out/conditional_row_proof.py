"""The proof of Lemma E.2: Bernstein's inequality for the noise, and for its part along V."""

from math import sqrt

import numpy as np

from mcverify.harness import Proof, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory.norms import frobenius, max_entry, max_row, operator

from ._fixed_rows import FixedRow, fixed_rows
from .conditional_row import frame_and_row

proof = Proof(
    positive={"n": "n", "r": "r", "p": "p", "w": r"\sqrt{\mu r/n}", "t": "t", "S": "S"},
    nonnegative={
        "z": r"\|z\|_2",
        "zentry": r"\|z\|_\infty",
        "Vrow": r"\|V\|_{2,\infty}",
        "W": r"\|w\|_2",
        "VW": r"\|V^Tw\|_2",
        "L1": r"\max_j\|Z_j\|_2",
        "L2": r"\max_j\|\tilde Z_j\|_2",
        "outer1": r"\|\sum_j\mathbb E Z_jZ_j^T\|",
        "inner1": r"\sum_j\mathbb E\|Z_j\|_2^2",
        "outer2": r"\|\sum_j\mathbb E\tilde Z_j\tilde Z_j^T\|",
        "inner2": r"\sum_j\mathbb E\|\tilde Z_j\|_2^2",
        "v1": "v",
        "v2": r"\tilde v",
        "P1": "P",
        "P2": r"\tilde P",
    },
)


@proof.measure(fixed_rows())
def moments(case: FixedRow) -> dict[str, float]:
    """Exactly, from the two values that each summand takes."""
    z, p = case.z, case.rate
    outcomes = [(1 / p - 1, p)] + [(-1.0, 1 - p)] * (p < 1)
    values = {"p": p, "z": frobenius(z), "zentry": max_entry(z), "Vrow": max_row(case.frame)}
    for j, directions in enumerate((np.eye(len(z)), case.frame), 1):
        summands = [(scale * z[:, None] * directions, chance) for scale, chance in outcomes]
        second = np.sum([chance * rows.T @ rows for rows, chance in summands], axis=0)
        values[f"L{j}"] = max(max_row(rows) for rows, _ in summands)
        values[f"outer{j}"], values[f"inner{j}"] = operator(second), float(np.trace(second))
    return values


@proof.trials([Size(1024, r=2, mu=2, rate=0.04, variant="signs")])
def one_sample(trial: Trial, solver: Pipeline) -> dict[str, float]:
    size, p, (frame, z) = trial.size, trial.rate, frame_and_row(trial)
    noise = ((trial.rng.random(size.n) < p) / p - 1) * z
    return {
        "w": sqrt(size.mu * size.r / size.n),
        "S": sqrt(3 * np.log(size.n) / p),
        "z": frobenius(z),
        "zentry": max_entry(z),
        "W": frobenius(noise),
        "VW": frobenius(frame.T @ noise),
    }


@proof.measure(one_sample)
def sampled(values: dict[str, float]) -> dict[str, float]:
    return values


incoherent = proof.hypothesis("Vrow <= 2*w")
two_entries = proof.hypothesis("n >= 2")
level = proof.define("t == 24*log(n)")
scale = proof.define("S == sqrt(3*log(n)/p)")
variance = proof.define("v1 == max(outer1, inner1)")
variance_along = proof.define("v2 == max(outer2, inner2)")
entries = proof.fact("No entry exceeds the length of its vector", "zentry <= z")

summands = proof.measured(
    "summands",
    r"The noise is the sum of the independent, centred $Z_j=(\delta_j/p-1)z_je_j$.",
    "L1 <= zentry/p and outer1 <= zentry**2/p and inner1 <= z**2/p",
    on=moments,
    twin="inner1 <= zentry**2/p",
)
parameters = proof.step(
    "parameters",
    "That bounds its range and its variance.",
    "L1 <= zentry/p and v1 <= z**2/p",
    given=[variance, entries, summands],
    twin=entries,
)
rescaled = proof.step(
    "rescaled",
    r"Both bounds will be written in $S$, with $\log(n)/p=S^2/3$.",
    "t == 8*p*S**2",
    given=[level, scale],
    twin=level,
)
bernstein = proof.apply(
    "bernstein",
    r"Bernstein's inequality for $n\times1$ matrices holds except with probability $P$.",
    result="B.1",
    requires="t > 0",
    gives="W <= sqrt(2*v1*t) + 2/3*L1*t and P1 <= (n + 1)*exp(-t)",
    given=[two_entries, level],
    twin="t > 17",
)
LENGTH = "W <= 4*S*z + 16*S**2/3*zentry"
length = proof.step(
    "length",
    "The range and the variance go in.",
    LENGTH,
    given=[parameters, rescaled, bernstein],
    twin="W <= 3.9*S*z + 16*S**2/3*zentry",
)
proof.measured("length-sampled", "Samples meet that bound.", LENGTH, on=sampled, twin="W <= z")
summands_along = proof.measured(
    "summands-along",
    r"Its part along the frame is the sum of the $\tilde Z_j=V^TZ_j$.",
    "L2 <= Vrow*zentry/p and outer2 <= zentry**2/p and inner2 <= Vrow**2*z**2/p",
    on=moments,
    twin="inner2 <= Vrow**2*zentry**2/p",
)
parameters_along = proof.step(
    "parameters-along",
    "The frame is incoherent.",
    "L2 <= 2*w*zentry/p and v2 <= zentry**2/p + 4*w**2*z**2/p",
    given=[incoherent, variance_along, summands_along],
    twin=incoherent,
)
bernstein_along = proof.apply(
    "bernstein-along",
    r"Bernstein's inequality for $r\times1$ matrices holds except with probability $\tilde P$.",
    result="B.1",
    requires="t > 0",
    gives="VW <= sqrt(2*v2*t) + 2/3*L2*t and P2 <= (r + 1)*exp(-t)",
    given=[two_entries, level],
    twin="t > 17",
)
ALONG = "VW <= 4*S*(2*w*z + zentry) + 32*w*S**2/3*zentry"
along = proof.step(
    "along",
    "The range and the variance go in.",
    ALONG,
    given=[rescaled, parameters_along, bernstein_along],
    twin=parameters_along,
)
proof.measured("along-sampled", "Samples meet that too.", ALONG, on=sampled, twin="VW <= zentry")
proof.step(
    "failure",
    "The two events hold together with the stated probability.",
    "P1 + P2 <= (n + r + 2)*n**-24",
    given=[level, bernstein, bernstein_along],
    twin=level,
)
added = proof.step(
    "added",
    "The two bounds add up.",
    "2*w*W + VW <= 16*w*S*z + 4*S*zentry + 64*w*S**2/3*zentry",
    given=[length, along],
    twin="2*w*W + VW <= 16*w*S*z + 4*S*zentry + 63*w*S**2/3*zentry",
)
result = proof.step(
    "result",
    "The lemma doubles the first two terms.",
    "2*w*W + VW <= [8]*S*(4*w*z + zentry) + 64*w*S**2/3*zentry",
    given=[added],
)
proof.constant("the factor of the first term", paper="8", value=result)

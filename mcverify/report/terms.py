"""The words of this project that a reader of the paper would not know."""

import re

from mcverify.harness.formats.results import ClaimResult

# The term, the pattern that finds it, and its meaning.
_TERMS = [
    ("target", r"targets?", r"The true matrix $X_\star$."),
    (
        "flat",
        r"flat",
        "Said of a target whose singular factors have rows of equal length, so that its coherence "
        "is 1.",
    ),
    ("mask", r"masks?", "The set of observed positions."),
    ("line", r"lines?", "A row or a column."),
    (
        "size",
        r"sizes?",
        r"One choice of the side $n$, the rank $r$, the coherence $\mu$ and the condition number "
        r"$\kappa$.",
    ),
    ("the start", r"the start", "The paper's multiscale initialisation, or its output."),
    (
        "the solver",
        r"solver",
        "The implementation of the algorithms that this run tested. The default one follows the "
        "paper. Errors are measured by separate code.",
    ),
    ("CG", r"CG", "Conjugate gradients, which solve the least-squares problem of an RGN step."),
    (
        "rounding level",
        r"rounding",
        "The size below which double precision cannot tell an error from zero. A bound below it "
        "counts neither as met nor as broken.",
    ),
    (
        "measured constant",
        r"measured|calibrated?",
        "A value that stands in for a “sufficiently large” constant. It is fixed beforehand on "
        "small problems, and then tried on fresh random data.",
    ),
    (
        "block-constant",
        r"block-constant|groups of rows",
        "Constant on a few groups of rows and columns. Such a matrix is handled through its "
        "blocks, so $n$ can be huge.",
    ),
    (
        "quadratic-residue mask",
        r"residue masks?",
        "A fixed, very even mask of prime order, built from the squares modulo that prime.",
    ),
    (
        "control",
        r"controls?",
        "A deliberately false variant of a check. The check passes only if this variant fails.",
    ),
    (
        "profile",
        r"profiles?",
        "The length of a run: quick, standard or deep. A longer one adds trials and larger sizes.",
    ),
    ("unit test", r"unit tests?", "A test of mcverify's own code. It is no part of this report."),
]


def terms_of(claim: ClaimResult) -> list[tuple[str, str]]:
    """Those that the claim's texts use, each with its meaning."""
    texts = [claim.plain, claim.tested, claim.untested, *claim.findings]
    texts += [f"{check.description} {check.control_description}" for check in claim.checks]
    content = " ".join(" ".join(texts).split())
    return [
        (term, meaning)
        for term, pattern, meaning in _TERMS
        if re.search(rf"\b(?:{pattern})\b", content, re.IGNORECASE)
    ]

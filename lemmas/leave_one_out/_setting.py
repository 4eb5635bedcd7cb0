"""The symbols and premises that the proofs about RGN's first steps share."""

from typing import NamedTuple

from mcverify.harness import Proof
from mcverify.harness.claims.steps import Premise

SCALES = {"sigma": r"\sigma_r", "m": r"\mu r", "n": "n", "w": r"\omega", "rho": r"\rho", "s": "s"}
EVENTS = "delta <= 1/16 and seen <= 2*q*n"  # of Lemmas 7.1 and 7.2
EVENT_SYMBOLS = {"delta": r"\delta_\star", "seen": r"\deg\widehat\Omega"}


class Setting(NamedTuple):
    sizes: Premise
    leverage: Premise
    second_order: Premise


def setting(proof: Proof) -> Setting:
    """Nearly every bound of the paper here is a multiple of s or of omega s."""
    return Setting(
        proof.hypothesis("1 <= m <= n"),
        proof.define("w == sqrt(m/n)"),
        proof.define("s == m*rho**2/sigma"),
    )

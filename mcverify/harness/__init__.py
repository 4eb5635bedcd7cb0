"""How claims are stated, run and judged. The names below are all that a claim's module needs."""

from mcverify.harness.bounds import Bound, Bounds
from mcverify.harness.checks import Constant, Control
from mcverify.harness.claim import Claim
from mcverify.harness.properties import Counted, Property
from mcverify.harness.trials import Size, Trial

__all__ = [
    "Bound",
    "Bounds",
    "Claim",
    "Constant",
    "Control",
    "Counted",
    "Property",
    "Size",
    "Trial",
]

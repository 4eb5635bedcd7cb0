"""How claims are stated, run and judged. The names below are all that a claim's module needs."""

from mcverify.harness.claim import Claim, Property
from mcverify.harness.claims.bounds import Bound, Bounds
from mcverify.harness.claims.checks import Constant, Control
from mcverify.harness.claims.events import RareEvent
from mcverify.harness.claims.points import Point
from mcverify.harness.claims.solvers import Counted
from mcverify.harness.claims.steps import Step
from mcverify.harness.claims.trials import Trial
from mcverify.harness.formats.curves import Chart
from mcverify.harness.formats.results import Erratum
from mcverify.harness.formats.sizes import Size
from mcverify.harness.proof import Proof
from mcverify.harness.proof_results import supported

__all__ = [
    "Bound",
    "Bounds",
    "Chart",
    "Claim",
    "Constant",
    "Control",
    "Counted",
    "Erratum",
    "Point",
    "Proof",
    "Property",
    "RareEvent",
    "Size",
    "Step",
    "Trial",
    "supported",
]

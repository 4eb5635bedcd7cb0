"""The least value that a sampling constant could have, from an exact lower bound on failure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mcverify.errors import UsageError
from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.bounds import Bound
from mcverify.harness.claims.checks import Check, Control
from mcverify.harness.evidence.job import Checked, Job, Work
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.tails import Floor, TailCurve
from mcverify.harness.running.scheduling import Plan

if TYPE_CHECKING:
    from flint import arb

Failure = Callable[[int, float], "arb"]
_RANGE = (1e-3, 1e9)
_DIGITS = 3


def floor(
    claim: BaseClaim,
    symbol: str,
    *,
    proof_takes: float,
    allowed: Callable[[int], float],
    too_small: float,
    lengths: Sequence[int] = (10**6, 10**7, 10**8, 10**9),
) -> Register[Failure]:
    """A constant at which some target provably fails more often than `allowed` is too small.

    The function gets n and the constant, and encloses a lower bound on the failure probability.
    The check fails if the constant that the proof takes is too small, as the control's must be.
    """
    return claim.add(
        LeastConstant,
        formula=rf"\text{{least possible }}{symbol}<{proof_takes:.0f}",
        evidence="as-stated",
        control=Control(
            f"the constant {too_small:g} in place of the proof's",
            constant=too_small,
            kind="constant",
        ),
        aside=True,
        symbol=symbol,
        proof_takes=proof_takes,
        allowed=allowed,
        lengths=lengths,
    )


@dataclass(frozen=True, kw_only=True)
class LeastConstant(Check):
    kind = "floor"

    symbol: str
    proof_takes: float
    allowed: Callable[[int], float]
    lengths: Sequence[int]

    def run(self, job: Job, checked: Checked) -> Plan[None]:
        result = checked.result
        (found,) = yield from job.ask(LeastConstant.search, [{}])
        for n, (value, curve) in zip(self.lengths, found, strict=True):
            result.floors.append(Floor(symbol=self.symbol, n=n, at_least=value))
            result.tails.append(TailCurve.model_validate(curve))
        judgement = self._judge(result.floors, self.proof_takes)
        result.verdict, result.reason = judgement.verdict, judgement.reason
        result.cases = len(result.floors)

    def run_control(self, job: Job, checked: Checked) -> Plan[Judgement]:
        yield from ()
        return self._judge(checked.result.floors, self.control.constant or math.inf)

    def _judge(self, floors: Sequence[Floor], constant: float) -> Judgement:
        highest = max(floors, key=lambda one: one.at_least)
        seen = f"At n = {highest.n:,} the constant must exceed {highest.at_least:,g}"
        if constant <= highest.at_least:
            return Judgement("fail", f"{seen}, which refutes the value {constant:,.10g}.")
        return Judgement("pass", f"{seen}. The value {constant:,.10g} is above that.")

    def search(self, work: Work) -> list[tuple[float, dict[str, Any]]]:
        return [self._at(n) for n in self.lengths]

    def _at(self, n: int) -> tuple[float, dict[str, Any]]:
        """Bisect. The lower end is always a constant that was shown to be too small, or zero."""
        failure, allowed = partial(self.measure, n), self.allowed(n)
        (low, high), shown = _RANGE, 0.0
        while low < (middle := float(f"{math.sqrt(low * high):.{_DIGITS}g}")) < high:
            # The margin covers the rounding of `allowed`.
            if failure(middle) > allowed * (1 + 1e-9):
                low = shown = middle
            else:
                high = middle
        constants = [float(f"{x:.{_DIGITS}g}") for x in shown * np.geomspace(1 / 16, 1.5, 16)]
        points = [(x, bound) for x in constants if x and (bound := failure(x).lower()) > 0]
        curve = TailCurve(
            size=f"n={n:.0e}".replace("e+0", "e"),
            method="exact",
            x=[x for x, _ in points],
            log10_probability=[round(float(bound.log()) / math.log(10), 2) for _, bound in points],
            stated=(self.proof_takes, math.log10(allowed)),
        )
        return shown, curve.model_dump(mode="json")

    def replay(self, claim_id: str, saved: SavedCase, path: Path, solver: Any) -> Bound | None:
        raise UsageError(f"{path}: a floor has no single case; run `verify {claim_id}`")

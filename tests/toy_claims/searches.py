from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Breakdown
from mcverify.strategies import FROBENIUS, nearby_points
from mcverify.theory.norms import frobenius, operator

claim = Claim("T.1", title="Searches", plain="", statement="", tested="")
CASES = nearby_points(FROBENIUS, radius=0.1)
HALVED = Control.tightened(0.5)


@claim.for_all(CASES, "", control=HALVED)
def true(case, solver):
    return Bound(operator(case.error), frobenius(case.error))


@claim.for_all(CASES, "", control=HALVED)
def false(case, solver):
    return Bound(case.target.n, 4.5, rounding=0)


@claim.for_all(CASES, "", control=HALVED, known="n can be 5")
def known(case, solver):
    return Bound(case.target.n, 4.5, rounding=0)


@claim.for_all(CASES, "", control=HALVED)
def cannot_fail(case, solver):
    return Bound(0, case.sigma_r)


@claim.for_all(CASES, "", control=HALVED)
def below_rounding(case, solver):
    return Bound(0, case.rounding / 2)


@claim.for_all(CASES, "", control=HALVED)
def not_a_number(case, solver):
    return Bound(float("nan"), 1)


@claim.for_all(CASES, "", control=HALVED)
def breaks_down(case, solver):
    raise Breakdown("singular")


@claim.for_all(CASES, "", control=HALVED)
def raises(case, solver):
    raise RuntimeError("a bug in the claim")

"""What must be true of every claim's module, short of running it."""

from graphlib import TopologicalSorter

import pytest

from mcverify.harness import Trial
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.statistics import MAX_RISKS
from mcverify.report import formulas_in, to_mathml

CATALOGUE = discover()
every_claim = pytest.mark.parametrize("claim", CATALOGUE.claims, ids=lambda claim: claim.name)


def risks(check):
    sizes = len(getattr(check, "sizes", ()))
    return {"exponent": 2, "average": 2 * sizes}.get(check.kind, sizes)


def test_every_module_loads_and_fits_the_error_budget():
    assert CATALOGUE.broken == {}
    checks = [check for claim in CATALOGUE.claims for check in claim.checks + claim.proof.checks]
    assert sum(map(risks, checks)) <= MAX_RISKS
    assert len({claim.name for claim in CATALOGUE.claims}) == len(CATALOGUE.claims)


@every_claim
def test_texts_are_present_and_their_maths_converts(claim):
    texts = [claim.statement, claim.tested, *claim.findings]
    assert all([claim.title, claim.plain, *texts, *(check.description for check in claim.checks)])
    texts += [claim.untested, claim.amendment]
    formulas = [formula for text in texts for formula in formulas_in(text)]
    for formula in formulas + [check.formula for check in claim.checks]:
        assert "<math" in to_mathml(formula)


@every_claim
def test_rates_stay_at_or_below_one_half_in_every_profile(claim):
    for check in (check for check in claim.checks if getattr(check, "constant", None)):
        used = check.committed(claim).used
        assert all(Trial(size, None, None, used).rate <= 0.5 for size in check.sizes)


def test_all_33_results_are_there_and_rest_on_each_other_without_a_cycle():
    counts = {"3": 4, "4": 5, "5": 7, "6": 3, "7": 6, "B": 1, "C": 1, "E": 4, "F": 1}
    paper = {"2.2"} | {f"{part}.{k + 1}" for part, count in counts.items() for k in range(count)}
    uses = {claim.id: claim.uses for claim in CATALOGUE.claims if "." in claim.id}
    assert len(paper) == 33
    assert set(TopologicalSorter(uses).static_order()) - {"split"} == set(uses) == paper


@every_claim
def test_its_proof_loads_and_its_maths_converts(claim):
    proof = claim.proof
    assert not proof.broken
    texts = [step.text for step in proof.steps] + [step.why for step in proof.steps]
    texts += [text for one in proof.constants for text in (one.symbol, one.paper, one.note)]
    texts += [s.erratum.why + s.erratum.repair for s in proof.steps if s.erratum]
    formulas = [formula for text in texts for formula in formulas_in(text)]
    formulas += [one.shown for one in proof.premises + proof.steps]
    for formula in filter(None, [*formulas, proof.domain, *(s.yields for s in proof.steps)]):
        assert "<math" in to_mathml(formula)
    cited = {one.cites for one in proof.premises + proof.steps if one.cites}
    assert cited <= {other.id for other in CATALOGUE.claims}


def test_the_controls_of_the_paper_show_more_than_a_smaller_constant_would():
    paper = [claim for claim in CATALOGUE.claims if claim.kind != "Property"]
    controls = [check.control for claim in paper for check in claim.checks]
    assert not [control.description for control in controls if control.within]
    assert sum(control.classified() != "constant" for control in controls) >= 0.85 * len(controls)

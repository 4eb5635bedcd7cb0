"""Block-constant cases: they agree with the same cases written out, and expose false constants."""

import json
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import strategies as st

from mcverify.cli import main, upkeep
from mcverify.errors import Inadmissible
from mcverify.harness import Bound
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.counterexamples import Hunt, Violation, judge_case
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.evidence.search import hunt, judge_search
from mcverify.harness.formats.cases import decode, encode
from mcverify.harness.running.scheduling import execute
from mcverify.harness.running.workers import InProcess
from mcverify.solver import Pipeline
from mcverify.strategies.block_cases import one_row_up
from mcverify.strategies.corrections import CorrectedPair, CorrectedPoint
from mcverify.strategies.pairs import NearbyPair
from mcverify.strategies.points import NearbyPoint
from mcverify.theory.block_targets import expanded
from mcverify.theory.norms import max_row
from mcverify.theory.targets import Target

CLAIMS = {claim.id: claim for claim in discover().claims}
WITH_BLOCKS = {
    f"{claim_id}:{check.name}": check
    for claim_id in ("5.1", "5.2", "5.3", "5.4", "5.5", "6.2", "7.6", "C.1")
    for check in CLAIMS[claim_id].checks
    if check.kind == "search" and check.cases.blocks
}
SOLVER = Pipeline()
THREE_FOR_FOUR = replace(WITH_BLOCKS["5.2:factor-rows"], scale=3 / 4)


def judged(check, case):
    return judge_case(check, check.cases, case, SOLVER)


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("name", WITH_BLOCKS)
def test_a_saved_block_case_agrees_with_the_same_case_written_out(name, rank):
    check = WITH_BLOCKS[name]
    blocks = replace(check.cases.blocks, n=60)
    case = check.cases.repair(blocks.build(blocks.start(rank, np.random.default_rng(rank)))[0])
    saved = decode(check.cases.kind, json.loads(json.dumps(encode(case))))
    small, whole = judged(check, saved), judged(check, expanded(case))
    assert small.left == pytest.approx(whole.left, rel=1e-9, abs=small.rounding)
    assert small.at_most == pytest.approx(whole.at_most, rel=1e-9, abs=small.rounding)


@pytest.mark.parametrize(
    ("name", "limit"),
    [("5.1:frame-rows", 5 / 7), ("5.1:projector-rows", 3 / 4), ("5.2:factor-rows", 6 / 7)],
)
def test_one_row_up_tends_to_the_fraction_in_the_findings(name, limit):
    check, case = WITH_BLOCKS[name], one_row_up(256, 1 / 8)
    assert judged(check, expanded(case)).ratio == pytest.approx(judged(check, case).ratio)
    assert judged(check, one_row_up(2**24, 1 / 8)).ratio == pytest.approx(limit, abs=1e-6)


AXIS = Target(np.eye(2, 1), np.ones(1), np.eye(2, 1), 2.0)
LEFT, RIGHT = 1e-4 * np.eye(4)[1::2, :, None]  # offsets that turn one singular vector
TURNED = NearbyPair(AXIS, 2e-4, 0 * LEFT, LEFT)


@pytest.mark.parametrize(
    ("name", "case", "fraction"),
    [
        ("5.1:tangent-motion", NearbyPoint(AXIS, LEFT + RIGHT), 7 * 2**0.5 / 16),
        ("5.2:factor-norms", NearbyPoint(AXIS, LEFT), 1),
        ("5.5:normal-component", NearbyPoint(AXIS, LEFT + RIGHT), 1 / 4),
        ("5.5:tangent-motion", NearbyPoint(AXIS, LEFT + RIGHT), 1 / 3),
        ("5.5:retraction-remainder", CorrectedPoint(NearbyPoint(AXIS, LEFT), RIGHT / 1e3), 5 / 11),
        (
            "7.6:landing-distance",
            CorrectedPair(replace(TURNED, step=0 * LEFT), 0 * LEFT, LEFT / 1e3),
            0.8,
        ),
        ("C.1:frames", TURNED, 2 / 3),
        ("C.1:projectors", TURNED, 2 * 2**0.5 / 3),
        ("C.1:side-factors", TURNED, 1),
    ],
)
def test_small_turns_give_the_fractions_in_the_findings(name, case, fraction):
    assert judged(WITH_BLOCKS[name], case).ratio == pytest.approx(fraction, rel=2e-3)


def test_lemma_5_2_fails_with_a_three_for_its_four(monkeypatch):
    claim = CLAIMS["5.2"]
    monkeypatch.setattr(claim, "checks", [THREE_FOR_FOUR])
    ((_, found),) = execute([hunt(Job(claim, THREE_FOR_FOUR, Settings()), 0)], InProcess())
    assert judge_search(found).verdict == "fail"


def test_the_search_finds_that_counterexample_without_a_stored_case():
    search = Hunt(THREE_FOR_FOUR, THREE_FOR_FOUR.cases, SOLVER)
    with pytest.raises(Violation):
        search.optimise_blocks(4000, np.random.default_rng(0))


@pytest.mark.parametrize("sizes", [[0, 64], [0.5, 63.5], [64]])
def test_group_sizes_must_be_whole_and_match_the_factors(sizes):
    target = one_row_up(64, 1 / 8).target
    with pytest.raises(Inadmissible, match="whole size"):
        replace(target, sizes=np.array(sizes)).require_assumption()


def test_tighten_stores_nothing_if_the_case_written_out_differs(monkeypatch, capsys):
    def blind_to_the_groups(case, solver):
        return Bound(max_row(case.point.u), at_most=2.0)

    check = WITH_BLOCKS["5.1:frame-rows"]
    cases = replace(
        check.cases,
        strategy=st.just(one_row_up(60, 1 / 8)),
        blocks=replace(check.cases.blocks, n=60),
    )
    blind = replace(check, name="blind", measure=blind_to_the_groups, cases=cases)
    monkeypatch.setattr(CLAIMS["5.1"], "checks", [blind])
    monkeypatch.setattr(upkeep, "worker_processes", lambda jobs: nullcontext(InProcess()))
    assert main(["tighten", "5.1", "--evaluations", "0", "--write"]) == 2
    assert "differs" in capsys.readouterr().out
    assert not CLAIMS["5.1"].data_file("blind", "case").exists()

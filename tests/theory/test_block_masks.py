"""Block-constant masks against the same masks written out, and the cases of the masked lemmas."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

from mcverify.errors import Inadmissible
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.counterexamples import judge_case
from mcverify.harness.formats.cases import SavedCase
from mcverify.solver import LowRank, Pipeline
from mcverify.strategies import NearbyPoint
from mcverify.strategies.block_samplings import rgn_pairs, rgn_points, transfer_points
from mcverify.strategies.products import SampledProduct, sampled_products
from mcverify.theory import block_masks
from mcverify.theory.block_masks import BlockMask
from mcverify.theory.block_targets import expanded
from mcverify.theory.completed import Sampling, deviations
from mcverify.theory.stopped import state_at
from mcverify.theory.tangent_frame import TangentFrame

SOLVER = Pipeline()
TILES, TILE = 6, 13
COUNTS = np.array([[3, 8, 5], [7, 4, 6], [5, 6, 7]])
FAMILIES = [transfer_points(1 / 40), rgn_points(curved=True), rgn_pairs()]


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@pytest.fixture(scope="module")
def claims():
    return {claim.id: claim for claim in discover().claims}


@pytest.fixture(params=[1, 2, 3])
def small(request, monkeypatch):
    """A block mask of order 78 with a point of that rank, and the mask written out."""
    monkeypatch.setattr(block_masks, "TILES", TILES)
    rank, rng = request.param, np.random.default_rng(0)
    mask = BlockMask(np.array([1, 2, 3]) / TILES, COUNTS / TILE, 0.45, TILE)
    u, v = rng.standard_normal((2, 3, rank))
    target = mask.target(LowRank(u, np.arange(rank, 0.0, -1), v), 1.0).repaired()
    near = NearbyPoint(target, 0.05 * rng.standard_normal((6, rank)))
    lines, groups = np.arange(target.n), np.repeat(np.arange(3), target.sizes)
    residues = rng.permutation(TILE)[(lines[:, None] - lines) % TILE]
    return mask, near, Sampling(residues < COUNTS[np.ix_(groups, groups)], mask.rate)


def lifted(target, matrix):
    return target.lifted(target.lifted(matrix).T).T


def test_degrees_and_share_observed_are_those_of_the_written_mask(small):
    mask, near, sampling = small
    counts = np.append(sampling.mask.sum(axis=1), sampling.mask.sum(axis=0))
    degrees = np.repeat(mask.degrees, np.tile(near.target.sizes, 2))
    assert counts == pytest.approx(degrees * mask.rate * sampling.n)
    assert sampling.mask.mean() == pytest.approx(mask.observed)


def test_the_correction_is_that_of_the_solver_on_the_written_mask(small):
    mask, near, sampling = small
    whole = expanded(near)
    state = state_at(SOLVER, whole.target, whole.point, sampling, 0)
    eta = mask.correction(SOLVER, near.point, near.error)
    assert state.unique
    assert lifted(near.target, eta) == pytest.approx(state.correction, abs=1e-11)
    assert near.target.sharp(eta) == pytest.approx(whole.target.sharp(state.correction), abs=1e-10)


def test_sampled_projections_are_those_of_the_written_mask(small):
    mask, near, sampling = small
    matrix = np.random.default_rng(1).standard_normal((3, 3))
    on_blocks = SOLVER.project(near.point, mask.weights * matrix).to_dense()
    sampled = sampling.weights(0) * lifted(near.target, matrix)
    written = SOLVER.project(expanded(near).point, sampled).to_dense()
    assert lifted(near.target, on_blocks) == pytest.approx(written, abs=1e-12)


def test_the_spectrum_is_exact_for_the_block_means_and_within_that_of_the_written_mask(small):
    mask, near, sampling = small
    frame, values = TangentFrame(expanded(near).point), mask.spectrum(near.point)
    groups = np.repeat(np.arange(3), near.target.sizes)
    means = np.linalg.eigvalsh(frame.gram(mask.weights[np.ix_(groups, groups)]))
    assert means[[0, -1]] == pytest.approx([values.min(), values.max()])
    written = np.linalg.eigvalsh(frame.gram(sampling.weights(0)))
    assert written[0] - 1e-12 <= values.min() <= values.max() <= written[-1] + 1e-12


def test_the_slack_covers_the_pattern_and_every_completed_line(monkeypatch):
    monkeypatch.setattr(block_masks, "TILES", 2)
    tile, rng = 151, np.random.default_rng(0)
    counts = np.array([[68, 72], [72, 68]])
    mask = BlockMask(np.full(2, 0.5), counts / tile, 70 / tile, tile)
    flat = np.full((2, 1), 0.5**0.5)
    target = mask.target(LowRank(flat, np.ones(1), flat), 1.0)
    lines = np.arange(target.n)
    residues = rng.permutation(tile)[(lines[:, None] - lines) % tile]
    sampling = Sampling(residues < np.kron(counts, np.ones((tile, tile))), mask.rate)
    written = deviations(expanded(target), sampling).max()
    assert np.abs(mask.spectrum(target) - 1).max() < written <= mask.deviation(target)


@pytest.mark.parametrize("cases", FAMILIES)
def test_cases_are_admissible_and_half_missing_at_ranks_one_to_three(cases):
    ranks = set()

    @examples(20)
    @given(cases.strategy)
    def visit(case):
        cases.require(case)
        assert max(case.mask.observed, case.mask.rate) <= 1 / 2
        ranks.add(case.target.rank)
        with pytest.raises(Inadmissible, match="radius"):
            cases.require(case.farther(1.5))

    visit()
    assert ranks == {1, 2, 3}


@pytest.mark.parametrize("cases", FAMILIES)
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_repair_makes_random_knobs_admissible(cases, rank):
    case, loads = cases.blocks.build(cases.blocks.start(rank, np.random.default_rng(rank)))
    assert loads.max() > 1
    with pytest.raises(Inadmissible):
        cases.require(case)
    cases.require(cases.repair(case))


@pytest.mark.parametrize(("ball", "radius"), [("wide", 1 / 40), ("narrow", 1 / 128)])
@pytest.mark.parametrize(("side", "sign"), [("gain", 1), ("loss", -1)])
def test_the_worst_transfers_approach_the_extremal_family(claims, ball, radius, side, sign):
    check = claims["5.7"].check(f"{ball}-{side}")
    path = claims["5.7"].data_file(check.name, "case")
    limit = sign * (((1 + sign / 16) ** 0.5 + sign * radius) ** 2 - 1)
    assert 0.99 * limit < SavedCase.read(path).case(check.cases, path).reach(sign) <= limit


@pytest.mark.parametrize("n", [2, 8, 64])
def test_the_extremal_product(claims, n):
    band = (np.arange(n)[:, None] - np.arange(n)) % n < n // 2
    case = SampledProduct(np.eye(n, 1) * np.ones(3), np.ones((n, 3)), Sampling(band, 1 / 4))
    bound = judge_case(claims["E.1"].check("product"), sampled_products(), case, SOLVER)
    assert bound.ratio == pytest.approx(((2 * n + 1) / (3 * n)) ** 0.5)


def test_products_have_at_most_half_of_the_entries():
    @examples(40)
    @given(sampled_products().strategy)
    def visit(case):
        assert max(case.sampling.mask.mean(), case.sampling.rate) <= 1 / 2

    visit()


@pytest.mark.parametrize("claim", ["7.4", "7.5", "E.3", "E.4"])
@pytest.mark.parametrize("rank", [1, 2])
def test_every_operator_obeys_the_lemma_on_nearly_full_masks(claims, claim, rank):
    checks = claims[claim].replayed

    def has_the_rank(case):
        return (case.pair if hasattr(case, "pair") else case.near).target.rank == rank

    @examples(1)
    @given(checks[0].cases.strategy.filter(has_the_rank))
    def visit(case):
        for check in checks:
            assert not judge_case(check, check.cases, case, SOLVER).violated

    visit()

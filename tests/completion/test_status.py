from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcverify import complete
from mcverify.solver import LowRank, Pipeline, Tangent, manifold
from mcverify.solver.iteration import Stop
from mcverify.solver.methods import METHODS


def ends(stop, words, data, rank=2, **options):
    """Complete `data`, and check the status and all that holds for every result."""
    result = complete(data, rank, **{"method": "regularized-rgn", **options})
    assert result.stop is stop, result.status
    assert result.converged == (stop is Stop.CONVERGED)
    assert words in result.status
    assert (result.shape, result.s.shape) == (data.shape, (rank,))
    for frame in result.u, result.v:
        assert_allclose(frame.T @ frame, np.eye(rank), atol=1e-13)
    assert np.isfinite(result.to_dense()).all()
    if stop is Stop.UNDETERMINED:
        return result
    misfit = np.sqrt(np.nansum((result.to_dense() - data) ** 2) / (np.nansum(data**2) or 1))
    assert result.residual == pytest.approx(misfit, abs=1e-13)
    return result


def test_parts_that_would_be_ignored_are_refused(data):
    with pytest.raises(ValueError, match="no replaceable parts"):
        complete(data, 2, pipeline=Pipeline(damping=lambda _: 1.0))


def test_iteration_limit(data):
    assert ends(Stop.ITERATION_LIMIT, "max_iterations", data, max_iterations=2).iterations == 2


def test_singular_core(data):
    def cancel_core(step):
        return manifold.retract(Tangent.of(step.point, -np.diag(step.point.s), step.b, step.c))

    ends(Stop.BREAKDOWN, "singular", data, pipeline=Pipeline(retract=cancel_core))


def test_divergence(data):
    reckless = Pipeline(step_size=lambda *_: 50.0)
    ends(Stop.DIVERGED, "diverged", data, method="rgd", pipeline=reckless)


def test_a_part_that_returns_nan(data):
    lost = Pipeline(retract=lambda step: replace(step.point, s=step.point.s * np.nan))
    ends(Stop.DIVERGED, "diverged", data, pipeline=lost)
    ends(Stop.BREAKDOWN, "start", data, pipeline=Pipeline(schedule=lambda *_: np.nan))


def test_stationary_point(data):
    flat = Pipeline(project=lambda point, z: manifold.project(point, z).scaled(0))
    ends(Stop.STATIONARY, "stationary", data, pipeline=flat)


def test_a_start_below_the_rank():
    nearly_rank_one = np.ones((4, 4)) + 1e-9 * np.outer([1, -1, 1, -1], [1, 1, -1, -1])
    result = ends(Stop.LOW_RANK_START, "1 of 2 directions", nearly_rank_one)
    assert result.s[1] == 0


def test_a_lower_rank_that_fits(truth, data):
    ends(Stop.CONVERGED, "rank 2, not 3", truth, 3)
    assert not ends(Stop.CONVERGED, "rank 0", 0 * data).s.any()


def test_too_few_samples(truth):
    few = np.where(np.random.default_rng(0).random(truth.shape) < 0.06, truth, np.nan)
    ends(Stop.UNDETERMINED, "at least 177", few, max_iterations=20)


def test_a_short_row_or_column(data):
    data[7, 1:] = np.nan
    ends(Stop.UNDETERMINED, "row 7", data, max_iterations=30)
    ends(Stop.UNDETERMINED, "column 7", data.T, max_iterations=30)


def test_an_exact_fit_of_blocks_joined_by_too_few_entries(truth):
    blocks = np.full_like(truth, np.nan)
    for known in np.s_[:25, :20], np.s_[25:, 20:], np.s_[0, 39]:
        blocks[known] = truth[known]
    # Starting at the truth makes the fit exact, so that only uniqueness is in question.
    u, s, vt = np.linalg.svd(truth / 2 ** np.frexp(np.nanmax(np.abs(blocks)))[1])
    exact = Pipeline(truncate=lambda *_: LowRank(u[:, :2], s[:2], vt[:2].T))
    result = ends(Stop.UNDETERMINED, "too loosely joined", blocks, pipeline=exact)
    assert result.residual < 1e-12
    # The joining entry also fixes the cells whose row and column are multiples of its own.
    rows = [np.linalg.matrix_rank(truth[[0, i]]) == 1 for i in range(25)]
    cols = [np.linalg.matrix_rank(truth[:, [39, j]]) == 1 for j in range(20, 40)]
    joined = np.outer(rows, cols)
    blocks[:25, 20:][joined] = truth[:25, 20:][joined]
    assert_allclose(result.filled(), blocks, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_determined_means_recovered_on_marginal_problems(method):
    outcomes = set()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        truth = rng.standard_normal((14, 2)) @ rng.standard_normal((2, 12))
        data = np.where(rng.random(truth.shape) < 0.35 + 0.05 * seed, truth, np.nan)
        result = complete(data, 2 + seed % 2, method, max_iterations=20 + 130 * (method == "rgd"))
        assert np.isfinite(result.to_dense()).all()
        if result.stop in (Stop.CONVERGED, Stop.UNDETERMINED):
            filled = result.filled()
            assert_allclose(np.where(np.isnan(filled), truth, filled), truth, atol=1e-7)
            assert not (result.converged and np.isnan(filled).any())
        outcomes.add(result.converged)
    assert outcomes == {False, True}


def test_a_spare_direction_that_hides_off_the_mask():
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((60, 2)) @ rng.standard_normal((2, 50))
    data = np.where(rng.random(truth.shape) < 0.5, np.nan, truth)
    result = ends(Stop.UNDETERMINED, "lower the rank", data, 3)
    assert result.residual <= 1e-12
    wrong = np.abs(result.to_dense() - truth) > 1e-8
    assert wrong.any()
    assert not result.is_determined(*np.nonzero(wrong)).any()

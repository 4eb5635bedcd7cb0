"""The experiments' tasks on small problems, and their verdicts on results made to order."""

import json
import time
from itertools import product

import numpy as np
import pytest

from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.evidence.job import Settings
from mcverify.harness.running.scheduling import Done
from mcverify.solver import LowRank
from mcverify.studies import experiments
from mcverify.studies.experiments import _conditioning_trials, _convergence_runs, convergence, phase
from mcverify.studies.experiments._conditioning_trials import trial
from mcverify.studies.experiments._error import relative_error
from mcverify.studies.experiments._phase_trials import (
    CONTENDERS,
    rgd_is_hopeless,
    rgn_is_hopeless,
    trials,
)


def study_from(name, answer):
    """The standard study, with `answer` in place of the tasks."""
    plan = experiments.plan(name, Settings(PROFILES["standard"]))
    tasks = next(plan)
    try:
        while True:
            tasks = plan.send(
                [Done(answer(**json.loads(json.dumps(t.arguments))), 0) for t in tasks]
            )
    except StopIteration as finished:
        return finished.value


def failures(study):
    return [(one.statement, one.known) for one in study.findings if one.verdict != "pass"]


@pytest.mark.parametrize("size", [1, 1e-12])
def test_relative_error_is_the_dense_one(size):
    rng = np.random.default_rng(0)
    left, right = rng.standard_normal((2, 30, 3))
    target = LowRank.from_factors(left, right)
    point = LowRank.from_factors(left + size * rng.standard_normal((30, 3)), right + size)
    dense = np.linalg.norm(point.to_dense() - target.to_dense()) / np.linalg.norm(target.s)
    assert relative_error(target, point) == pytest.approx(dense, rel=1e-2, abs=0)


def test_standard_is_the_papers_grid():
    grid = phase.GRIDS["standard"]
    assert (grid.n, len(grid.ranks), len(grid.per_row), grid.trials) == (500, 15, 21, 30)
    assert [size for rank, size in grid.cells() if rank == 30] == list(range(60, 85, 4))


def test_phase_trials_do_not_depend_on_their_batch():
    both = trials(0, 60, 2, 24, [0, 1], ["rgd", "rgn"])
    assert both[1:] == trials(0, 60, 2, 24, [1], ["rgd", "rgn"])
    assert both[0]["start_error"] != both[1]["start_error"]
    assert both[0]["endings"] == {"rgd": "recovered", "rgn": "recovered"}


def test_a_short_row_fails_unsolved():
    (found,) = trials(0, 60, 2, 4, [0], ["rgd"])
    assert (found["endings"], found["start_error"]) == ({"rgd": "undetermined"}, None)


def test_early_endings_agree_with_full_runs():
    early, full = (
        [
            ending
            for one in trials(0, 40, 6, 15, [0, 1, 2], ["rgd", "rgn"], early=early)
            for ending in one["endings"].values()
        ]
        for early in (True, False)
    )
    assert {"given up", "recovered"} <= set(early)
    assert [ending.replace("given up", "ran out") for ending in early] == full


def test_what_counts_as_hopeless():
    just_in_time = list(np.geomspace(1, 0.9e-6, 101))
    assert not any(rgd_is_hopeless(just_in_time[:k], 30) for k in range(1, 101))
    assert rgd_is_hopeless([0.5] * 12, 20)
    assert not rgd_is_hopeless([0.5] * 12, 2)
    assert not rgn_is_hopeless([1, 2, 1.5, 0.9, 1.2], 2)
    assert rgn_is_hopeless([1, 4], 2)
    assert rgn_is_hopeless([1, 0.5] + [0.6] * 8, 2)


def phase_world(shift=1.0, drops_from=99, fails_from=99, hasty=False):
    def answer(seed, n, rank, per_row, indices, methods, spectral=False, early=True):
        def ending(method):
            enough = per_row > shift * CONTENDERS[method].line(rank) or (hasty and not early)
            sound = rank < fails_from and (spectral or rank < drops_from)
            return "recovered" if enough and sound else "given up"

        common = {"rank": rank, "per_row": per_row, "kept": rank - (rank >= drops_from)}
        return [{**common, "index": i, "endings": {m: ending(m) for m in methods}} for i in indices]

    return study_from("phase", answer)


def test_phase_passes_on_the_papers_lines():
    assert phase_world().verdict == "pass"


def test_phase_fails_on_a_higher_boundary():
    study = phase_world(shift=1.5)
    height, slope, recovery = study.findings[:3]
    assert (height.verdict, recovery.verdict) == ("fail", "fail")
    assert slope.interval[0] > 2.5
    assert not any(one.known for one in study.findings)


@pytest.mark.parametrize(("cause", "known"), [("drops_from", True), ("fails_from", False)])
def test_high_rank_failures_are_known_only_if_the_start_explains_them(cause, known):
    found = failures(phase_world(**{cause: 22}))
    assert [("ranks above 16" in text, flag) for text, flag in found] == [(True, known)] * 2


def test_the_line_leaves_out_boundaries_that_the_start_has_moved():
    def answer(seed, n, rank, per_row, indices, methods, **how):
        def ending(method):
            needed = 82 if rank > 20 else CONTENDERS[method].line(rank)
            return "recovered" if per_row > needed else "given up"

        common = {"rank": rank, "per_row": per_row, "kept": min(rank, 20)}
        return [{**common, "index": i, "endings": {m: ending(m) for m in methods}} for i in indices]

    height, slope = study_from("phase", answer).findings[:2]
    assert "ranks 2 to 20" in height.detail
    assert slope.estimate == pytest.approx(2, abs=0.1)


def test_phase_notices_harmful_early_endings():
    assert phase_world(hasty=True).findings[-1].verdict == "fail"


@pytest.mark.parametrize("method", convergence.LABELS)
def test_traces_converge(method):
    found = _convergence_runs.trace(0, 200, 2, 1, 0, method)
    assert found["converged"]
    assert found["errors"][-1] < 1e-12 < found["errors"][0]
    assert found["seconds"] == sorted(found["seconds"])


@pytest.mark.parametrize("method", ["scaled-gd", "rgd"])
def test_times_leave_out_the_measuring(method, monkeypatch):
    clock = [0.0]

    def slow_error(target, point):
        clock[0] += 1
        return 1.0

    monkeypatch.setattr(time, "process_time", lambda: clock[0])
    monkeypatch.setattr(_convergence_runs, "relative_error", slow_error)
    assert set(_convergence_runs.trace(0, 200, 2, 1, 0, method)["seconds"]) == {0}
    assert clock[0] > 10


def test_kappas_share_frame_and_mask():
    (a, seen_a), (b, seen_b) = (_convergence_runs.problem(0, 50, 3, k, 0) for k in (1, 10))
    assert np.array_equal(a.u, b.u)
    assert np.array_equal(seen_a.mask.offsets, seen_b.mask.offsets)
    assert b.s == pytest.approx([1, 0.55, 0.1])


def convergence_world(rgd_at_100):
    def answer(seed, n, rank, kappa, index, method):
        usual = {"fgd": 9 * kappa, "scaled-gd": 80, "rgd": 30, "regularized-rgn": 12, "adaptive": 6}
        steps = rgd_at_100 if (method, kappa) == ("rgd", 100) else usual[method]
        errors = np.geomspace(1, 1e-14, steps + index % 2) if steps else np.ones(1001)
        seconds = 0.01 * np.arange(1, len(errors) + 1)
        return {"errors": list(errors), "seconds": list(seconds), "converged": bool(steps)}

    return study_from("convergence", answer)


@pytest.mark.parametrize(("rgd_at_100", "verdict"), [(40, "pass"), (900, "fail"), (None, "fail")])
def test_convergence_notices_a_slow_rgd(rgd_at_100, verdict):
    assert convergence_world(rgd_at_100).verdict == verdict


def test_the_growth_of_the_iterations_is_a_figure_without_a_verdict():
    study = convergence_world(rgd_at_100=180)
    (row,) = (row for row in study.tables[1].rows if row[0] == convergence.LABELS["rgd"])
    assert float(row[-1].split()[0]) == pytest.approx(6, rel=0.05)
    assert not any("grow" in finding.statement for finding in study.findings)


def test_conditioning_trials(monkeypatch):
    monkeypatch.setattr(_conditioning_trials, "CG_BUDGET", 300)
    easy, hard = (trial(0, 60, 3, kappa, 5, 0) for kappa in (1, 10_000))
    assert all(easy["recovered"].values())
    assert not hard["recovered"]["spectral"]
    assert hard["start_errors"]["spectral"] > 100 > easy["start_errors"]["spectral"]


def conditioning_world(start_error=50, adaptive=True, fresh=False):
    def answer(seed, n, rank, kappa, oversampling, index):
        hard = {"spectral": False, "multiscale": False, "fresh": fresh, "adaptive": adaptive}
        return {
            "kappa": kappa,
            "oversampling": oversampling,
            "recovered": {way: kappa <= 100 or won for way, won in hard.items()},
            "start_errors": {"spectral": 50, "multiscale": start_error, "fresh": 50},
        }

    return study_from("conditioning", answer)


@pytest.mark.parametrize(("start_error", "adaptive"), list(product([0.1, 50], [True, False])))
def test_conditioning_excuses_only_a_poor_start(start_error, adaptive):
    flags = [known for _, known in failures(conditioning_world(start_error, adaptive))]
    assert flags == [start_error > 1] + [False] * (not adaptive)


def test_conditioning_would_notice_if_fresh_subsets_helped():
    statement, known = failures(conditioning_world(fresh=True))[-1]
    assert statement.startswith("Fresh subsets")
    assert not known


@pytest.mark.parametrize(
    ("spectral", "multiscale", "verdicts"),
    [(2, 1.2, ["pass", "pass"]), (1, 1.2, ["fail", "pass"]), (2, 2, ["pass", "fail"])],
)
def test_the_headline_tells_the_starts_apart_by_the_radius(spectral, multiscale, verdicts):
    powers = {"radius-spectral": spectral, "radius-multiscale": multiscale}

    def answer(seed, index, sweep=None, value=None):
        if sweep is None:
            return [True, False]
        return 1e-4 * (1 + index / 100) * value ** powers.get(sweep, 0), 1

    study = study_from("headline", answer)
    assert [finding.verdict for finding in study.findings[:2]] == verdicts
    assert study.findings[0].estimate == pytest.approx(spectral, abs=0.02)

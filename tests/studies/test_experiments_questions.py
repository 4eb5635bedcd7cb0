"""The experiments on the paper's open questions: their measurements, and verdicts that can fail."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.evidence.job import Settings
from mcverify.harness.evidence.statistics import mean
from mcverify.harness.running.scheduling import Done
from mcverify.solver import LowRank, Observations
from mcverify.solver.sampling import bernoulli_mask
from mcverify.studies import experiments
from mcverify.studies.experiments import _inexact_runs, _reuse_trials
from mcverify.studies.experiments._findings import judged_in_each
from mcverify.studies.experiments._inexact_runs import RULES, Known, local_steps, order
from mcverify.studies.experiments._reuse_trials import Autopsy, Shape


def study_from(name, answer):
    plan = experiments.plan(name, Settings(PROFILES["standard"]))
    tasks = next(plan)
    try:
        while True:
            answers = [answer(**json.loads(json.dumps(task.arguments))) for task in tasks]
            tasks = plan.send([Done(one, 0) for one in answers])
    except StopIteration as finished:
        return finished.value


def not_passed(study):
    return [one.statement for one in study.findings if one.verdict != "pass"]


def test_one_bad_case_decides_a_finding():
    cases = {str(x): mean([x + d / 1000 for d in range(9)]) for x in (1.0, 3.0, 1.5)}
    finding = judged_in_each("", cases, (0, 2), "")
    assert (finding.verdict, round(finding.estimate)) == ("fail", 3)
    assert judged_in_each("", {**cases, "none": None}, (0, 4), "").verdict == "inconclusive"


def errors_of(power, constant):
    errors = [0.09]
    while errors[-1] > 1e-15:
        errors.append(max(constant * errors[-1] ** power, 1e-15))
    return errors


@pytest.mark.parametrize(("power", "constant"), [(1, 0.001), (1, 0.5), (1.5, 1), (2, 0.05), (2, 5)])
def test_the_order_ignores_the_constant_and_the_rounding_floor(power, constant):
    assert order(local_steps(errors_of(power, constant), 1)) == pytest.approx(power)


def test_one_step_gives_no_order():
    assert order(local_steps([0.5, 1e-3, 1e-8, 1e-15], 1)) is None


def test_real_runs_have_the_known_orders():
    traces = _inexact_runs.trial(0, 100, 2, 1, 6, 0)
    assert all(trace["converged"] for trace in traces.values())
    for rule, expected in {"exact": 2, "section-8": 1, "root": 1.5, "gradient": 2}.items():
        assert order(local_steps(traces[rule]["errors"], 1)) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(
    ("known", "term"),
    [
        (Known(1, 1, 1), 0.5),
        (Known(1, 0.1, 1, 1, 0.2), 0.009),
        (Known(1, 0.1, 1, 1, 0.5), 0.225),
        (Known(1e-12, 1e-6, 1, 1, 0.2), 0.005),
    ],
)
def test_eisenstat_walker_with_its_guards(known, term):
    assert RULES["eisenstat-walker"].forcing_term(known) == pytest.approx(term)


def inexact_world(cheapest, linear=()):
    def answer(index, **_):
        def trace(rule):
            slow = rule in ("loose", "section-8", "tight", *linear)
            power = 1 if slow else 1.5 if rule == "root" else 2
            errors = errors_of(power + index / 10_000, 0.3)
            cost = {"exact": 4000, "section-8": 1200, cheapest: 900}.get(rule, 1000) + index
            steps = [cost] * len(errors)
            return {"errors": errors, "cg_steps": steps, "operations": cost, "converged": True}

        return {rule: trace(rule) for rule in RULES}

    return study_from("inexact", answer)


@pytest.mark.parametrize("rule", ["residual", "gradient", "eisenstat-walker"])
def test_the_recommendation_follows_the_costs(rule):
    study = inexact_world(rule)
    assert study.verdict == "pass"
    assert f"Recommendation: the {RULES[rule].label} rule" in study.summary


def test_a_rule_that_loses_the_order_fails_and_is_not_recommended():
    study = inexact_world("gradient", linear=["gradient"])
    assert not_passed(study) == ["A term in proportion to the gradient keeps order 2."]
    assert "the gradient rule" not in study.summary
    hopeless = inexact_world("gradient", linear=["residual", "gradient", "eisenstat-walker"])
    assert hopeless.summary.endswith("No rule is recommended.")


def test_noise_and_spurious_directions_are_the_dense_ones():
    rng = np.random.default_rng(0)
    target = Shape(60, 2, 10).target(rng)
    false = rng.standard_normal((2, 60, 1)) / 100
    left, right = np.hstack([target.u[:, :1], false[0]]), np.hstack([target.v[:, :1], false[1]])
    point, mask = LowRank.from_factors(left, right), bernoulli_mask((60, 60), 0.3, rng)
    dense = (mask.to_dense() / 0.3 - 1) * (target.dense - point.to_dense())
    found = _reuse_trials.noise(target, point, Observations.of(target, mask, 0.3), rng)
    assert found == pytest.approx(np.linalg.norm(dense, 2))
    assert _reuse_trials.is_spurious(target, point).tolist() == [False, True]


def test_an_autopsy_tells_a_short_sample_from_an_ample_one():
    short, ample = (
        Autopsy.model_validate(_reuse_trials.autopsy(0, asdict(Shape(100, 2, 100)), rate, 0))
        for rate in (0.3, 0.9)
    )
    assert (short.reused.reached, short.reused.first_event) == (False, "noise")
    assert (ample.reused.reached, ample.reused.first_event) == (True, None)


def test_a_search_gives_up_above_one_half():
    easy, hard = (_reuse_trials.search(0, asdict(Shape(60, 2, kappa)), 0) for kappa in (1, 100))
    assert 0.1 < easy["fresh"] < 0.5
    assert hard["reused"] is hard["fresh"] is None


def reuse_world(factor=1.3, rows_first=False, rescued=True, gives_up=False):
    def step(noise, room, rows):
        fixed = {"spurious": int(room and noise > 1), "operator": 0.2, "entries": 0.2}
        return {"noise": noise, "independent_noise": noise, "room": room, "rows": rows, **fixed}

    def answer(seed, shape, index, rate=None):
        jitter, ill = 1 + index / 1000, shape["kappa"] > 1
        if rate is None:
            reused = 0.01 * factor * shape["kappa"] ** 0.05 * jitter
            return {"reused": None if gives_up else reused, "fresh": 0.01, "subsets": 7}
        rows = 0.5 if ill and not rows_first else 2
        rising = [step(x * jitter, ill, rows) for x in (0.7, 0.6, 0.8, 1.1)]
        falling = [step(x, ill, 0.5) for x in (0.7, 0.6, 0.4, 0.3)]
        return {
            "reused": {"steps": rising, "reached": False},
            "fresh": {"steps": falling, "reached": not shape["haar"]},
            "reached_if_pruned": rescued,
        }

    return study_from("reuse", answer)


@pytest.mark.parametrize(
    ("world", "words"),
    [
        ({"factor": 0.5}, "larger than each"),
        ({"factor": 6}, "in total"),
        ({"gives_up": True}, "in total"),
        ({"rows_first": True}, "when the noise passes"),
        ({"rescued": False}, "cause the failure"),
    ],
)
def test_reuse_would_notice_another_answer(world, words):
    assert words in not_passed(reuse_world(**world))[0]


def test_reuse_passes_in_the_world_that_it_describes():
    assert not_passed(reuse_world()) == []

"""`mcverify mutants` tells caught faults from survivors, and quiet rewrites from flagged ones."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import replace

import pytest

from mcverify.cli import main, running
from mcverify.harness.claims.discovery import discover
from mcverify.harness.claims.subjects import load_solver, register
from mcverify.harness.formats.studies import read_studies
from mcverify.harness.running.workers import InProcess
from mcverify.solver import Pipeline, steps
from mcverify.studies.mutants import examination
from mcverify.studies.mutants.catalogue import MUTANTS, Mutant, select


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The exit status, the study and its rows by mutant. Tasks run here, so any object will do."""
    monkeypatch.setattr(running, "worker_processes", lambda jobs: nullcontext(InProcess()))

    def outcome(*words):
        status = main(["mutants", *words, "--out", str(tmp_path)])
        (study,) = read_studies(tmp_path)
        table = study.tables[0]
        return status, study, {r[0]: dict(zip(table.columns, r, strict=True)) for r in table.rows}

    return outcome


def add(monkeypatch, harmless, **parts):
    (part,) = parts
    mutant = Mutant("mine", part, "a test", harmless, register(Pipeline(**parts)))
    monkeypatch.setitem(MUTANTS, "mine", mutant)


def claim_of(key):
    (claim,) = discover().select([key]).claims
    return claim


def test_every_mutant_loads_as_a_solver_and_replaces_its_one_part():
    reference = vars(Pipeline())
    for mutant in MUTANTS.values():
        parts = vars(load_solver(mutant.spec).pipeline)
        assert [name for name in parts if parts[name] is not reference[name]] == [mutant.part]
    faults = Counter(mutant.part for mutant in select(["faults"]))
    assert faults.keys() == reference.keys()
    assert faults.total() >= 25
    assert len(select(["rewrites"])) >= 5


def test_a_fault_is_caught_in_a_worker_and_the_catch_replays(tmp_path, capsys):
    words = ["stop-removed", "norm_by_blocks", "--against", "stopping_test", "--against", "damping"]
    assert main(["mutants", *words, "--jobs", "1", "--out", str(tmp_path)]) == 0
    assert "stopping_test" in capsys.readouterr().out
    (study,) = read_studies(tmp_path)
    assert [row[3:] for row in study.tables[0].rows] == [
        ["caught", "stopping_test", "1 of 1"],
        ["no alarm", "", "1 of 1"],
    ]
    ((_, seen, replay),) = study.tables[-1].rows
    assert "left side 1, right side 0" in seen
    assert main([*replay.split()[1:], "--jobs", "1", "--out", str(tmp_path / "again")]) == 1


def test_a_survivor_fails_the_run(run):
    status, study, rows = run("svd_retraction", "--against", "retraction")
    assert (status, study.verdict, rows["svd_retraction"]["Outcome"]) == (1, "fail", "survived")
    assert rows["svd_retraction"]["Checks run"] == "3 of 3"


def test_a_flagged_rewrite_fails_the_run(run, monkeypatch):
    add(monkeypatch, harmless=True, damping=lambda g: 1.001 * steps.damping(g))
    status, _, rows = run("mine", "--against", "damping")
    assert (status, rows["mine"]["Outcome"], rows["mine"]["By"]) == (1, "flagged", "damping")


def test_a_rewrite_that_no_check_calls_shows_nothing(run):
    status, _, rows = run("norm_by_blocks", "--against", "schedule")
    assert (status, rows["norm_by_blocks"]["Outcome"]) == (3, "not reached")


def test_a_catch_by_an_error_is_marked(run, monkeypatch):
    add(monkeypatch, harmless=False, damping=lambda g: 1 / 0)
    status, study, rows = run("mine", "--against", "damping")
    assert (status, rows["mine"]["Outcome"]) == (0, "error only")
    assert "only by an error" in study.summary


def test_more_work_is_caught_by_the_comparison(run, monkeypatch):
    claim = claim_of("convergence")
    monkeypatch.setattr(claim, "figures", [claim.check("rgd-iterations")])
    status, study, rows = run("half_step", "--against", "convergence")
    assert (status, rows["half_step"]["By"]) == (0, "convergence (worse)")
    assert "; mcverify compare " in study.tables[-1].rows[0][2]


def test_an_inconclusive_check_catches_nothing_but_flags_a_rewrite(run, monkeypatch):
    claim = claim_of("damping")
    (check,) = claim.checks

    def unresolved_if_undamped(case, solver):
        return check.measure(case, solver) if solver.damping(case.tangent(case.z)) else None

    monkeypatch.setattr(claim, "checks", [replace(check, measure=unresolved_if_undamped)])
    add(monkeypatch, harmless=True, damping=lambda g: 0.0)
    status, _, rows = run("no_damping", "mine", "--against", "damping")
    assert (status, rows["no_damping"]["Outcome"]) == (1, "survived")
    assert rows["mine"]["By"] == "damping (inconclusive)"


def test_a_check_that_the_reference_fails_gets_no_credit(run, monkeypatch):
    claim = claim_of("damping")
    monkeypatch.setattr(claim, "checks", [claim.checks[0].under_control()])
    status, study, rows = run("no_damping", "--against", "damping")
    assert (status, rows["no_damping"]["Outcome"]) == (1, "survived")
    assert "damping formula (fail)" in study.findings[-1].detail


def test_the_budget_ends_the_search_only_after_a_catch_and_all_ignores_it(run, monkeypatch):
    monkeypatch.setattr(examination, "BUDGET", 0.0)
    words = ["no_third_term", "--against", "optimal_step", "--against", "tangent_solve"]
    assert run(*words)[2]["no_third_term"]["Checks run"] == "1 of 2"
    assert run(*words, "--all")[2]["no_third_term"]["By"].count(",") == 1


def test_an_unknown_name_is_refused_and_the_list_has_the_known_ones(tmp_path, capsys):
    assert main(["mutants", "nonsense", "--out", str(tmp_path / "out")]) == 2
    assert "--list" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main(["mutants", "--list"]) == 0
    listed = capsys.readouterr().out
    assert all(name in listed for name in MUTANTS)

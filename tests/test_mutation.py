"""The tool behind `nox -s mutation`, on mutants whose fate is known."""

import os
from pathlib import Path

import pytest

pytest.importorskip("cosmic_ray")
if os.name == "nt":
    pytest.skip("the tool forks", allow_module_level=True)

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[1])
    from tools.mutation import __main__ as run
    from tools.mutation import mutants, report, workload
    from tools.mutation.isolation import in_tree

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
FILE = "mcverify/solver/baselines.py"


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    copy = tmp_path_factory.mktemp("mutation") / "tree"
    run.fresh_copy(copy)
    return copy


def test_mutants_are_judged_in_the_copy_and_the_reference_is_kept(tree, monkeypatch, capsys):
    monkeypatch.setattr(mutants, "sources", lambda tree: [tree / FILE])
    states = dict.fromkeys(run.COPIED, "")
    checks = run.reference(tree, ["factored_steps"], states)
    assert "reference 1/1" in capsys.readouterr().out
    assert run.reference(tree, ["factored_steps"], states) == checks
    assert not capsys.readouterr().out
    uses = list(in_tree(tree, workload.record, tree, ["fgd, 20", "scaled-gd, 20"]))
    everything, lines = list(mutants.every_mutant(tree)), (tree / FILE).read_text().splitlines()

    def fate(text, operator, checks=checks):
        found = next(m for m in everything if text in lines[m.line - 1] and operator in m.operator)
        outcome = run.examine(found, tree, uses, checks, budget=10)
        return outcome["change"], outcome.get("how")

    assert fate("left + step", "Add_Sub") == ("result", "fail")
    assert fate("STEP = 0.5", "Number") == ("result", "fail")
    assert fate("left + step", "Add_Sub", checks=[]) == ("result", None)
    assert fate("start.rank < rank", "Lt_NotEq") == ("none", None)
    assert (tree / FILE).read_bytes() == (run.ROOT / FILE).read_bytes()
    missed = "\n".join(report.never_run(tree, checks))
    assert "`if start.rank < rank:`" in missed


def test_type_annotations_are_not_mutated(tmp_path):
    (path := tmp_path / FILE).parent.mkdir(parents=True)
    path.write_text("def f(x: int | None) -> int | None:\n    return x | x\n")
    assert {mutant.line for mutant in mutants.every_mutant(tmp_path)} == {2}


@pytest.mark.parametrize(
    ("value", "steps", "change"),
    [
        (1 + 1e-13, 100, "none"),
        (1 + 1e-7, 100, "slight"),
        (1, 101, "slight"),
        (1, 130, "work"),
        (1.01, 100, "result"),
        (float("nan"), 100, "result"),
    ],
)
def test_the_size_of_a_change(value, steps, change):
    before, after = ({"x": [1.0]}, {"steps": 100}), ({"x": [value]}, {"steps": steps})
    assert workload.difference(before, after) == change


def test_the_score_counts_only_mutants_that_change_something():
    caught, missed, idle = {"change": "work", "by": "x"}, {"change": "slight"}, {"change": "none"}
    assert report.score([caught] * 9 + [missed]) == "9 of 10, 90.0% (55.5% to 99.7%)"
    assert report.meets_target([caught] * 9 + [missed] + [idle] * 5)
    assert not report.meets_target([caught] * 8 + [missed])
    assert not report.meets_target([idle])


@pytest.mark.parametrize("words", [["--count", "0"], ["no_such_claim"], ["--out", "SOURCE"]])
def test_bad_usage_is_refused(words):
    with pytest.raises(SystemExit, match="2"):
        run.main([word.replace("SOURCE", str(run.ROOT / "lemmas/out")) for word in words])

"""A results file that no run can have written is refused."""

import json
from pathlib import Path

import pytest

from mcverify.cli import main

RELEASED = Path(__file__).parents[1] / "released/1/results.json"


def first(results, kind):
    return next(k for claim in results["claims"] for k in claim["checks"] if k["kind"] == kind)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r["claims"][0].update(verdict="fail"), "says fail, but its checks say pass"),
        (lambda r: first(r, "search").update(verdict="fail"), "says pass, but its checks say fail"),
        (lambda r: r["claims"][0].update(checks=[]), "has no checks"),
        (lambda r: r["claims"].append(r["claims"][0]), "stands twice"),
        (lambda r: r["claims"][0]["checks"].append(r["claims"][0]["checks"][0]), "two checks"),
        (lambda r: first(r, "search").update(control="missed"), "missed its control"),
        (lambda r: first(r, "search").update(failures=1), "has a counterexample"),
        (lambda r: first(r, "probability").update(interval=[0, 0.9]), "not within"),
        (lambda r: r.update(schema=0), "formats start at 1"),
        (lambda r: r.update(schema=True), "no 'schema' number"),
    ],
)
def test_it_is_not_rendered(tmp_path, capsys, spoil, message):
    results = json.loads(RELEASED.read_text())
    spoil(results)
    (tmp_path / "results.json").write_text(json.dumps(results))
    assert main(["report", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "index.html").exists()

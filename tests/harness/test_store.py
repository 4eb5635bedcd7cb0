"""Stored batches are reused for the same work only."""

import pytest

from mcverify.harness.running import fingerprints
from mcverify.harness.running.scheduling import Done, Task, finished
from mcverify.harness.running.store import Resuming


class Counting:
    def __init__(self, source):
        self.source, self.calls = str(source), 0

    def submit(self, task):
        self.calls += 1
        return finished(Done(self.calls, 0.0, {self.source: fingerprints.file_digest(self.source)}))


@pytest.mark.parametrize(
    "change", [None, "settings", "fingerprint", "imported module", "truncation"]
)
def test_reuse(tmp_path, change):
    module = tmp_path / "helper.py"
    module.write_text("old")
    workers = Counting(module)
    Resuming(workers, tmp_path, "code").submit(Task(print, {"seed": 0}, 1))
    if change == "imported module":
        module.write_text("new")
    if change == "truncation":
        (stored,) = (tmp_path / ".resume").iterdir()
        stored.write_bytes(stored.read_bytes()[:-5])
    again = Resuming(workers, tmp_path, "other" if change == "fingerprint" else "code")
    value = again.submit(Task(print, {"seed": int(change == "settings")}, 1)).result().value
    assert value == (2 if change else 1)


def test_fingerprint_follows_the_solver_and_the_claims(tmp_path, monkeypatch):
    solver, claim = tmp_path / "solver.py", tmp_path / "claim.py"
    assert any(path.name.endswith(".constant.json") for path in fingerprints._own_files())
    monkeypatch.setattr(fingerprints, "_own_files", lambda: [claim])
    seen = set()
    for path, text in [(solver, "a"), (solver, "b"), (claim, "c")]:
        path.write_text(text)
        seen.add(fingerprints.code_fingerprint(f"{solver}:solve"))
    assert len(seen) == 3

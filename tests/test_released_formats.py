"""Files written by released versions open whole. Never write those in `released/` again."""

import json
import shutil
from pathlib import Path

import pytest

from mcverify.cli import main
from mcverify.harness.claims.discovery import discover
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.results import Results, read_results
from mcverify.harness.formats.studies import Study

RELEASED = Path(__file__).parent / "released"
MODELS = {"cases": SavedCase, "studies": Study}


def contains(whole, part):
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], part[key]) for key in part)
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


@pytest.mark.parametrize("path", sorted(RELEASED.rglob("*.json")), ids=lambda path: path.name)
def test_nothing_is_lost_in_reading(path):
    read = MODELS.get(path.parent.name, Results).read(path)
    assert contains(read.model_dump(mode="json", by_alias=True), json.loads(path.read_text()))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/cases/*")), ids=lambda path: path.name)
def test_saved_cases_replay(path):
    assert main(["replay", str(path)]) == 0


def test_every_released_check_can_still_be_replayed():
    claims = {claim.id: claim for claim in discover().claims}
    _, *lines = RELEASED.with_name("released_checks.txt").read_text().splitlines()
    for key, *names in map(str.split, lines):
        assert set(names) <= {check.name for check in claims[key].all_checks}, key


def test_results_render(tmp_path):
    shutil.copytree(RELEASED / "1", tmp_path / "run")
    assert main(["report", str(tmp_path / "run")]) == 0
    assert "5.3" in (tmp_path / "run/index.html").read_text()


def test_the_baseline_is_small_and_green():
    path = RELEASED.parents[1] / "reports/baseline.json"
    assert path.stat().st_size < 2**20
    assert read_results(path).exit_status == 0

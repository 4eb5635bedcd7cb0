"""The picture of a deterministic check's worst case."""

import json
from dataclasses import fields
from pathlib import Path

import mcverify.lemmas
import numpy as np
import pytest
from report.synthetic import make_check

from mcverify.cli import main
from mcverify.harness.formats.cases import SavedCase, encode
from mcverify.report.case_matrices import _KINDS, matrices_of
from mcverify.report.case_pictures import case_picture
from mcverify.strategies import NearbyPoint, Target
from mcverify.theory.block_targets import BlockTarget, expanded

COMMITTED = sorted(Path(mcverify.lemmas.__path__[0]).glob("*/data/*.case.json"))


def one_heavy_row(n):
    """A flat target, and an X whose first row is a quarter too large."""
    sizes = np.array([1, n - 1])
    flat = np.sqrt(sizes / n)[:, None]
    offset = np.vstack([[[0.25 / n**0.5], [0]], np.zeros((2, 1))])
    return NearbyPoint(BlockTarget(flat, np.ones(1), flat, 1.0, sizes), offset)


def picture_of(case, folder):
    worst = make_check("a").worst
    saved = SavedCase.read(COMMITTED[0])
    saved.model_copy(update={"arrays": encode(case), "sides": worst.sides}).write(
        folder / worst.file
    )
    return case_picture(folder, worst)


def test_a_huge_block_case_is_a_small_table_of_its_entries(tmp_path):
    picture = picture_of(one_heavy_row(2**20), tmp_path)
    target, error = ([[x for x, _ in row] for row in one.cells] for one in picture.maps)
    assert picture.groups == ["1", "1,048,575"]
    assert target == [["1", "1"], ["1", "1"]]
    assert error == [["\N{MINUS SIGN}0.25"] * 2, ["0", "0"]]


def test_blocks_show_the_entries_of_the_case_written_out():
    case = one_heavy_row(5)
    blocks, whole = (matrices_of(encode(one)).matrices for one in (case, expanded(case)))
    for small, large in zip(blocks, whole, strict=True):
        assert small.entries == pytest.approx(large.entries[:2, :2])


def test_a_large_case_is_a_small_image_that_keeps_its_heavy_row(tmp_path):
    n = 500
    flat = np.full((n, 1), n**-0.5)
    offset = np.zeros((2 * n, 1))
    offset[137] = 0.5 / n**0.5
    picture = picture_of(NearbyPoint(Target(flat, np.ones(1), flat, 1), offset), tmp_path)
    assert picture.maps[1].key == "darkest: ±0.5"
    assert "of the 500 rows" in picture.caption
    assert len(picture.maps[1].image) < 5000


@pytest.mark.parametrize("path", COMMITTED, ids=lambda path: path.name)
def test_every_worst_case_known_has_a_picture(path):
    assert matrices_of(SavedCase.read(path).arrays).matrices


def test_kinds_of_case_are_told_apart_by_their_fields():
    assert len({frozenset(one.name for one in fields(kind)) for kind in _KINDS}) == len(_KINDS)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda arrays: arrays.update(unknown=1),
        lambda arrays: arrays.update(offset="text"),
        lambda arrays: arrays.update(target=None),
        lambda arrays: arrays["offset"].update(shape=[2, 2]),
        lambda arrays: arrays["offset"].update(shape=[10**9, 1]),
        lambda arrays: arrays["target"]["s"].update(values=[0.0]),
    ],
)
def test_a_damaged_or_unknown_case_has_no_picture(spoil):
    arrays = encode(one_heavy_row(5))
    spoil(arrays)
    assert matrices_of(arrays) is None


def test_a_run_draws_its_own_case_and_so_does_rendering_it_again(tmp_path):
    assert main(["verify", "5.3", "--jobs", "1", "--out", str(tmp_path)]) == 0
    page, case = tmp_path / "claim-5.3.html", next(tmp_path.glob("cases/*.json"))
    first = page.read_text(encoding="utf-8")
    assert 'class="maps"' in first
    assert '"arrays"' not in (tmp_path / "results.json").read_text()
    assert main(["report", str(tmp_path)]) == 0
    assert page.read_text(encoding="utf-8") == first

    of_another_run = json.loads(case.read_text())
    of_another_run["sides"]["left"] += 1
    case.write_text(json.dumps(of_another_run))
    assert main(["report", str(tmp_path)]) == 0
    assert 'class="maps"' not in page.read_text(encoding="utf-8")

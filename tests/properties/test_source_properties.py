"""The properties that guard mcverify's own source reach its branches, and catch edits to it."""

from functools import partial

import numpy as np
import pytest
from mcverify.properties._listed import Draw, same
from mcverify.properties.complete._tables import blocks, short_lines
from mcverify.properties.parts._layouts import LAYOUTS

from mcverify.completion import Completion, inputs
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.counterexamples import judge_case
from mcverify.harness.formats.cases import decode, encode
from mcverify.solver import Mask
from mcverify.solver.adaptive import pace

PROPERTIES = discover(("mcverify.properties",))


def violated(name, situation):
    claim, check = name.split(":")
    check = PROPERTIES.select([claim]).claims[0].check(check)
    return judge_case(check, check.cases, Draw(situation, 0), None).violated


def route(name):
    mask = LAYOUTS[name](np.random.default_rng(0)).mask()
    return mask._in_blocks, mask._is_dense, mask._in_strips, mask._panels is not None


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ("just dense enough for blocks", "just too sparse for blocks"),
        ("just within dense tier 1", "just too sparse for tier 1"),
        ("just within dense tier 2", "just too large for tier 2"),
        ("just within dense tier 3", "just too large for tier 3"),
        ("rows at the length of a block", "rows past the length of a block"),
        ("just enough for panels", "just too few entries for panels"),
        ("just enough for panels", "just too narrow for panels"),
    ],
)
def test_neighbouring_layouts_take_different_code(inside, outside):
    assert route(inside) != route(outside)


def first_strip_only(mask, blocks=Mask._blocks.func):
    return blocks(mask)[:1]


def csc_as_csr(data, triplets=inputs.triplets):
    rows, cols, values = triplets(data)
    return (cols % data.shape[0], rows, values) if data.shape[0] == 24 else (rows, cols, values)


@pytest.mark.parametrize(
    ("name", "situation", "edit"),
    [
        ("mask_kernels:products", "several strips", (Mask, "_blocks", property(first_strip_only))),
        ("mask_kernels:memory", "gathered rows", (Mask, "_is_dense", True)),
        ("noisy_data:no-runaway", "square", (pace, "_RUNAWAY", np.inf)),
        ("determined_cells:irregular-masks", "a band", (Completion, "converged", False)),
        (
            "determined_cells:irregular-masks",
            "blocks joined by one entry",
            (Completion, "filled", Completion.to_dense),
        ),
        ("input_formats:same-matrix", "CSC", (inputs, "triplets", csc_as_csr)),
        ("result_methods:estimate", "two blocks", (Completion, "mu", 1.0)),
    ],
)
def test_an_edit_to_the_source_is_caught(name, situation, edit, monkeypatch):
    assert not violated(name, situation)
    monkeypatch.setattr(*edit)
    assert violated(name, situation)


def test_the_jacobian_tells_which_cells_are_determined():
    rng = np.random.default_rng(0)
    assert (~blocks(rng).determined()).sum() == 24 * 14 + 16 * 20
    assert blocks(rng, links=4).determined().all()
    table = short_lines(rng, count=1)
    assert np.array_equal(table.determined()[0], table.mask[0])


def test_same_sees_shapes_and_gaps():
    differs = partial(same, [1.0, np.nan], label="")
    assert not differs([1.0, np.nan]).violated
    assert all(differs(x).violated for x in ([1.0, 2.0], [np.nan] * 2, [1.1, np.nan], [1.0]))


def test_a_listed_check_runs_each_situation_and_its_case_can_be_saved(run):
    (claim,) = run("reference", "dense_kernels").claims
    assert [(c.verdict, c.control, c.cases) for c in claim.checks] == [
        ("pass", "rejected", 7),
        ("pass", "rejected", 6),
    ]
    assert decode(Draw, encode(Draw("1 x 1", 5))) == Draw("1 x 1", 5)

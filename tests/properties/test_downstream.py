"""A downstream project's tests, and the manual's examples."""

import re
import shlex
import sys
import tempfile
from pathlib import Path

import pytest

from mcverify.cli import main
from mcverify.errors import UsageError
from mcverify.testing import parametrize_with_claims

pytest_plugins = ["pytester"]
MANUAL = Path(__file__).parents[2] / "docs" / "own-solver.md"
THREE_LINES = """
import numpy as np
from mcverify.solver import Pipeline
from mcverify.testing import parametrize_with_claims

def zeros(observed, rank, rng):
    return np.zeros(observed.shape)

@parametrize_with_claims({})
def test_solver(check):
    check()
"""


@pytest.fixture
def downstream(pytester, monkeypatch):
    """Run pytest in a project of its own, but in this process."""
    monkeypatch.setattr(tempfile, "tempdir", str(pytester.path))

    def run(arguments=None, *options):
        if arguments:
            pytester.makepyfile(test_mine=THREE_LINES.format(arguments))
        loaded = {}

        class KeepModules:
            # pytester forgets what a run imported, and compiled modules cannot load twice.
            def pytest_unconfigure(self):
                for name, module in list(sys.modules.items()):
                    if str(pytester.path) not in str(getattr(module, "__file__", "")):
                        loaded[name] = module

        result = pytester.runpytest_inprocess(*options, plugins=[KeepModules()])
        sys.modules.update(loaded)
        return result

    return run


def test_only_the_applicable_claims_become_tests(downstream):
    for_function = downstream("zeros", "--collect-only", "-q").stdout.str()
    for_pipeline = downstream("Pipeline()", "--collect-only", "-q").stdout.str()
    assert all("[recovery]" in listed for listed in (for_function, for_pipeline))
    for claim in ("[5.2]", "[projection]"):
        assert claim in for_pipeline
        assert claim not in for_function


@pytest.mark.parametrize("solver", ["'reference'", "Pipeline(should_stop=lambda a, b: b >= a)"])
def test_a_good_pipeline_passes(downstream, solver):
    downstream(f"{solver}, 'stopping_test'").assert_outcomes(passed=1)


def test_a_failure_gives_the_claim_both_sides_and_a_command_that_replays_it(downstream, capsys):
    result = downstream("zeros, ['agreement', 'input_unchanged']")
    result.assert_outcomes(passed=1, failed=1)
    output = result.stdout.str()
    sides = re.search(
        r"agreement Agreement .* fail\. .*(relative residual \S+ allowed \S+)", output
    )[1]
    capsys.readouterr()
    assert main(shlex.split(re.search("Replay this case: mcverify (.*)", output)[1])) == 1
    assert f"Now:   {sides}" in capsys.readouterr().out


def test_a_known_failure_is_an_xfail(downstream):
    result = downstream("zeros, 'agreement', known={'agreement': 'It gives up.'}", "-rx")
    result.assert_outcomes(xfailed=1)
    assert "It gives up." in result.stdout.str()


def test_a_lambda_that_raises_fails_with_the_test_to_run_again(downstream):
    result = downstream("lambda observed, rank, rng: 1 / 0, 'valid_output'")
    result.assert_outcomes(failed=1)
    assert "raised ZeroDivisionError" in result.stdout.str()
    assert "again: pytest 'test_mine.py::test_solver[valid_output]'" in result.stdout.str()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "rgd", "ids": "5.2"}, "none of these claims applies"),
        ({"solver": "rgd", "ids": "absent"}, "unknown claim"),
        ({"solver": "rgd", "profile": "fast"}, "unknown profile"),
        ({"solver": 3}, "of type int"),
    ],
)
def test_bad_arguments_are_refused_instead_of_giving_no_tests(arguments, message):
    with pytest.raises(UsageError, match=message):
        parametrize_with_claims(**arguments)


def test_the_manuals_examples_run_as_they_stand(pytester, downstream, run):
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    for block in blocks:
        (pytester.path / re.match(r"# (\S+)", block)[1]).write_text(block)
    downstream(None, "-k", "observed_zeros or eight_digits").assert_outcomes(passed=2)
    assert run("dense_projection.py:pipeline", "projection").exit_status == 0

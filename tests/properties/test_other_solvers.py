"""Solvers unlike ours get no false alarm, and still cannot hide a fault."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

from mcverify.cli import main
from mcverify.cli.summary import show_results
from mcverify.harness.claims.costs import peak_bytes
from mcverify.harness.claims.subjects import BuiltIn
from mcverify.harness.formats.studies import read_studies
from mcverify.studies.comparison import compare

EXAMPLES = Path(__file__).parents[2] / "examples"
SYMMETRIES = ["scaling", "permutation", "sign_changes", "transposition"]


def exact(observed, rank, rng):
    return BuiltIn("adaptive")(observed, rank, rng).to_dense()


def off_by(observed, rank, rng, error):
    return (1 + error) * exact(observed, rank, rng)


def verdicts(results):
    return {claim.id: claim.verdict for claim in results.claims}


@pytest.mark.parametrize(("tolerance", "status"), [(1e-6, 1), (1e-3, 1), (0.05, 0)])
def test_the_tolerance_decides_what_is_exact(run, tolerance, status):
    results = run(partial(off_by, error=0.01), "agreement", "noise", tolerance=tolerance)
    assert results.exit_status == status


def test_every_control_is_rejected_at_the_loosest_tolerance(run):
    names = ["valid_output", "observed_zeros", "reproducibility", *SYMMETRIES]
    assert run(exact, *names, tolerance=0.05).exit_status == 0


@pytest.mark.parametrize(("kept", "verdict"), [(1.0, "pass"), (1.001, "fail")])
def test_only_an_imputer_may_have_full_rank(run, kept, verdict):
    def fills_with_ones(observed, rank, rng):
        answer = np.ones(observed.shape)
        answer[observed.row, observed.col] = kept * observed.data
        return answer

    assert verdicts(run(fills_with_ones, "valid_output")) == {"valid_output": verdict}


def test_rounding_is_no_failure_to_repeat(run):
    jitter = np.random.default_rng(0)

    def solve(observed, rank, rng):
        return off_by(observed, rank, rng, 1e-14 * jitter.standard_normal())

    assert run(solve, "reproducibility").exit_status == 0


def test_an_unseeded_solver_is_told_that_first(run, capsys):
    jitter = np.random.default_rng(0)

    def solve(observed, rank, rng):
        return off_by(observed, rank, rng, 0.01 * jitter.standard_normal())

    results = run(solve, "permutation", "reproducibility")
    assert verdicts(results) == {"permutation": "inconclusive", "reproducibility": "fail"}
    show_results(results, Path())
    said = capsys.readouterr().out
    assert said.index("does not repeat") < said.index("rests on reproducibility")


def test_a_solver_that_fits_the_noise_fails(run):
    def too_high_a_rank(observed, rank, rng):
        return BuiltIn("rgd", max_iterations=60)(observed, rank + 6, rng)

    assert verdicts(run(too_high_a_rank, "noise")) == {"noise": "fail"}


def test_a_known_failure_is_green_until_it_grows(run):
    old, same, worse = (
        run(partial(off_by, error=error), "agreement", known={"agreement": "It is biased."})
        for error in (0.002, 0.004, 53)
    )
    assert [results.exit_status for results in (old, same, worse)] == [0, 0, 0]
    assert [compare(old, new).status for new in (same, worse)] == ["unchanged", "worse"]


def test_a_known_exception_is_green_and_an_unknown_one_shows_its_traceback(run, capsys):
    def raises(observed, rank, rng):
        return 1 / 0

    assert run(raises, "agreement", known={"agreement": "It divides."}).exit_status == 0
    show_results(run(raises, "agreement"), Path())
    assert "return 1 / 0" in capsys.readouterr().out


def test_peak_memory_sees_a_temporary_array():
    assert peak_bytes(lambda: np.ones(10**6).sum()) == pytest.approx(8e6, rel=0.01)


@pytest.mark.parametrize("library", ["statsmodels", "tensorly"])
def test_the_adapters_pass(run, library):
    spec = f"{EXAMPLES}/{library}_solver.py:solve"
    assert run(spec, "observed_zeros", "reproducibility", tolerance=1e-4).exit_status == 0


def test_the_benchmark_tells_solvers_apart(tmp_path, capsys):
    (tmp_path / "poor.py").write_text(
        "def solve(observed, rank, rng):\n"
        "    assert observed.nnz > 1000\n"
        "    return observed.toarray()\n"
    )
    poor = f"{tmp_path}/poor.py:solve"
    assert main(["benchmark", "adaptive", poor, "--jobs", "1", "--out", str(tmp_path)]) == 1
    assert "AssertionError" in capsys.readouterr().out
    (study,) = read_studies(tmp_path)
    samples, _, noise = ({s.label: s for s in figure.series} for figure in study.figures)
    assert (samples["adaptive"].y[-1], max(samples[poor].y)) == (1, 0)
    assert noise["adaptive"].y == pytest.approx(noise["oracle"].y, rel=0.1)
    assert "Recovery against samples" in (tmp_path / "study-benchmark.html").read_text()

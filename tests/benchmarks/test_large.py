import json
import subprocess
import sys
from pathlib import Path


def test_ten_million_observations(benchmark, report):
    command = [sys.executable, "-m", "benchmarks.large_case"]
    options = {"cwd": Path(__file__).parents[1], "text": True}
    figures = json.loads(benchmark.pedantic(subprocess.check_output, (command,), options))
    report(**figures)
    assert figures["converged"]
    assert figures["error"] <= 1e-8
    assert figures["gigabytes"] <= 2

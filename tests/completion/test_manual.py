"""The examples in docs/completing.md run as they stand."""

import re
import shlex
from pathlib import Path

import numpy as np

from mcverify.cli import main

MANUAL = (Path(__file__).parents[2] / "docs" / "completing.md").read_text(encoding="utf-8")


def test_the_python_examples(capsys):
    for example in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL):
        exec(example, {})
    exact, noisy = capsys.readouterr().out.splitlines()
    assert "rank 3, not 5" in exact
    assert "against" in noisy


def test_the_shell_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = re.search(r"cat > (\S+) <<'END'\n(.*?)END\nmcverify (.*?)\n", MANUAL, re.DOTALL)
    Path(example[1]).write_text(example[2])
    assert main(shlex.split(example[3])) == 0
    filled = np.loadtxt("filled.csv", delimiter=",", skiprows=1, usecols=range(1, 5))
    np.testing.assert_allclose(filled, np.outer([2, 3, 5, 1], [1, 2, 3, 5]))

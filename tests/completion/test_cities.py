import runpy
from pathlib import Path

import numpy as np
import pytest

from mcverify import complete

SCRIPT = str(Path(__file__).parents[2] / "examples" / "cities" / "recover.py")
EXAMPLE = runpy.run_path(SCRIPT)


@pytest.mark.parametrize("seed", range(3))
def test_recovery_from_a_fifth(seed):
    _, truth = EXAMPLE["squared_chords"]()
    data = EXAMPLE["a_fifth"](truth, seed)
    assert np.isfinite(data).mean() == pytest.approx(0.2, abs=1e-4)
    assert (data == 0).sum() > 30
    result = complete(data, 4)
    assert (result.converged, result.rank) == (True, 4)
    assert np.abs(result.to_dense() - truth).max() <= 1e-9 * truth.max()
    assert np.linalg.norm(result.to_dense() - truth) <= 1e-9 * np.linalg.norm(truth)


def test_the_script_prints_a_known_distance(capsys):
    runpy.run_path(SCRIPT, run_name="__main__")
    # Paris and Tokyo are about 9,715 km apart over the surface.
    chord = 2 * 6371 * np.sin(9715 / (2 * 6371))
    assert float(capsys.readouterr().out.split()[-2]) == pytest.approx(chord, abs=10)

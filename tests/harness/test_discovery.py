"""No claim is left out without a word."""

import pytest

from mcverify.harness.claims.discovery import discover

CLAIM = """
from mcverify.harness import Claim, Control
claim = Claim("T.9", title="", plain="", statement="", tested="")
claim.with_high_probability([], "", control=Control(""))(max)
"""


@pytest.fixture
def found_in(tmp_path, monkeypatch):
    def catalogue(files):
        for name, source in {"__init__.py": "", **files}.items():
            path = tmp_path / tmp_path.name / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        return discover((tmp_path.name,))

    return catalogue


def test_a_new_folder_needs_no_init_file(found_in):
    litter = ["topic/_helper.py", "topic/._new.py", "topic/.ipynb_checkpoints/new.py"]
    catalogue = found_in({"topic/new.py": CLAIM, **dict.fromkeys(litter, "")})
    assert [(claim.topic, claim.name) for claim in catalogue.claims] == [("topic", "new")]
    assert not catalogue.broken


def test_claims_in_a_folder_that_does_not_load_are_broken(found_in):
    catalogue = found_in({"topic/__init__.py": "1 / 0", "topic/new.py": CLAIM})
    assert list(catalogue.broken.values()) == ["ZeroDivisionError: division by zero"]


def test_exiting_on_import_does_not_end_the_run(found_in):
    catalogue = found_in({"script.py": "raise SystemExit(0)", "new.py": CLAIM})
    assert (len(catalogue.claims), list(catalogue.broken.values())) == (1, ["SystemExit: 0"])

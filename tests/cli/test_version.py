import pytest

import mcverify
from mcverify.cli import main


def test_the_command_prints_the_version(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert stop.value.code == 0
    assert capsys.readouterr().out == f"mcverify {mcverify.__version__}\n"

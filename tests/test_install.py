"""The wheel's contents, and both kinds of install. Nothing is downloaded."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = {"mcverify": "", "lemmas": "mcverify/", "properties": "mcverify/"}
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(home, *what):
    """A new environment that borrows this one's libraries, but not its editable installs."""
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    Path(paths["purelib"], "libraries.pth").write_text("\n".join(site.getsitepackages()))
    scripts = Path(paths["scripts"])
    run(scripts / "python", "-m", "pip", "install", "--ignore-installed", *OFFLINE, *what, cwd=home)
    return scripts


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    copy = tmp_path_factory.mktemp("checkout")
    for name in PACKAGES:
        shutil.copytree(
            ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, copy)
    (copy / "lemmas" / "new_topic").mkdir()
    (copy / "lemmas" / "new_topic" / "__init__.py").touch()
    (copy / "lemmas" / "new_topic" / "data.json").write_text("{}")
    return copy


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, checkout, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def regular(wheel, tmp_path_factory):
    return install(tmp_path_factory.mktemp("regular"), wheel)


@pytest.fixture(scope="module")
def editable(checkout, tmp_path_factory):
    return install(tmp_path_factory.mktemp("editable"), "-e", checkout)


def test_the_wheel_holds_every_source_file_in_one_package(checkout, wheel):
    sources = {
        prefix + path.relative_to(checkout).as_posix()
        for name, prefix in PACKAGES.items()
        for path in (checkout / name).rglob("*")
        if path.is_file() and path.suffix != ".pyc"
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources


@pytest.mark.parametrize("kind", ["regular", "editable"])
@pytest.mark.parametrize("inside", [False, True], ids=["outside", "inside"])
def test_lemmas_and_properties_are_found(kind, inside, checkout, tmp_path, request):
    scripts = request.getfixturevalue(kind)
    code = "import mcverify.properties, mcverify.lemmas.new_topic as topic; print(topic.__file__)"
    found = Path(run(scripts / "python", "-c", code, cwd=checkout if inside else tmp_path).strip())
    assert found.is_relative_to(checkout if inside or kind == "editable" else scripts.parent)
    assert found.with_name("data.json").is_file()


def test_the_installed_command_verifies_a_lemma(regular, tmp_path):
    run(regular / "mcverify", "verify", "5.3", "--jobs", "1", cwd=tmp_path)
    report = tmp_path / "reports" / "latest"
    claims = json.loads((report / "results.json").read_text(encoding="utf-8"))["claims"]
    assert [(claim["id"], claim["verdict"]) for claim in claims] == [("5.3", "pass")]
    assert (report / "index.html").is_file()


def test_import_loads_only_numpy_and_scipy(regular, tmp_path):
    # SciPy goes first, since it loads some optional packages if they happen to be installed.
    code = (
        "import sys, scipy.sparse.linalg; before = set(sys.modules); import mcverify; "
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = set(run(regular / "python", "-c", code, cwd=tmp_path).split())
    assert loaded - sys.stdlib_module_names - {"numpy", "scipy"} == {"mcverify"}

"""Installed outside the checkout, from a wheel and from a git URL, without the network."""

import json
import shutil
import subprocess
import zipfile
from importlib.util import find_spec

import pytest

from support import ROOT, assert_close, run_python

PACKAGES = {"eigenforge", "eigenforge_plugins", "eigenforge_dashboard"}
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
JOB = """
import json, sys
from importlib.metadata import distribution
from eigenforge.cli.app import run
status = run(["solve", "eigh", "gallery:clement:4", "--method", "cuppen", "--json"])
files = [m.__file__ for name, m in sys.modules.items() if name.startswith("eigenforge")]
json.dump([*files, str(distribution("eigenforge").locate_file(""))], open("files.json", "w"))
sys.exit(status)
"""

pytestmark = pytest.mark.skipif(
    not (find_spec("hatchling") and find_spec("pip")), reason="building needs hatchling and pip"
)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the working tree, so that what is tested need not be committed."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("framework", "plugins", "dashboards", "benchmarks", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run_python("-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, source)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module")
def git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        subprocess.run([*git, *step], cwd=source, check=True, capture_output=True)
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_only_the_three_packages(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == PACKAGES
    assert {f"{package}/py.typed" for package in PACKAGES} <= set(names)


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_the_installed_copy_solves(origin, request, tmp_path):
    site = tmp_path / "site"
    run_python("-m", "pip", "install", *OFFLINE, "--target", site, request.getfixturevalue(origin))
    done = run_python("-c", JOB, env={"PYTHONPATH": site}, cwd=tmp_path)
    assert done.stderr == ""
    assert_close(json.loads(done.stdout)["eigenvalues"], [-3, -1, 1, 3], 4)
    files = json.loads((tmp_path / "files.json").read_text())
    assert any("cuppen" in name for name in files)
    assert [name for name in files if not name.startswith(str(site))] == []
    assert list(site.glob("*/eigenforge*")), "the program was not installed"

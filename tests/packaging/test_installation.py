"""Installed outside the checkout, from a wheel and from a git URL, without the network."""

import json
import shutil
import subprocess
import zipfile

import pytest

from eigenforge.kernels._jit import loader
from support import assert_close, run_python
from support.packaging import KERNELS, build_wheel, copy_source, install, needs_builder

PACKAGES = {"eigenforge", "eigenforge_plugins", "eigenforge_dashboard"}
JOB = """
import json, sys
from importlib.metadata import distribution
from eigenforge.cli.app import run
status = run(["solve", "eigh", "gallery:clement:4", "--method", "cuppen", "--json"])
files = [m.__file__ for name, m in sys.modules.items() if name.startswith("eigenforge")]
json.dump([*files, str(distribution("eigenforge").locate_file(""))], open("files.json", "w"))
sys.exit(status)
"""

pytestmark = [pytest.mark.slow, needs_builder]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return copy_source(tmp_path_factory.mktemp("source"))


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    return build_wheel(source, tmp_path_factory.mktemp("wheel"), "none")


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
    site = install(request.getfixturevalue(origin), tmp_path / "site")
    assert (site / KERNELS).exists() == (origin == "git_url" and loader.AVAILABLE)
    done = run_python("-c", JOB, env={"PYTHONPATH": site}, cwd=tmp_path)
    assert done.stderr == ""
    assert_close(json.loads(done.stdout)["eigenvalues"], [-3, -1, 1, 3], 4)
    files = json.loads((tmp_path / "files.json").read_text())
    assert any("cuppen" in name for name in files)
    assert [name for name in files if not name.startswith(str(site))] == []
    assert list(site.glob("*/eigenforge*")), "the program was not installed"

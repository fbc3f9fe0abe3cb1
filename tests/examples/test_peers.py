"""The example that wraps other libraries, once installed, is checked and raced."""

import json
import shutil
from importlib.util import find_spec

import pytest

from support import ROOT


@pytest.fixture(scope="module")
def run(install, tmp_path_factory):
    pytest.importorskip("flint")
    copy = tmp_path_factory.mktemp("repository") / "peers"
    return install(shutil.copytree(ROOT / "examples" / "eigenforge-peers", copy))


def test_it_offers_the_libraries_that_are_installed(run):
    rows = json.loads(run("eigenforge", "methods", "eig", "--json").stdout)
    installed = set(filter(find_spec, ("flint", "torch", "jax")))
    assert {row["name"] for row in rows if row["plugin"] == "peers"} == installed


def test_its_own_tests_pass(run):
    assert "skipped" not in run("pytest", "-k", "flint and (answers or finds)").stdout


def test_compare_races_it(run):
    line = "compare", "eig", "gallery:grcar:12", "--methods", "flint", "--json"
    rows = {row["method"]: row for row in json.loads(run("eigenforge", *line).stdout)}
    assert rows["flint"]["status"] == "ok" and rows["flint"]["speedup"] > 0

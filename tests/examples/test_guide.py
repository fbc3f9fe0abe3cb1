"""The plugin of docs/plugins.md, taken from the page itself, and what the page promises."""

import importlib
import json
import re

import pytest

import eigenforge as ef
from eigenforge.testing._checks import CHECKS
from support import ROOT

GUIDE = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
SHELL = re.compile(r"```sh\n(.*?)```", re.DOTALL)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Each block that follows "`name`:" becomes that file."""
    folder = tmp_path_factory.mktemp("guide")
    files = re.findall(r"`([\w./]+)`:\n\n```\w+\n(.*?)```", GUIDE, re.DOTALL)
    assert len(files) == len(re.findall("```(?:toml|python|json)", GUIDE))
    for name, text in [*files, ("benchmarks/__init__.py", "")]:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def run(install, project):
    return install(project)


@pytest.mark.slow
def test_the_commands_of_the_guide_run(run, project, commit):
    head = commit(project)
    lines = re.findall(r"^((?:eigenforge|asv) .*)", "".join(SHELL.findall(GUIDE)), re.MULTILINE)
    said = [run(*line.replace("$(git rev-parse HEAD)", head).split()).stdout for line in lines]
    assert any(text.startswith("eigh my-jacobi  ok (") for text in said)
    for folder in ("report", "history"):
        assert "my-jacobi" in (project / folder / "index.html").read_text("utf-8")
    found = json.loads((project / ".asv" / "results" / "benchmarks.json").read_text())
    assert "methods.eigh__my_jacobi.time_solve" in found


def test_the_test_file_runs_the_suite(run):
    assert "[eigh-my-jacobi-clusters] PASSED" in run("pytest", "-v", "-k", "clusters").stdout


def test_every_problem_and_check_is_described():
    ours = [call.problem.name for call in ef.calls() if call.problem.plugin == "problems"]
    assert [name for name in ours if f"\n| `{name}` | `f(" not in GUIDE] == []
    assert [name for name in CHECKS if f"`{name}`" not in GUIDE] == []


def test_the_listed_kernels_exist():
    table = GUIDE.partition("| Module of `eigenforge.kernels`")[2]
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", table, re.MULTILINE)
    assert rows
    for name, offers in rows:
        module = importlib.import_module(f"eigenforge.kernels.{name}")
        assert set(re.findall(r"`(\w+)`", offers)) <= set(vars(module))

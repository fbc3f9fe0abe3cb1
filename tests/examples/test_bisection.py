"""The example plugin, once installed, is found by every tool."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from support import LIMIT, ROOT

EXAMPLE = Path("examples", "eigenforge-bisection")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A copy, so that building and benchmarking leave nothing in the checkout."""
    root = tmp_path_factory.mktemp("repository")
    shutil.copytree(ROOT / EXAMPLE, root / EXAMPLE, ignore=shutil.ignore_patterns(".*", "*.pyc"))
    return root


@pytest.fixture(scope="module")
def run(install, repository):
    return install(repository / EXAMPLE)


def statuses(page):
    """The (method, status) pairs in the table beside a dashboard's page."""
    (table,) = page.parent.glob("*.csv")
    with table.open(encoding="utf-8") as file:
        return {(row["method"], row["status"]) for row in csv.DictReader(file)}


def test_methods_lists_it(run):
    rows = json.loads(run("eigenforge", "methods", "--json").stdout)
    assert {(row["problem"], row["name"]) for row in rows if row["plugin"] == "bisection"} == {
        ("eigh", "bisection"),
        ("eigh_tridiagonal", "bisection"),
        ("eigh_subset", "bisection"),
        ("eigh_tridiagonal_subset", "bisection"),
        ("eigh_pencil", "bisection"),
        ("tridiagonalize", "lanczos"),
    }


def test_check_passes_it(run):
    arguments = "check", "bisection", "--problem", "eigh_tridiagonal", "--json"
    rows = json.loads(run("eigenforge", *arguments).stdout)
    assert {(row["method"], row["status"]) for row in rows} == {("bisection", "passed")}


def test_its_own_tests_pass(run):
    # Of the slow checks of bisection, only the one that `check` has not run above.
    out = run("pytest", "-v", "-k", "not -bisection- or stacks").stdout
    assert "test_conformance[eigh-bisection-stacks] PASSED" in out
    assert "test_conformance[tridiagonalize-lanczos-gallery] PASSED" in out
    assert "skipped" not in out


def test_compare_races_it(run):
    arguments = "compare", "eigh", "gallery:glued-wilkinson:63", "--json"
    rows = {row["method"]: row for row in json.loads(run("eigenforge", *arguments).stdout)}
    assert rows["bisection"]["status"] == "ok"
    assert rows["bisection"]["residual"] < LIMIT
    assert rows["bisection"]["speedup"] > 0


def test_bench_puts_it_on_the_dashboard(run, tmp_path):
    choice = "--problems", "eigh_tridiagonal", "--methods", "bisection"
    run("eigenforge", "bench", "--quick", *choice, "--out", tmp_path)
    page = tmp_path / "index.html"
    assert "bisection" in page.read_text(encoding="utf-8")
    assert {status for method, status in statuses(page) if method == "bisection"} == {"ok"}


def test_asv_tracks_it(run, repository, commit, tmp_path):
    run("asv", "machine", "--yes")
    record = "--python=same", "--set-commit-hash", commit(repository)
    run("asv", "run", *record, "--quick", "--bench", r"\.eigh_tridiagonal__bisection\.time_")
    results = repository / EXAMPLE / ".asv" / "results"
    assert "tridiagonalize__lanczos" in (results / "benchmarks.json").read_text()
    run("eigenforge", "dashboard", results, "--out", tmp_path)
    assert "bisection" in (tmp_path / "index.html").read_text(encoding="utf-8")
    assert statuses(tmp_path / "index.html") == {("bisection", "ok")}

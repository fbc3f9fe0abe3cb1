"""The example that adds a problem, once installed, is found by every tool."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from eigenforge_dashboard import load
from support import ROOT, assert_close

EXAMPLE = Path("examples", "eigenforge-takagi")
METHODS = {"embedding", "jacobi"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy, so that building and benchmarking leave nothing in the checkout."""
    folder = tmp_path_factory.mktemp("repository") / EXAMPLE
    return shutil.copytree(ROOT / EXAMPLE, folder, ignore=shutil.ignore_patterns(".*", "*.pyc"))


@pytest.fixture(scope="module")
def run(install, project):
    return install(project)


def test_nothing_else_names_it():
    sources = [
        p for top in ("framework", "plugins", "dashboards") for p in (ROOT / top).rglob("*.py")
    ]
    assert sources and [p for p in sources if "takagi" in p.read_text("utf-8").lower()] == []


def test_methods_and_the_help_list_it(run):
    rows = json.loads(run("eigenforge", "methods", "takagi", "--json").stdout)
    assert {row["name"] for row in rows} == METHODS
    assert "takagi" in run("eigenforge", "solve", "--help").stdout


def test_solve_takes_a_symmetric_file_and_refuses_another(run, tmp_path):
    a = np.array([[1, 2j], [2j, 3]])
    np.save(tmp_path / "a.npy", a)
    line = "eigenforge", "solve", "takagi", tmp_path / "a.npy"
    printed = json.loads(run(*line, "--json", "--out", tmp_path / "r.npz").stdout)
    assert printed["method"] == "embedding"
    assert_close(printed["S"], np.linalg.svdvals(a), 2)
    with np.load(tmp_path / "r.npz") as saved:
        assert_close((saved["U"] * saved["S"]) @ saved["U"].T, a, 2)
    np.save(tmp_path / "a.npy", [[1, 2j], [-2j, 3]])
    done = run(*line, check=False)
    assert done.returncode == 2 and "a.npy is not symmetric" in done.stderr


def test_check_passes_it(run):
    rows = json.loads(run("eigenforge", "check", "--problem", "takagi", "--json").stdout)
    assert {(row["method"], row["status"]) for row in rows} == {(m, "passed") for m in METHODS}
    assert "exact-spectra" in {row["check"] for row in rows}


def test_its_own_tests_pass(run):
    assert " passed" in run("pytest", "-k", "not conformance or answers").stdout


def test_warmup_runs_it(run):
    done = run("eigenforge", "warmup", "takagi", "--dtype", "complex128")
    assert "takagi" in done.stdout and "warning" not in done.stderr


@pytest.mark.parametrize(("dtype", "known"), [("float64", True), ("complex128", False)])
def test_compare_races_it_and_knows_a_spectrum_only_if_the_matrix_is_kept(run, dtype, known):
    line = "compare", "takagi", "gallery:toeplitz:9", "--dtype", dtype, "--json"
    rows = {row["method"]: row for row in json.loads(run("eigenforge", *line).stdout)}
    assert {name for name, row in rows.items() if row["status"] == "ok"} == {*METHODS, "auto"}
    assert rows["embedding"]["speedup"] == 1 and rows["jacobi"]["speedup"] > 0
    assert (rows["jacobi"]["max_relative_error"] is not None) == known


def test_bench_puts_it_on_the_dashboard(run, tmp_path):
    choice = "--problems", "takagi", "--methods", "jacobi", "--orders", "8"
    run("eigenforge", "bench", "--quick", *choice, "--out", tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "<h2>takagi</h2>" in page and "Speed relative to embedding" in page
    assert "than LAPACK" not in page and "as LAPACK" not in page
    table = load(tmp_path)  # In a process that does not have the plugin.
    assert set(table["method"]) == METHODS and set(table["status"]) == {"ok"}
    assert table["speedup"].notna().all()


def test_asv_tracks_it(run, project, commit, tmp_path):
    run("asv", "machine", "--yes")
    record = "--python=same", "--set-commit-hash", commit(project.parents[1])
    run("asv", "run", *record, "--quick", "--bench", r"takagi__jacobi\.(time_|track_time)")
    results = project / ".asv" / "results"
    table = load(results)
    assert set(zip(table["problem"], table["baseline"], strict=True)) == {("takagi", "embedding")}
    assert table["speedup"].notna().all()
    run("eigenforge", "dashboard", results, "--out", tmp_path)
    assert "Speed relative to embedding" in (tmp_path / "index.html").read_text("utf-8")

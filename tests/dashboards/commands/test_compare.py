"""`eigenforge compare`, and the worker processes behind it."""

import json
import sys

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.cli.app import run
from support import run_python, unruly


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    names = ",".join(method.name for method in unruly.eigenforge_solvers())
    done = run_python(
        *("-m", "eigenforge", "compare", "eigh", "gallery:random:8", "--json"),
        *("--methods", names, "--timeout", 2),
        env=unruly.install(tmp_path_factory.mktemp("plugin")),
    )
    assert done.stderr == ""
    return {row["method"]: row for row in json.loads(done.stdout)}


@pytest.mark.skipif(sys.platform == "win32", reason="the methods misbehave in POSIX ways")
class TestUnrulyMethods:
    @pytest.mark.parametrize(
        ("method", "status", "reason"),
        [
            ("hangs", "timeout", "more than 2 s"),
            ("crashes", "failed", "SIGSEGV: about to fall"),
            ("raises", "failed", "[bold]no[/bold]"),
            ("stalls", "failed", "ConvergenceError: no gap"),
            ("wrong", "inaccurate", "residual"),
            ("tires", "inaccurate", "residual"),
            ("small", "skipped", "up to 4"),
            ("single", "skipped", "float32"),
            ("values", "skipped", "only values"),
        ],
    )
    def test_are_named_and_never_ranked(self, rows, method, status, reason):
        assert (rows[method]["status"], rows[method]["speedup"]) == (status, None)
        assert reason in rows[method]["reason"]

    @pytest.mark.parametrize("method", ["honest", "noisy", "succumbs", "lapack"])
    def test_harm_no_other(self, rows, method):
        row = rows[method]
        assert row["status"] == "ok" and row["residual"] < 20
        assert row["speedup"] == rows["lapack"]["seconds"] / row["seconds"]

    def test_compiling_is_apart_from_the_time_limit(self, rows):
        assert rows["compiles"]["status"] == "ok"
        assert rows["compiles"]["compile_seconds"] >= 2.5

    def test_right_answers_come_first_and_fastest_first(self, rows):
        ranked = [row["seconds"] for row in rows.values() if row["status"] == "ok"]
        assert [row["seconds"] for row in rows.values()][: len(ranked)] == sorted(ranked)

    def test_rows_name_the_plugin_and_its_version(self, rows):
        assert (rows["honest"]["plugin"], rows["honest"]["plugin_version"]) == ("unruly", "1.2")


def test_table_and_page_for_a_file(tmp_path, capsys):
    path, page = tmp_path / "[red]a.npy", tmp_path / "new" / "race.html"
    np.save(path, ef.gallery.matrix("random", 10))
    assert run(["compare", "eigh", str(path), "--methods", "cuppen", "--html", str(page)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "[red]a.npy (10 x 10, float64)" in lines[0]
    assert {line.split()[0] for line in lines if " ok " in line} == {"cuppen", "lapack"}
    assert lines[-1] == f"Report: {page}"
    assert "cuppen" in page.read_text() and "[red]a.npy" in page.with_suffix(".csv").read_text()


def test_auto_and_numpy_are_raced_and_explained(capsys):
    assert run(["compare", "eigh", "gallery:random:3", "--methods", "auto,numpy"]) == 0
    out = capsys.readouterr().out
    names = [line.split()[0] for line in out.splitlines() if " ok " in line]
    assert sorted(names[:2]) == ["auto", "lapack"] and names[2:] == ["numpy"]
    assert f'"auto", which picked {ef.eigh(ef.gallery.matrix("random", 3)).info.method}, ' in out
    assert "numpy is numpy.linalg itself" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("eihg gallery:random:4", "did you mean 'eigh'"),
        ("eigh gallery:random:4 --methods cupen", "did you mean 'cuppen'"),
        ("eigh gallery:random:4 --methods ,", "names nothing"),
        ("eigh gallery:random:4 --timeout 0", "--timeout"),
        ("eigh gallery:random:4 --timeout nan", "--timeout"),
        ("eigh gallery:random:4 --html .", "is a folder"),
        ("eigh gallery:random:4 --html lopsided.npy", "must end in .html"),
        ("eigh gallery:random:4 --rhs lopsided.npy", "takes no --rhs"),
        ("eigh missing.mtx", "missing.mtx"),
        ("eigh lopsided.npy", "not Hermitian"),
    ],
)
def test_bad_input_is_one_line(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("lopsided.npy", [[1, 2], [3, 4]])
    assert run(["compare", *arguments.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_solve_loads_neither_pandas_nor_matplotlib():
    script = (
        "import sys; from eigenforge.cli.app import run;"
        "assert run(['solve', 'eigh', 'gallery:random:3']) == 0;"
        "print(sorted({'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    assert run_python("-c", script).stdout.splitlines()[-1] == "[]"

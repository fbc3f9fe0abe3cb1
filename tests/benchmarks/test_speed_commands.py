"""The speed table and the sweep: the shape of what they print, and never the times."""

import importlib
import re
import sys

import numpy as np
import pytest
import scipy.linalg

from support import ROOT, assert_close, method_names, needs_mkl, normal, run_python

NUMBER = r"\d+\.\d\d"


@pytest.fixture
def speed(monkeypatch):
    """Imports a module of the benchmarks, which are not installed."""
    monkeypatch.syspath_prepend(str(ROOT))
    return lambda name: importlib.import_module(f"benchmarks.speed.{name}")


@pytest.fixture
def sweep(speed, monkeypatch, capsys):
    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["sweep", "--rounds", "1", *arguments.split()])
        speed("sweep").main()
        return capsys.readouterr().out

    return run


def rows(text):
    return [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| ")]


def test_the_table():
    out = run_python("-m", "benchmarks.speed", "`eigh`, stack of 20000", "--rounds", 1, cwd=ROOT)
    head, cells = rows(out.stdout)
    row = dict(zip(head, cells, strict=True))
    assert re.search(r"dgemm runs at [\d.]+ Gflop/s", out.stdout)
    assert (row["Peer"], row["Floor"], row["Aim"]) == ("NumPy", "3", "6")
    assert re.fullmatch(rf"\*\*{NUMBER}\*\*", row["Speed-up"]) and float(row["Memory"]) >= 1
    assert re.fullmatch(NUMBER if "mkl" in method_names("eigh") else "–", row["Over MKL"])
    assert re.fullmatch(r"[\d.]+%", row["Share of dgemm"])


def test_the_table_of_the_manual_has_no_targets():
    words = "`qr`, order 3", "--rounds", 1, "--no-targets"
    head, cells = rows(run_python("-m", "benchmarks.speed", *words, cwd=ROOT).stdout)
    assert "Floor" not in head and "Aim" not in head and len(cells) == len(head)
    assert head == rows((ROOT / "docs" / "performance.md").read_text())[0]


@needs_mkl
def test_the_peers_in_mkl_solve_their_problems(speed):
    mkl, a, b = speed("mkl"), normal((12, 12)), normal(12)
    h, values = a @ a.T + np.eye(12), np.linalg.svdvals(a)
    assert_close(mkl.eigh(np.stack([h, 2 * h]))[0][1], 2 * np.linalg.eigvalsh(h), 12)
    u, s, vh = (x[0] for x in mkl.svd(a))
    assert_close(u * s @ vh, a, 12)
    assert_close(np.matmul(*mkl.qr(a)), a, 12)
    form, q = mkl.hessenberg(a)
    assert_close(q @ form @ q.T, a, 12)
    assert_close(mkl.lstsq(h, b)[0][:, 0], np.linalg.solve(h, b), 12)
    assert_close(mkl.dgejsv(a)[1], values, 12)
    assert_close(mkl.dstev(b, b[1:])[0], scipy.linalg.eigvalsh_tridiagonal(b, b[1:]), 12)
    assert_close(np.triu(mkl.cholesky(h)), scipy.linalg.cholesky(h), 12)


def test_the_sweep_has_a_table_for_each_call(speed, sweep):
    out = sweep("--orders 3,50 --max-order 9 --dtypes float64 --layouts F --threads 1")
    titles = [*speed("sweep").CALLS, "Below 1, from order 32 up", "Cliffs"]
    assert re.findall("^## (.*)", out, re.MULTILINE) == titles
    assert rows(out)[::2] == [["Order", "f64 F1"]] * 9
    assert all(n == "3" and re.fullmatch(NUMBER, cell) for n, cell in rows(out)[1::2])


def test_the_sweep_races_a_named_method_on_the_calls_it_serves(sweep):
    out = sweep("--method givens --calls eigh,qr-r --orders 4 --dtypes float64")
    assert "## qr-r" in out and "## eigh" not in out
    head, cells = rows(out)
    assert head == ["Order", "f64 C1", "f64 C2", "f64 F1", "f64 F2"]
    assert all(re.fullmatch(NUMBER, cell) for cell in cells[1:])


@pytest.mark.parametrize(
    "arguments", ["--calls det", "--orders 0", "--max-order 1", "--method none", "--threads two"]
)
def test_the_sweep_refuses_bad_options(sweep, arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        sweep(arguments)
    assert "error:" in capsys.readouterr().err


def test_losses_and_cliffs_are_found(speed):
    module = speed("sweep")
    assert {2, 3, 127, 128, 129, 2047, 2048, 2049, 4000} <= set(module.ORDERS)
    times = {n: module.Times(1e4 + n**3, 1.5 * n**3 + 1e3) for n in module.ORDERS}
    series = module.Series("svd", "float32", "F", 2)
    assert [*module.losses({series: times}), *module.cliffs({series: times})] == []
    times[512] = times[512]._replace(ours=3 * 512**3)
    assert list(module.losses({series: times})) == ["`svd`, float32, F, 2 threads: 512 (0.50)"]
    [cliff] = module.cliffs({series: times})
    assert "order 512" in cliff and "3.0 times what 511 and 513 suggest" in cliff

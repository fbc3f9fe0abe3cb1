"""Installed plugins, good and broken, as distributions on the path of a new process."""

import json

import pytest

from support import run_python
from support.sites import install, on_path

GOOD = """
import numpy as np
import eigenforge as ef

def solve(d, e, *, vectors):
    w, v = np.linalg.eigh(np.diag(d) + np.diag(e, -1))
    return w[::-1], -v[:, ::-1] if vectors else None

@ef.hookimpl
def eigenforge_solvers():
    return [ef.Solver(name=n, problem="eigh_tridiagonal", function=solve) for n in NAMES]
"""
COMMAND = """
import eigenforge as ef

@ef.hookimpl
def eigenforge_commands(app):
    app.command("NAME")(lambda: print("hello"))
"""


def offering(*names):
    return GOOD.replace("NAMES", repr(names))


BROKEN = {
    "crashes": ("raise RuntimeError('no licence')", "no licence"),
    "exits": ("raise SystemExit(3)", "SystemExit"),
    "syntax": ("def (", "SyntaxError"),
    "misspelt": (offering("a").replace("_solvers", "_solver"), "eigenforge_solver"),
    "undecorated": (offering("b").replace("@ef.hookimpl", ""), "hookimpl missing"),
    "signature": (offering("c").replace("_solvers()", "_solvers(extra)"), "extra"),
    "kind": (offering("d").replace("_solvers", "_transformations"), "Transformation objects"),
    "problem": (offering("e").replace('"eigh_tridiagonal"', '"eihg"'), "eihg"),
    "aaa_clash": (offering("cuppen", "survivor"), "belongs to plugin 'cuppen' of eigenforge"),
    "second": (offering("mine"), "belongs to plugin 'good' of good"),
}
REPORT = """
import json, warnings
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    import eigenforge as ef
    owners = {m.name: m.plugin for m in ef.methods("eigh")}
    a = ef.gallery.matrix("random", 9, "complex128")
    gap = abs(ef.eigh(a, method="mine").eigenvectors - ef.eigh(a).eigenvectors).max()
try:
    ef.eigh(a, method="a")
except ef.UnknownMethodError as error:
    unknown = str(error)
print(json.dumps({
    "owners": owners, "gap": gap, "auto": ef.eigh(a).info.method, "unknown": unknown,
    "failures": dict(ef.load_failures()),
    "warnings": [str(w.message) for w in caught if w.category is ef.PluginWarning],
}))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    install(folder, "good", offering("mine"))
    for name, (source, _) in BROKEN.items():
        install(folder, name, source)
    install(folder, "greeter", COMMAND.replace("NAME", "greet"))
    install(folder, "usurper", COMMAND.replace("NAME", "methods"))
    return folder


@pytest.fixture(scope="module")
def report(site):
    return json.loads(run_python("-c", REPORT, env=on_path(site)).stdout)


def test_a_good_plugin_works_among_broken_ones(report):
    assert report["owners"]["mine"] == "good"
    assert report["gap"] < 1e-12
    assert report["auto"] == "tridiagonal-qr"


@pytest.mark.parametrize("name", BROKEN)
def test_each_failure_gives_one_warning_with_its_name_and_cause(name, report):
    reason = report["failures"][name]
    assert repr(name) in reason
    assert BROKEN[name][1] in reason
    assert report["warnings"].count(reason) == 1
    assert name in report["unknown"]
    assert len(report["warnings"]) == len(BROKEN)


def test_a_clash_costs_only_the_clashing_name(report):
    assert report["owners"]["cuppen"] == "cuppen"
    assert report["owners"]["survivor"] == "aaa_clash"


def test_the_listing_shows_failures_and_survives_a_clashing_command(site):
    done = run_python("-m", "eigenforge", "methods", "--json", env=on_path(site))
    assert {row["plugin"] for row in json.loads(done.stdout) if row["error"]} == set(BROKEN)
    assert "'usurper' are left out" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_plugin_adds_a_command(site):
    assert run_python("-m", "eigenforge", "greet", env=on_path(site)).stdout == "hello\n"


OWNERS = "import eigenforge as ef; print({m.name: m.plugin for m in ef.methods('eigh')})"


def test_the_order_of_the_path_decides_nothing(tmp_path):
    folders = [tmp_path / "one", tmp_path / "two"]
    for folder in folders:
        folder.mkdir()
        install(folder, folder.name, offering("mine"))
    for order in (folders, folders[::-1]):
        assert "'mine': 'one'" in run_python("-c", OWNERS, env=on_path(*order)).stdout


def test_a_second_copy_of_a_distribution_is_hidden(tmp_path):
    folders = [tmp_path / "one", tmp_path / "two"]
    for folder in folders:
        folder.mkdir()
        install(folder, "good", offering("mine"))
    done = run_python("-c", OWNERS, env=on_path(*folders))
    assert "'mine': 'good'" in done.stdout
    assert done.stderr == ""


def test_damaged_metadata_takes_nothing_else_down(tmp_path):
    install(tmp_path, "good", offering("mine"))
    (install(tmp_path, "garbled", "") / "entry_points.txt").write_text("[eigenforge]\ngarbled\n")
    (install(tmp_path, "binary", offering("x")) / "METADATA").write_bytes(b"Name: \xff\n")
    (install(tmp_path, "stranger", "") / "entry_points.txt").write_text("[other]\nno sign\n")
    done = run_python("-c", OWNERS, env=on_path(tmp_path))
    assert "'mine': 'good'" in done.stdout
    assert "'cuppen': 'cuppen'" in done.stdout
    assert "'garbled'" in done.stderr
    assert "'binary'" in done.stderr
    assert "stranger" not in done.stderr


@pytest.mark.parametrize("statement", ["ef.methods()", "run(['methods'])"])
def test_listing_loads_nothing_heavy(statement):
    script = f"""
import sys
import eigenforge as ef
from eigenforge.cli.app import run
{statement}
print([name for name in ("numba", "pandas", "matplotlib") if name in sys.modules])
"""
    assert run_python("-c", script).stdout.splitlines()[-1] == "[]"

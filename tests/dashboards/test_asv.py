"""The asv suite, run by asv itself on a third party's repository."""

import json
import os
import subprocess

import pytest

import eigenforge as ef
from eigenforge.kernels.compiler import cache_directory
from eigenforge_dashboard import load
from eigenforge_dashboard.asv import suite
from support import run_python, unruly

PLUGIN = """
import time
import numpy as np
import eigenforge as ef

def slowed(a, *, vectors):
    time.sleep({delay})
    return np.linalg.eigh(a)

def blurred(a, *, vectors):
    w, v = np.linalg.eigh(a)
    return w + {error}, v

@ef.hookimpl
def eigenforge_solvers():
    return [ef.Solver("gets-slow", "eigh", slowed), ef.Solver("gets-wrong", "eigh", blurred)]
"""
SUITE = """
from eigenforge_dashboard.asv import suite

globals().update(suite(plugin="mine", problems=["eigh"], orders=[8]))
"""
BRIEFLY = [
    *("--attribute", "rounds=1", "--attribute", "repeat=6"),
    *("--bench", r"slow\.(time|track_time)|wrong\.(time|track_error_residual|peakmem)|Machine"),
]


def classes(benchmarks):
    return {name: made for name, made in benchmarks.items() if hasattr(made, "time_solve")}


def test_the_suite_covers_every_registered_method():
    covered = {(made.problem, made.params[0][0]) for made in classes(suite()).values()}
    others = {pair for pair in covered if pair[1] in ("auto", "numpy", "scipy")}
    assert {("eigh", "numpy"), ("qz", "scipy"), *((c.name, "auto") for c in ef.calls())} <= others
    assert covered - others == {
        (call.name, method.name)
        for call in ef.calls()
        for method in ef.methods(call.name)
        if method.vectors or call.values_only
    }


def test_names_suit_asv_and_never_meet(register):
    names = ["a-b", "a_b", "a.b", "é <b>"]
    for name in names:
        register(ef.Solver(name, "eigh", unruly.honest))
    made = classes(suite(methods=names, problems=["eigh"]))
    assert len(made) == 4 and all(name.isidentifier() for name in made)


@pytest.mark.parametrize(
    ("declared", "function", "raised"),
    [
        ({"max_order": 4}, unruly.honest, NotImplementedError),
        ({"conditional": True}, unruly.stalls, NotImplementedError),
        ({}, unruly.stalls, RuntimeError),
    ],
)
def test_only_what_is_declared_is_skipped(register, declared, function, raised):
    register(ef.Solver("mine", "eigh", function, **declared))
    with pytest.raises(RuntimeError) as caught:
        suite(methods=["mine"])["eigh__mine"]().setup("mine", "", "random", 8, "float64")
    assert caught.type is raised


@pytest.mark.parametrize("name", ["auto", "numpy"])
def test_auto_and_numpy_run_as_methods_do(name):
    made = suite(methods=[name], problems=["eigh"], orders=[8])[f"eigh__{name}"]
    benchmark, parameters = made(), [axis[0] for axis in made.params]
    benchmark.setup(*parameters)
    benchmark.time_solve(*parameters)
    assert benchmark.track_error_residual(*parameters) < 20


def test_auto_is_skipped_where_the_method_that_it_picks_declares_its_failure():
    made = suite(methods=["auto"], problems=["dominant_eig"])["dominant_eig__auto"]
    with pytest.raises(NotImplementedError, match="ConvergenceError"):
        made().setup("auto", "eigenforge", "cyclic-shift", 4, "float64")


def test_a_method_that_a_commit_lacks_is_skipped():
    absent = suite()["__getattr__"]("eigh__not_yet_written")
    with pytest.raises(NotImplementedError):
        absent().setup(None, None, "random", 50, "float64")


@pytest.mark.parametrize(
    "choice",
    [{"plugin": "cupen"}, {"methods": ["cupen"]}, {"problems": ["x"]}, {"orders": []}],
    ids=str,
)
def test_a_wrong_choice_is_an_error_and_not_an_empty_suite(choice):
    with pytest.raises(ValueError, match=r"unknown|empty"):
        suite(**choice)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it uses asv's fork server")
def test_a_slower_and_a_less_accurate_commit_are_flagged(tmp_path):
    pytest.importorskip("asv")
    (tmp_path / "benchmarks").mkdir()
    (tmp_path / "benchmarks" / "__init__.py").touch()
    (tmp_path / "benchmarks" / "methods.py").write_text(SUITE)
    config = {"version": 1, "repo": ".", "branches": ["HEAD"], "launch_method": "forkserver"}
    config["environment_type"] = "existing"
    (tmp_path / "asv.conf.json").write_text(json.dumps(config))
    env = {"HOME": tmp_path, "EIGENFORGE_CACHE_DIR": cache_directory()}
    env |= {"PYTHONDONTWRITEBYTECODE": 1, "ASV_PYTHONPATH": tmp_path}

    def git(*arguments):
        identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
        alone = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
        command = ["git", *identity, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=alone, text=True).strip()

    def asv(*arguments):
        return run_python("-m", "asv", *arguments, env=env, cwd=tmp_path).stdout

    def record(**changes):
        unruly.install(tmp_path, "mine", PLUGIN.format(**changes))
        git("add", "mine.py")
        git("commit", "--quiet", "--message", "Change the methods")
        commit = git("rev-parse", "HEAD")
        asv("run", "--python=same", "--show-stderr", "--set-commit-hash", commit, *BRIEFLY)
        return commit

    git("init", "--quiet")
    asv("machine", "--yes")
    before, after = record(delay=0, error=0), record(delay=0.1, error=1e-9)

    comparison = asv("compare", "--factor", "10", "--python=same", before, after)
    worse = [line for line in comparison.splitlines() if line.startswith("| +")]
    for name in ("slow.time_solve", "slow.track_time_relative", "wrong.track_error_residual"):
        assert any(f"eigh__gets_{name}" in line for line in worse), comparison
    assert "peakmem_solve" in comparison

    table = load(tmp_path / "results").set_index(["commit", "method"])
    assert table["status"].to_dict() == {
        (before, "gets-slow"): "ok",
        (before, "gets-wrong"): "ok",
        (after, "gets-slow"): "ok",
        (after, "gets-wrong"): "inaccurate",
    }
    assert table.loc[(after, "gets-slow"), "speedup"] > 0
    assert table.loc[(after, "gets-wrong"), ["seconds", "speedup"]].isna().all()
    assert set(table["plugin"]) == {"mine"} and set(table["threads"]) == {ef.get_num_threads()}

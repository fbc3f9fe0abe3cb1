"""`eigenforge bench`: what it runs on, and what survives an interruption."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.cli.app import run
from eigenforge_dashboard import load
from eigenforge_dashboard._commands import shared, sweep
from eigenforge_dashboard._results.journal import Journal
from support import run_python, unruly

linux = pytest.mark.skipif(sys.platform != "linux", reason="it looks for processes in /proc")


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return True
        time.sleep(0.05)
    return False


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def interrupt_while_hanging(folder, how):
    """Stop a sweep in its second cell; give its arguments, its environment and its last words."""
    marker = folder / "hanging"
    env = unruly.install(folder) | {"UNRULY_HANGING": str(marker)}
    arguments = ["bench", "--quick", "--problems", "eigh", "--methods", "cuppen,hangs"]
    arguments += ["--families", "random", "--orders", "6", "--out", folder / "out"]
    with unruly.start(*arguments, "--timeout", 600, env=env) as process:
        try:
            assert wait_until(lambda: marker.exists() and marker.read_text())
        finally:
            os.killpg(process.pid, how)
        said = process.communicate()[1]
    assert wait_until(lambda: has_ended(marker.read_text())), "the worker was left running"
    assert list(load(folder / "out")["method"]) == ["cuppen"]
    return arguments, env, process.returncode, said


@linux
def test_ctrl_c_keeps_the_rows_and_leaves_no_worker(tmp_path):
    *_, status, said = interrupt_while_hanging(tmp_path, signal.SIGINT)
    assert status == 130 and "resume" in said and "Traceback" not in said


@linux
def test_a_killed_sweep_resumes_past_a_torn_line(tmp_path):
    arguments, env, *_ = interrupt_while_hanging(tmp_path, signal.SIGKILL)
    journal = tmp_path / "out" / "results.jsonl"
    before = journal.read_bytes()
    journal.write_bytes(before + before[:70])
    done = run_python("-m", "eigenforge", *arguments, "--timeout", 1, env=env, cwd=tmp_path)
    assert journal.read_bytes().startswith(before)
    rows = [json.loads(line) for line in journal.read_text().splitlines()]
    assert [(row["method"], row["status"]) for row in rows] == [
        ("cuppen", "ok"),
        ("hangs", "timeout"),
        ("lapack", "ok"),
    ]
    assert rows[0]["format"] == 1 and rows[0]["plugin_version"] == ef.__version__
    assert all(rows[0][name] for name in ("machine", "threads", "blas"))
    assert "[2/2]" in done.stderr
    assert done.stdout.splitlines()[-1] == f"Report: {tmp_path / 'out' / 'index.html'}"
    assert "hangs" in (tmp_path / "out" / "index.html").read_text()


def test_a_folder_of_matrices_and_a_change_to_one(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(shared, "write_page", lambda table, path: "")  # Drawing is slow.
    folder, out = tmp_path / "mine", tmp_path / "out"
    (folder / "deep").mkdir(parents=True)
    np.save(folder / "deep" / "a.npy", ef.gallery.matrix("random", 5))
    np.save(folder / "lopsided.npy", [[1, 2], [3, 4]])
    (folder / "README").write_text("Not a matrix.")
    arguments = ["bench", "--quick", "--problems", "eigh", "--methods", "lapack", "--no-gallery"]
    arguments += ["--matrices", str(folder), "--out", str(out)]

    def lines_after_a_sweep():
        assert run(arguments) == 0
        return len((out / "results.jsonl").read_text().splitlines())

    assert lines_after_a_sweep() == 2
    assert "README" in capsys.readouterr().err
    table = load(out).set_index("matrix")
    assert table["status"].to_dict() == {"deep/a.npy": "ok", "lopsided.npy": "skipped"}
    assert "not Hermitian" in table.loc["lopsided.npy", "reason"]
    assert lines_after_a_sweep() == 2
    np.save(folder / "lopsided.npy", [[1, 2], [2, 4]])
    assert lines_after_a_sweep() == 3
    assert list(load(out)["status"]) == ["ok", "ok"]


@pytest.mark.parametrize("depth", [sweep.QUICK, sweep.FULL], ids=["quick", "full"])
def test_every_sweep_has_the_graded_and_conditioned_families(depth):
    for call in ef.calls():
        subjects = sweep.gallery_subjects(
            call, depth.reach(call, named=True), None, None, ["float64"]
        )
        offered = [family.name for family in ef.gallery.families(call.name)]
        needed = {name for name in offered if name == "graded" or name.startswith("conditioned-")}
        assert needed <= {subject.name for subject in subjects} <= set(offered)


def test_the_quick_sweep_takes_the_main_calls_to_512_and_tries_hard_input_on_all():
    for call in ef.calls():
        reach = sweep.QUICK.reach(call, named=False)
        subjects = sweep.gallery_subjects(call, reach, None, None, ["float64"])
        largest = {subject.name for subject in subjects if subject.order == 512}
        assert bool(largest) == (call.problem.main or call.problem.name == "eigh_factored")
        assert ("graded" in largest) == (call.problem.name in ("eigh", "svd"))
        offered = {family.name for family in ef.gallery.families(call.name)}
        assert offered & {"graded", "conditioned-1e12"} <= {subject.name for subject in subjects}


def test_auto_and_numpy_are_raced_and_resumed(tmp_path, capsys):
    arguments = ["bench", "--quick", "--problems", "eigh", "--methods", "auto,numpy"]
    arguments += ["--families", "random", "--orders", "6", "--out", str(tmp_path)]
    assert run(arguments) == run(arguments) == 0
    assert "3 of 3 cells are already" in capsys.readouterr().err
    table = load(tmp_path).set_index("method")
    assert sorted(table.index) == ["auto", "lapack", "numpy"] and (table["speedup"] > 0).all()
    assert table.loc["auto", "picked"] == ef.eigh(ef.gallery.matrix("random", 6)).info.method
    assert table.loc["numpy", "plugin_version"] == np.__version__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--problems nothing", "unknown problem"),
        ("--methods nothing", "unknown method"),
        ("--families nothing", "unknown gallery matrix"),
        ("--orders 10,-1", "--orders"),
        ("--dtypes float16", "float16"),
        ("--timeout -1", "--timeout"),
        ("--matrices nowhere", "not a folder"),
        ("--matrices .", "holds no matrix"),
        ("--no-gallery", "no matrix"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(
    arguments, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert run(["bench", "--out", "out", *arguments.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line and not list(tmp_path.iterdir())


@pytest.mark.parametrize("content", ['{"mine": 1}\n', "notes without an end of line"])
def test_a_foreign_results_file_is_left_alone(content, tmp_path, capsys):
    (tmp_path / "results.jsonl").write_text(content)
    assert run(["bench", "--out", str(tmp_path)]) == 2
    assert "not a results file" in capsys.readouterr().err
    assert (tmp_path / "results.jsonl").read_text() == content


@pytest.mark.skipif(sys.platform == "win32", reason="there is no lock on Windows")
def test_two_sweeps_cannot_share_a_folder(tmp_path, capsys):
    with Journal(tmp_path):
        assert run(["bench", "--out", str(tmp_path)]) == 2
    assert "another eigenforge bench" in capsys.readouterr().err

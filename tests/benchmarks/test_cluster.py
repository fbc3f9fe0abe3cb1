"""Reductions and sweeps on worker processes, some of which are killed."""

import collections
import json
import logging
import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.cli.app import run
from eigenforge_dashboard import load
from support import assert_close, normal, unruly

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")
ed = pytest.importorskip("eigenforge.distributed")

PATIENCE = 600
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": logging.CRITICAL,
}


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    """The environment in which a process has the unruly methods."""
    return unruly.install(tmp_path_factory.mktemp("plugins"))


@pytest.fixture(scope="module")
def shared_client(plugins):
    with pytest.MonkeyPatch.context() as patch:
        # A spawned worker takes over this path. Dask would leave its settings in the environment.
        ef.methods()
        patch.syspath_prepend(plugins["PYTHONPATH"])
        before = dict(os.environ)
        with (
            distributed.LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster,
            distributed.Client(cluster, set_as_default=False) as client,
        ):
            yield client
        os.environ.clear()
        os.environ.update(before)


@pytest.fixture
def client(shared_client):
    wait_until(lambda: len(shared_client.nthreads()) == 2)  # A killed one is replaced.
    with shared_client.as_current():
        yield shared_client


def sweep(client, out, *more):
    return ["bench", "--quick", "--scheduler", client.scheduler.address, "--out", str(out), *more]


def saved(out):
    return [json.loads(line) for line in (out / "results.jsonl").read_text().splitlines()]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_stack_is_mapped(client):
    a = normal((9, 4, 3))
    assert_close(ed.map_stack("svdvals", da.from_array(a, 2).persist()), ef.svdvals(a), 3)


def test_a_reduction_is_the_same_when_a_worker_is_killed(client, tmp_path):
    a, j, trap = normal((4000, 5)), np.resize([1, 1, -1], 4000), tmp_path / "trap"

    def read(block, block_id=None):
        if block_id[0] == 20 and trap.exists():
            trap.unlink()
            assert distributed.get_worker()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    x = da.from_array(a, (100, 5)).map_blocks(read, meta=a[:0])
    undisturbed, workers = ed.jqr(x, j), set(client.nthreads())
    trap.touch()
    np.testing.assert_array_equal(ed.jqr(x, j).R, undisturbed.R)
    assert not trap.exists() and not workers <= set(client.nthreads())
    assert_close(undisturbed.R, ef.jqr(a, j, "r").R, 5)


def test_a_sweep_loses_no_row_with_a_worker_and_resumes(client, tmp_path, capsys):
    orders = ",".join(map(str, range(4, 12)))
    arguments = sweep(client, tmp_path, "--problems", "qr", "--methods", "householder")
    arguments += ["--families", "random", "--orders", orders]
    journal, processes = tmp_path / "results.jsonl", client.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        status = pool.submit(run, arguments)
        wait_until(lambda: status.done() or (journal.exists() and b"\n" in journal.read_bytes()))
        wait_until(lambda: status.done() or all(client.processing().values()))
        assert not status.done()
        os.kill(processes[min(processes)], signal.SIGKILL)
        assert status.result(PATIENCE) == 0
    rows, workers = saved(tmp_path), collections.defaultdict(list)
    for row in rows:
        workers[row["order"]].append(row["worker"])
    assert sorted(workers) == list(range(4, 12))
    assert all(len(pair) == 2 and pair[0] == pair[1] for pair in workers.values())
    assert load(tmp_path)["speedup"].notna().all() and (tmp_path / "index.html").exists()
    # Dask gives a worker's BLAS one thread, whatever this process has.
    assert {(row["threads"], row["plugin_version"]) for row in rows} == {(1, ef.__version__)}

    # The machine of the first rows has left, and the last job lacks its baseline.
    kept = [row | {"machine": "gone"} for row in rows[:2]] + rows[2:-1]
    journal.write_text("".join(json.dumps(row) + "\n" for row in kept))
    assert run(arguments) == 0
    assert "resuming: 14 of 16 cells" in capsys.readouterr().err
    assert [row["order"] for row in saved(tmp_path)[15:]] == [rows[-1]["order"]] * 2


def test_hangs_and_crashes_become_rows_and_files_are_sent(client, plugins, tmp_path):
    folder, out = tmp_path / "matrices", tmp_path / "out"
    folder.mkdir()
    np.save(folder / "mine.npy", np.eye(3))
    arguments = sweep(client, out, "--problems", "eigh", "--methods", "hangs,crashes")
    arguments += ["--no-gallery", "--matrices", folder, "--timeout", 1]
    workers = set(client.nthreads())
    with unruly.start(*arguments, env=plugins) as process:
        said = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 0, said
    statuses = {row["method"]: row["status"] for row in saved(out)}
    assert statuses == {"crashes": "failed", "hangs": "timeout", "lapack": "ok"}
    assert set(client.nthreads()) == workers


def test_a_file_need_not_exist_on_the_worker(client, tmp_path, monkeypatch):
    from eigenforge_dashboard._measuring.subjects import Subject

    def load_and_remove(subject, load=Subject.load):
        matrix = load(subject)
        (tmp_path / "mine.npy").unlink()
        return matrix

    np.save(tmp_path / "mine.npy", np.eye(3))
    monkeypatch.setattr(Subject, "load", load_and_remove)
    arguments = sweep(client, tmp_path / "out", "--problems", "qr", "--methods", "lapack")
    assert run([*arguments, "--no-gallery", "--matrices", str(tmp_path)]) == 0
    assert [(row["matrix"], row["status"]) for row in saved(tmp_path / "out")] == [
        ("mine.npy", "ok")
    ]


def refusal(address, tmp_path, capsys):
    assert run(["bench", "--quick", "--scheduler", address, "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert not (tmp_path / "out").exists()
    return line


@pytest.mark.parametrize("address", ["", "nonsense", "tcp://", "a b:1", "127.0.0.1:99999"])
def test_a_malformed_address_is_refused(address, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("it connected"))
    assert "takes an address like" in refusal(address, tmp_path, capsys)


def test_an_unreachable_scheduler_is_an_error(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("eigenforge_dashboard._measuring.cluster.CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    assert f"no Dask scheduler answers at {address}" in refusal(address, tmp_path, capsys)


def test_a_scheduler_without_workers_is_an_error(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("eigenforge_dashboard._measuring.cluster.WORKER_SECONDS", 0)
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        assert "has no workers" in refusal(cluster.scheduler_address, tmp_path, capsys)

"""Tall matrices on a local Dask cluster: `qr` against Dask's `tsqr`, and a factor beyond memory.

Run it as ``python -m benchmarks.cluster``. It needs the `distributed` extra.
"""

import argparse
import logging
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

# Two threads in all: Dask gives BLAS one thread in each worker.
_WORKERS = 2
_FLOOR, _AIM = 1.3, 3
# Rows, columns and rows in a block.
_SHAPES = [(2_000_000, 20, 250_000), (1_000_000, 50, 125_000), (500_000, 100, 62_500)]
_MEMORY_LIMIT, _TIMES_MEMORY = 2**29, 4
_LARGE_COLUMNS, _LARGE_BLOCK = 50, 50_000


def _cluster(memory_limit: int | None) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=_WORKERS,
        threads_per_worker=1,
        memory_limit=memory_limit,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    )


def _normal(m: int, n: int, block: int) -> Any:
    import dask.array as da

    return da.random.default_rng(0).standard_normal((m, n), chunks=(block, n))


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def _tsqr(a: Any) -> Any:
    """Only R is asked for, so Dask drops the tasks that put Q together."""
    from dask.array.linalg import tsqr

    return tsqr(a)[1].compute()


def race(rounds: int, shrink: int) -> None:
    """Both sides read the same blocks from the workers' memory."""
    from distributed import Client, wait

    from eigenforge.distributed import qr

    print("| R of | Blocks | `qr` | `tsqr` | Speed-up | Floor | Aim |\n" + "|---" * 7 + "|")
    with _cluster(None) as cluster, Client(cluster):
        for m, n, block in _SHAPES:
            a = _normal(m // shrink, n, block // shrink).persist()
            wait(a)
            r, peer = qr(a), _tsqr(a)
            np.testing.assert_allclose(r, peer * np.sign(peer.diagonal())[:, None], atol=1e-9)
            samples = [[_timed(side, a)[0] for side in (qr, _tsqr)] for _ in range(rounds)]
            ours, theirs = map(statistics.median, zip(*samples, strict=True))
            print(
                f"| {len(a):,} × {n} | {a.numblocks[0]} | {ours:.2f} s | {theirs:.2f} s "
                f"| {theirs / ours:.2f} | {_FLOOR} | {_AIM} |",
                flush=True,
            )
            del a


def _peak_bytes(dask_worker: Any) -> int:
    """The most that the worker's own monitor has seen the process hold."""
    return max(dask_worker.monitor.quantities["memory"])


def beyond_memory(shrink: int) -> None:
    """The blocks are made as they are needed, and that is part of the time."""
    import dask.array as da
    from distributed import Client

    from eigenforge.distributed import jqr, qr

    n, block = _LARGE_COLUMNS, _LARGE_BLOCK
    m = -(-_TIMES_MEMORY * _WORKERS * _MEMORY_LIMIT // (8 * n * shrink))
    g = _normal(m, n, block)
    j = da.where(da.arange(m, chunks=block) % 4 == 0, -1, 1)
    # Each diagonal entry of gᴴ diag(j) g is near the sum of the signs, which checks the result.
    calls: list[tuple[str, Callable[[Any], Any], float]] = [
        ("qr", lambda rows: qr(g[rows]), m),
        ("jqr", lambda rows: jqr(g[rows], j[rows]).R, m / 2),
    ]
    print("\n| Call | Factor | Memory limit | Time | Peak of a worker |\n" + "|---" * 5 + "|")
    with _cluster(_MEMORY_LIMIT) as cluster, Client(cluster) as client:
        workers = set(client.nthreads())
        for name, call, square in calls:
            call(slice(4 * _WORKERS * block))
            seconds, r = _timed(call, slice(None))
            np.testing.assert_allclose(r.diagonal() ** 2, square, rtol=0.05)
            peaks = client.run(_peak_bytes)
            if set(peaks) != workers:
                raise MemoryError("a worker passed its memory limit and was replaced")
            print(
                f"| `{name}` | {m:,} × {n}, {g.nbytes / 2**30:.1f} GiB "
                f"| {_WORKERS} × {_MEMORY_LIMIT // 2**20} MiB | {seconds:.1f} s "
                f"| {max(peaks.values()) / 2**20:.0f} MiB |",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3, help="timings of each side")
    parser.add_argument("--shrink", type=int, default=1, help="divide the numbers of rows by this")
    arguments = parser.parse_args()
    race(arguments.rounds, arguments.shrink)
    beyond_memory(arguments.shrink)


if __name__ == "__main__":
    main()

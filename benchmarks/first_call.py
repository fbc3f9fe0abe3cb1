"""Time a whole process that calls eigh, svd, qr, eig and lstsq once each, against NumPy.

Run it with the Python of the installation to be measured. Every process gets an empty cache.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

_SCRIPT = """
import numpy as np
import {module} as library

rng = np.random.default_rng(0)
a = rng.standard_normal((500, 500))
if "complex" in "{dtype}":
    a = a + 1j * rng.standard_normal((500, 500))
a = a.astype("{dtype}")
library.eigh(a + a.conj().T), library.svd(a), library.qr(a), library.eig(a), library.lstsq(a, a[0])
"""
_FLOOR, _AIM = 0.5, 1


def _seconds(module: str, dtype: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _SCRIPT.format(module=module, dtype=dtype)]
        env = os.environ | {"EIGENFORGE_CACHE_DIR": folder}
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=env, check=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(prog="python benchmarks/first_call.py", description=__doc__)
    parser.add_argument("dtypes", nargs="*", default=["float64"])
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    print("| dtype | NumPy | Ours | Speed-up | Floor | Aim |\n" + "|---" * 6 + "|")
    for dtype in options.dtypes:
        rounds = [
            (_seconds("numpy.linalg", dtype), _seconds("eigenforge", dtype))
            for _ in range(max(options.rounds, 1))
        ]
        peer, ours = map(statistics.median, zip(*rounds, strict=True))
        print(f"| {dtype} | {peer:.2f} s | {ours:.2f} s | {peer / ours:.2f} | {_FLOOR} | {_AIM} |")


if __name__ == "__main__":
    main()

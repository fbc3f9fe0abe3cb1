"""Every family from a read-only install, and from a cache that is damaged or written by two."""

import importlib
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support import assert_close

PACKAGES = "eigenforge", "eigenforge_plugins", "eigenforge_dashboard"

SOLVE = """
import json, sys

read, written = set(), set()

def watch(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".kernel"):
        read.add(str(arguments[0]))
    if event == "os.rename" and str(arguments[1]).endswith(".kernel"):
        written.add(str(arguments[1]))

sys.addaudithook(watch)
import eigenforge as ef
from support import workload

results = workload.fingerprints()
print(json.dumps(dict(results=results, read=[*read], written=[*written], origin=ef.__file__)))
"""
# The call with the least to compile.
SOLVE_WITHOUT_A_CACHE = """
import json, warnings
import eigenforge as ef

with warnings.catch_warnings(record=True) as caught:
    r = ef.cholesky_update([[3.0, 0.0], [0.0, 5.0]], add=[[4.0, 0.0]])
print(json.dumps([r.tolist(), [str(warning.message) for warning in caught], ef.__file__]))
"""
# Two processes meet after their imports, so that they do compile at the same time.
MEET = """
import os, pathlib, sys, time
import eigenforge.kernels.compiler

place = pathlib.Path(sys.argv[1])
(place / str(os.getpid())).touch()
for _ in range(6000):
    if len(list(place.iterdir())) == 2:
        break
    time.sleep(0.01)
"""
DAMAGES = (
    lambda content: b"",
    lambda content: content[: len(content) // 2],
    lambda content: bytes(len(content)),
    lambda content: content[:-99] + bytes([content[-99] ^ 1]) + content[-98:],
)


@pytest.fixture(scope="module")
def used_entries(report):
    """The entries of the warm cache that the calls load, the quickest to compile first."""
    found = filter(Path.exists, map(Path, report(SOLVE)["read"]))  # None is precompiled.
    return sorted(found, key=lambda path: path.stat().st_size)


@pytest.fixture
def cache(used_entries, tmp_path):
    """A copy of those entries, in the same order."""
    (tmp_path / "cache").mkdir()
    return [Path(shutil.copy(entry, tmp_path / "cache")) for entry in used_entries]


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


@pytest.fixture
def read_only_install(tmp_path):
    """Settings for a copy of the packages. No mode stops root, so any write fails the test."""
    site = tmp_path / "site"
    for name in PACKAGES:
        source = Path(importlib.import_module(name).__file__).parent
        shutil.copytree(source, site / name, ignore=shutil.ignore_patterns("__pycache__"))
    before = contents(site)
    # Python's own bytecode is not ours to test: it does without where it cannot write.
    yield {"site": site, "PYTHONDONTWRITEBYTECODE": 1}
    assert contents(site) == before


def test_a_read_only_install_uses_a_read_only_cache(read_only_install, cache, report, expected):
    folder = cache[0].parent
    before = contents(folder)
    found = report(SOLVE, EIGENFORGE_CACHE_DIR=folder, **read_only_install)
    assert Path(found["origin"]).is_relative_to(read_only_install["site"])
    assert found["results"] == expected
    assert contents(folder) == before


def test_a_read_only_install_solves_with_nowhere_to_write(read_only_install, report, tmp_path):
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(["EIGENFORGE_CACHE_DIR", "HOME", "XDG_CACHE_HOME"], tmp_path / "file/x")
    r, warned, origin = report(SOLVE_WITHOUT_A_CACHE, **nowhere, **read_only_install)
    assert Path(origin).is_relative_to(read_only_install["site"])
    assert_close(r, [[5, 0], [0, 5]])
    assert len(warned) == 1 and "set EIGENFORGE_CACHE_DIR" in warned[0]


def test_damaged_entries_are_compiled_again(cache, report, expected):
    damaged = cache[: len(DAMAGES)]
    for entry, damage in zip(damaged, DAMAGES, strict=True):
        entry.write_bytes(damage(entry.read_bytes()))
    found = report(SOLVE, EIGENFORGE_CACHE_DIR=cache[0].parent)
    assert found["results"] == expected
    assert set(found["written"]) >= set(map(str, damaged))


def test_two_processes_compile_at_once(cache, report, expected, tmp_path):
    folder, missing, place = cache[0].parent, cache[:4], tmp_path / "meeting"
    place.mkdir()
    for entry in missing:
        entry.unlink()
    with ThreadPoolExecutor(2) as executor:
        runs = [
            executor.submit(report, MEET + SOLVE, place, EIGENFORGE_CACHE_DIR=folder)
            for _ in range(2)
        ]
    assert [run.result()["results"] for run in runs] == [expected, expected]
    assert {path.suffix for path in folder.iterdir()} == {".kernel"}
    afterwards = report(SOLVE, EIGENFORGE_CACHE_DIR=folder)
    assert (afterwards["results"], afterwards["written"]) == (expected, [])

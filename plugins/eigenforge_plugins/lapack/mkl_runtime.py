"""Finding MKL among the files of its distribution, loading it, and giving it its threads."""

import csv
import ctypes
import functools
import os
import re
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (see `load`)

import eigenforge as ef
from eigenforge.kernels.threads import serial_blas

_ENTRY = r"(lib)?mkl_rt\.(so[.\d]*|[.\d]*dll)"
_LAYERS = r"(lib)?mkl_(core|intel_lp64|intel_thread|def|mc\d*|avx\w*|vml_\w+)\.(so[.\d]*|[.\d]*dll)"
_OPENMP = r"libiomp5(\.so|md\.dll)"
# MKL's codes for its layers.
_LP64, _ILP64 = 0, 1
_ASK, _INTEL_THREADS, _GNU_THREADS = -1, 0, 3
# Its code for the same bits in every run, with the best instructions that the processor has.
_REPRODUCIBLE = 2

_threads_lost = False


def _broken(reason: str) -> ef.MethodError:
    remedy = "pip install --force-reinstall mkl"
    return ef.MethodError(f"MKL is installed but cannot be used: {reason}; try `{remedy}`")


def _intact_files(package: str, pattern: str) -> list[Path]:
    """The files of a distribution whose names match, of which there must be some."""
    try:
        distribution = metadata.distribution(package)
    except metadata.PackageNotFoundError:
        raise _broken(f"the package {package} is missing") from None
    paths = []
    # `Distribution.files` would hide the missing ones, from Python 3.12 on.
    for entry in csv.DictReader(
        (distribution.read_text("RECORD") or "").splitlines(), ["name", "hash", "size"]
    ):
        path = Path(str(distribution.locate_file(entry["name"])))
        if re.fullmatch(pattern, path.name):
            if not path.is_file() or path.stat().st_size < int(entry["size"] or 0):
                raise _broken(f"{path.name} is missing or cut short")
            paths.append(path.resolve())
    if not paths:
        raise _broken(f"the package {package} does not list its libraries")
    return paths


@functools.cache
def load() -> ctypes.CDLL:
    """MKL's single dynamic library.

    It is opened locally, but itself opens its layers globally. NumPy and SciPy are not affected,
    because they are imported by now and have bound their own BLAS.
    """
    entry = _intact_files("mkl", _ENTRY)[0]
    # MKL ends the process when it cannot find a part of itself, so look first.
    _intact_files("mkl", _LAYERS)
    _intact_files("intel-openmp", _OPENMP)
    # `get_num_threads` follows the BLAS libraries that are loaded when this is first entered.
    # This one must not be among them.
    with serial_blas():
        try:
            mkl = ctypes.CDLL(str(entry), ctypes.RTLD_LOCAL)
        except OSError as error:
            raise _broken(str(error)) from None
    _configure(mkl)
    return mkl


def _configure(mkl: ctypes.CDLL) -> None:
    if mkl.MKL_Set_Interface_Layer(_LP64) & _ILP64:
        raise ef.MethodError("MKL is already in use in this process with 64-bit integers")
    if os.environ.get("MKL_THREADING_LAYER", "").upper() == "TBB":  # It takes no thread count.
        mkl.MKL_Set_Threading_Layer(_INTEL_THREADS)
    # Otherwise, on Intel's processors, the last bits depend on where in memory an array lies. It is
    # too late if MKL has been used, and MKL_CBWR is the user's own choice.
    if "MKL_CBWR" not in os.environ:
        mkl.MKL_CBWR_Set(_REPRODUCIBLE)
    mkl.LAPACKE_set_nancheck(0)  # The framework has checked; a second pass would slow the baseline.
    # Intel's OpenMP starts new threads after a fork. GNU's would wait for the old ones for ever.
    if mkl.MKL_Set_Threading_Layer(_ASK) == _GNU_THREADS:
        os.register_at_fork(after_in_child=_lose_threads)


def _lose_threads() -> None:
    global _threads_lost
    _threads_lost = True


def threaded(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function while MKL has the framework's number of threads, in this thread alone."""
    set_threads = load().MKL_Set_Num_Threads_Local
    before = set_threads(1 if _threads_lost else ef.get_num_threads())
    try:
        return function(*arguments)
    finally:
        set_threads(before)

"""Patches a process under `eigenforge run`, once the program itself has imported NumPy.

Not sooner, because a program may first set the variables that BLAS reads as it loads. Any Python
that the program starts runs this too, so it leaves one without Eigenforge in peace.
"""

import os
import sys

REQUEST = "EIGENFORGE_RUN"
# Only the first process sees this one.
REPORTER = "EIGENFORGE_RUN_REPORTER"

_HERE = os.path.dirname(os.path.abspath(__file__))


def _prepare() -> None:
    import atexit
    import importlib.util
    import json
    import runpy

    if importlib.util.find_spec("eigenforge") is None:
        return
    request, process = json.loads(os.environ[REQUEST]), os.getpid()

    def start(numpy: object) -> None:
        try:
            from eigenforge.drop_in import launching
        except ImportError:  # Another environment, with a release that cannot patch.
            return
        launching.start(request)

    def finish() -> None:
        if os.getpid() == process:
            import shutil

            from eigenforge.drop_in import launching

            try:
                launching.finish(request)
            finally:
                shutil.rmtree(request["tally"], ignore_errors=True)

    on_import = runpy.run_path(os.path.join(os.path.dirname(_HERE), "on_import.py"))
    on_import["when_imported"]("numpy", start)
    if os.environ.pop(REPORTER, ""):
        atexit.register(finish)


def _give_way() -> None:
    """Run the `sitecustomize` that this one hides, if there is one."""
    ours = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, ours)


if __name__ == "sitecustomize":
    sys.path[:] = [path for path in sys.path if os.path.abspath(path) != _HERE]
    try:
        _give_way()
    finally:
        if REQUEST in os.environ and sys.version_info >= (3, 11):
            _prepare()

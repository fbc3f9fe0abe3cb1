"""The build backend: Hatchling's, and a hook that compiles kernels into the wheel.

EIGENFORGE_PRECOMPILE says which. Run as a script, this prints what compiling them requires.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parent
_SCOPES = "none", "main", "all", "portable"
_TO_COMPILE = "numba", "numpy", "pluggy", "scipy", "threadpoolctl"
_INSTALLED_AS = "eigenforge/kernels/_jit/machine-code"
# A plain install takes about a minute. One that hangs must still end.
_PATIENCE = 900


def _project() -> dict[str, Any]:
    return tomllib.loads((_ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def _requirements() -> list[str]:
    return [line for line in _project()["dependencies"] if line.startswith(_TO_COMPILE)]


def _scope() -> str:
    scope = os.environ.get("EIGENFORGE_PRECOMPILE") or "main"
    if scope not in _SCOPES:
        raise ValueError(f"EIGENFORGE_PRECOMPILE must be one of {list(_SCOPES)}, not {scope!r}")
    return "none" if scope == "main" and sys.platform not in ("linux", "darwin") else scope


def __getattr__(name: str) -> Any:
    """The hooks of a backend that are not defined here."""
    if not name.startswith(("build_", "get_requires_for_", "prepare_metadata_for_")):
        raise AttributeError(name)
    import hatchling.build

    return getattr(hatchling.build, name)


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    """Only here, so that an editable install and a source distribution do without them."""
    import hatchling.build

    compiling = [] if _scope() == "none" else _requirements()
    return [*hatchling.build.get_requires_for_build_wheel(config_settings), *compiling]


def _run(command: list[str], timeout: float | None, **keywords: Any) -> None:
    """Leave none of its workers behind: pip waits for as long as one has its output open."""
    with subprocess.Popen(command, start_new_session=True, **keywords) as process:
        try:
            status = process.wait(timeout)
        except BaseException:
            with contextlib.suppress(AttributeError, OSError):  # Windows has no such groups.
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            raise
    if status:
        raise subprocess.CalledProcessError(status, command)


def _compile(scope: str, work: Path) -> Path:
    """Run the sources as if they were installed, and return the folder of their kernels."""
    record = work / "site" / "eigenforge-0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: eigenforge\nVersion: 0\n")
    points = _project()["entry-points"]["eigenforge"].items()
    lines = [f"{name} = {module}\n" for name, module in points if "dashboard" not in module]
    (record / "entry_points.txt").write_text("[eigenforge]\n" + "".join(lines))
    path = [record.parent, _ROOT / "framework", _ROOT / "plugins", os.environ.get("PYTHONPATH")]
    # Code for other settings than the compiler's defaults would never be used.
    env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    env |= {"PYTHONPATH": os.pathsep.join(str(x) for x in path if x), "EIGENFORGE_COMPILE": "1"}
    if scope == "main":  # An install leaves nothing in the home directory.
        env.setdefault("EIGENFORGE_CACHE_DIR", str(work / "cache"))
    command = [sys.executable, "-m", "eigenforge._warmup", scope, str(work / "kernels")]
    timeout = _PATIENCE if scope == "main" else None
    _run(command, timeout, cwd=work, env=env)
    return work / "kernels"


def _tag(scope: str) -> str:
    """The code needs the C interface that CPython keeps stable, and no version of the C library."""
    from packaging.tags import platform_tags

    known = list(platform_tags())
    portable = [tag for tag in known if scope == "portable" and tag.startswith("manylinux_2_17_")]
    local = [tag for tag in known if not tag.startswith(("manylinux", "musllinux"))]
    return f"cp311-abi3-{(portable or local)[0]}"


def get_build_hook() -> type:
    """Hatchling calls this to find the hook."""
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class Precompile(BuildHookInterface):
        work: Path | None = None

        def initialize(self, version: str, build_data: dict[str, Any]) -> None:
            if version == "editable" or (scope := _scope()) == "none":
                return
            self.work = Path(tempfile.mkdtemp(prefix="eigenforge-"))
            try:
                kernels = _compile(scope, self.work)
            except (OSError, subprocess.SubprocessError) as error:
                self.finalize(version, build_data, "")
                if scope != "main":
                    raise
                self.app.display_warning(f"Kernels will compile on first use instead: {error}")
                return
            build_data["force_include"][str(kernels)] = _INSTALLED_AS
            build_data.update(pure_python=False, tag=_tag(scope))

        def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
            if self.work is not None:
                shutil.rmtree(self.work, ignore_errors=True)

    return Precompile


if __name__ == "__main__":
    print(*_requirements())

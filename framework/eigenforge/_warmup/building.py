"""Filling a folder with the kernels that a wheel ships."""

from pathlib import Path

import eigenforge
from eigenforge._types import DTYPES
from eigenforge._warmup import plans, running, workers
from eigenforge.kernels._jit import loader, precompiled, signatures, target


def _say(line: str) -> None:
    print(line, flush=True)


def _settings(level: str) -> dict[str, str]:
    """Unlike EIGENFORGE_CPU_LEVEL, these also give a level that this processor cannot run."""
    features = ",".join(f"+{name}" for name in target.LEVELS[level])
    return {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": features}


def _store(task: tuple[Path, running.Use]) -> None:
    root, (kernel, signature) = task
    code = kernel.machine_code(signature)[0]
    precompiled.write(root, kernel.py_func, signatures.text(signature), code)


def build(scope: str, root: Path) -> list[str]:
    """Compile for "main", "all" or "portable" into `root`. Returns what went wrong."""
    if not loader.AVAILABLE:
        return ["kernels cannot be precompiled for this system"]
    if scope == "main":
        exercises = plans.for_main_calls()
    else:
        calls = [call for call in eigenforge.calls() if plans.is_built_in(call.problem)]
        exercises = [x for x in plans.for_every_method(calls, DTYPES) if x.breadth == "all"]
    # Which kernels are needed may depend on the level, so each one that can be run is tried.
    tried: list[dict[str, str]] = [{}]
    built = tried
    if scope == "portable" and target.runnable_levels():
        tried, built = ([*map(_settings, x)] for x in (target.runnable_levels(), target.LEVELS))
    used: set[running.Use] = set()
    failures = [failure.reason for failure in eigenforge.load_failures()]
    for settings in tried:
        outcome = running.run(exercises, _say, settings)
        used |= outcome.used
        failures += outcome.failures
    lines = sorted(
        f"{x.py_func.__module__}.{x.py_func.__name__}{signatures.text(kinds)}\n"
        for x, kinds in used
    )
    root.mkdir(parents=True, exist_ok=True)
    (root / precompiled.CONTENTS).write_text("".join(lines))
    for settings in built:
        answers = workers.spread(_store, [(root, use) for use in used], settings)
        failures += [f"{task[1][0]!r}: {error}" for task, error in answers if error is not None]
        _say(f"{len(used)} kernels for {settings.get('NUMBA_CPU_NAME', target.TARGET.cpu)}")
    return failures

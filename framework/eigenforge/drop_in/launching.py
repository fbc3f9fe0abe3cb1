"""Both ends of `eigenforge run`: starting Python, and patching in each process that follows.

The request travels in the environment, and `startup` on PYTHONPATH finds it there. So it reaches
workers however they are started.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eigenforge.drop_in import patching
from eigenforge.drop_in.recording import Recorder
from eigenforge.drop_in.report import Tally, table
from eigenforge.drop_in.settings import Settings
from eigenforge.drop_in.startup import sitecustomize


def launch(
    arguments: Sequence[str],
    force: bool,
    methods: Mapping[str, str],
    report: bool,
    record: Path | None,
) -> int:
    """Become ``python ARGUMENTS``; or where that cannot be, wait for it and return its status."""
    patching.check_methods(methods)
    if record is not None:
        record.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=record).close()  # Better to fail now than after a long run.
    request = {
        "force": force,
        "methods": {call: name for call, name in methods.items() if name != "auto"},
        "record": record and str(record.resolve()),
        "tally": tempfile.mkdtemp(prefix="eigenforge-report-") if report else None,
    }
    paths = str(Path(sitecustomize.__file__).parent), os.environ.get("PYTHONPATH")
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        sitecustomize.REQUEST: json.dumps(request),
        sitecustomize.REPORTER: "1" if report else "",
    }
    command = [sys.executable, *arguments]
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    if os.name == "posix":  # Signals, the terminal and the status are then the program's own.
        os.execve(sys.executable, command, environment)
    signal.signal(signal.SIGINT, lambda *_: None)  # The program gets Ctrl-C too, and decides.
    return subprocess.call(command, env=environment)


def start(request: dict[str, Any]) -> None:
    """Patch this process as `launch` has asked."""
    tally = Tally(request["tally"]) if request["tally"] else None
    recorder = Recorder(request["record"]) if request["record"] else None
    patching.Patch(Settings(request["force"], request["methods"], tally, recorder)).__enter__()


def finish(request: dict[str, Any]) -> None:
    """Print the report, after all that the program has printed."""
    lines = table(request["tally"])
    if names := patching.left_alone():
        lines.append(f"Not patched, in this version of the library: {', '.join(names)}")
    try:
        if sys.stdout is not None and not sys.stdout.closed:
            sys.stdout.flush()
    finally:
        os.write(2, "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace"))

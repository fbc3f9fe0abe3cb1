"""The cores that this process may use: those it is bound to, within its container's CPU quota."""

import functools
import os
import re
from collections.abc import Iterator


def available() -> int:
    bound = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    allowed = quota()
    return allowed if allowed and allowed < bound else bound


@functools.cache
def quota(process: str = "/proc/self") -> int | None:
    """The tightest quota of the process's control group and those above it, in cores rounded up."""
    return min(filter(None, map(_quota_of, _group_folders(process))), default=None)


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _quota_of(folder: str) -> int | None:
    """No limit is written "max" in cgroup v2, and -1 in v1."""
    text = _read(folder, "cpu.max") or " ".join(
        _read(folder, f"cpu.cfs_{name}_us") for name in ("quota", "period")
    )
    match text.split():
        case [time, period] if time.isdecimal() and period.isdecimal() and int(period):
            return -(-int(time) // int(period))
    return None


def _group_folders(process: str) -> Iterator[str]:
    """The folder of each group that holds the process, as far up as is mounted."""
    groups = {}
    for line in filter(None, _read(process, "cgroup").split("\n")):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            groups["cgroup2"] = path
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = path
    for kind, root, mount_point in _cpu_mounts(process):
        if kind not in groups:
            continue
        # A container mounts only its own subtree, and may still know its group by the host's path.
        above, names = ([x for x in path.split("/") if x] for path in (root, groups[kind]))
        if names[: len(above)] == above and ".." not in names[len(above) :]:
            for depth in range(len(above), len(names) + 1):
                yield os.path.join(mount_point, *names[len(above) : depth])
        elif not names:  # It is the top of its namespace, mounted from outside that.
            yield mount_point


def _cpu_mounts(process: str) -> Iterator[tuple[str, str, str]]:
    """The kind, the group at the top, and the place of each hierarchy that may limit the CPU."""
    for line in _read(process, "mountinfo").split("\n"):
        mount, _, system = line.partition(" - ")
        match mount.split(" "), system.split(" "):
            case [_, _, _, root, place, *_], [kind, _, options]:
                if kind == "cgroup2" or (kind == "cgroup" and "cpu" in options.split(",")):
                    yield kind, _unescape(root), _unescape(place)


def _unescape(path: str) -> str:
    """The kernel writes spaces and backslashes in octal."""
    return (
        re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path) if "\\" in path else path
    )

"""The CPU quota, read from imitations of the kernel's files."""

import pytest

import eigenforge as ef
from eigenforge._pool import cores

V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw,nsdelegate"


def quota(folder, system, root, group, limits):
    """The quota of a process in `group`, when the group `root` is mounted and has these below."""
    place = folder / "control groups"
    for name, (time, period) in limits.items():
        (place / name).mkdir(parents=True, exist_ok=True)
        files = {"cpu.cfs_quota_us": time or -1, "cpu.cfs_period_us": period}
        if system == V2:
            files = {"cpu.max": f"{time or 'max'} {period}"}
        for file, text in files.items():
            (place / name / file).write_text(f"{text}\n")
    ours = f"0::{group}" if system == V2 else f"4:cpu,cpuacct:{group}\n0::/"
    (folder / "cgroup").write_text(f"{ours}\n3:cpuset:/other\n")
    escaped = str(place).replace("\\", r"\134").replace(" ", r"\040")
    (folder / "mountinfo").write_text(
        f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n33 22 0:30 {root} {escaped} rw shared:9 - {system}\n"
    )
    return cores.quota.__wrapped__(str(folder))


@pytest.mark.parametrize("system", [V1, V2])
@pytest.mark.parametrize(
    ("root", "group", "limits", "expected"),
    [
        ("/", "/", {"": (None, 100)}, None),
        ("/", "/", {"": (400, 100)}, 4),
        ("/", "/", {"": (400, 50)}, 8),
        ("/", "/", {"": (150, 100)}, 2),
        ("/", "/", {"": (1, 100)}, 1),
        ("/", "/a/b:c", {"a": (300, 100), "a/b:c": (None, 100)}, 3),
        ("/", "/a/b", {"": (900, 100), "a": (500, 100), "a/b": (700, 100)}, 5),
        ("/", "/a/b", {"a/b": (200, 100), "a/c": (100, 100), "other": (100, 100)}, 2),
        ("/docker/x", "/docker/x", {"": (300, 100)}, 3),
        ("/docker/x", "/docker/x/job", {"": (300, 100), "job": (200, 100)}, 2),
        ("/docker/x", "/", {"": (300, 100)}, 3),
        ("/docker/x", "/docker/xy", {"": (300, 100)}, None),
        ("/", "/../elsewhere", {"": (300, 100)}, None),
        ("/", "/", {"": ("junk", 100)}, None),
        ("/", "/", {"": (100, 0)}, None),
    ],
)
def test_the_tightest_quota_rounded_up(system, root, group, limits, expected, tmp_path):
    assert quota(tmp_path, system, root, group, limits) == expected


def test_a_system_without_control_groups_has_none(tmp_path):
    assert cores.quota.__wrapped__(str(tmp_path)) is None


def test_the_quota_caps_the_default_but_not_a_choice(monkeypatch, threads):
    monkeypatch.delenv("EIGENFORGE_NUM_THREADS", raising=False)
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("eigenforge._pool.limit.blas_counts", lambda: ([48], ()))
    for limit, expected in [(3, 3), (100, 48), (None, 48)]:
        monkeypatch.setattr(cores, "quota", lambda limit=limit: limit)
        assert ef.get_num_threads() == expected
    monkeypatch.setattr(cores, "quota", lambda: 3)
    threads(5)
    assert ef.get_num_threads() == 5

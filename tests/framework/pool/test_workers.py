"""Waking many workers, and settings far beyond the cores."""

import threading

import numpy as np
import pytest

import eigenforge as ef
from eigenforge._pool import admitted, cores, count, share
from eigenforge.kernels.threads import parallel_for, run_team


@pytest.mark.parametrize("size", [2, 5, 6, 23])
def test_every_rank_gets_a_worker_of_its_own(size):
    meeting, ranks = threading.Barrier(size), []

    def member(rank):
        ranks.append(rank)
        meeting.wait(60)

    for _ in range(20):
        share(lambda _: None, size, meeting.abort)  # Leaves withdrawn ranks in the queue.
        share(member, size, meeting.abort)
    assert sorted(ranks) == sorted([*range(size)] * 20)


@pytest.mark.parametrize(
    ("setting", "size", "expected"), [(8, 8, 8), (9, 9, 3), (32, 5, 3), (32, 2, 2), (2, 12, 12)]
)
def test_only_a_large_setting_is_held_to_the_cores(setting, size, expected, threads, monkeypatch):
    monkeypatch.setattr(cores, "available", lambda: 3)
    threads(setting)
    assert (admitted(size), ef.get_num_threads()) == (expected, setting)


def test_as_many_threads_as_cores_really_run(threads, monkeypatch):
    monkeypatch.setattr(cores, "available", lambda: 3)
    threads(32)
    meeting, ranks = threading.Barrier(3), []
    run_team(lambda team, rank: (ranks.append(rank), meeting.wait(60)), 32)
    parallel_for(lambda _: meeting.wait(60), range(33), 32)
    assert sorted(ranks) == [0, 1, 2]


def test_the_cores_do_not_change_the_result(threads, monkeypatch):
    a = ef.gallery.matrix("random", 500)
    threads(32)
    monkeypatch.setattr(cores, "available", lambda: 2)
    few = ef.eigh(a)
    monkeypatch.setattr(count, "ALWAYS_FOLLOWED", 32)
    np.testing.assert_array_equal(few.eigenvectors, ef.eigh(a).eigenvectors)
    assert ef.accuracy(few, a).ok

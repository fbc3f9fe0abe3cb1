"""A worker is held off its waker's core only until it runs."""

import os
import sys
import threading

import pytest

from eigenforge._pool import placement, share

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux and two cores"
)


def test_a_thread_loses_one_core_and_gets_it_back():
    allowed = os.sched_getaffinity(0)
    placement.hold_off_this_core([threading.get_native_id()])
    held = os.sched_getaffinity(0)
    placement.set_free()
    assert len(allowed - held) == 1
    assert os.sched_getaffinity(0) == allowed


def test_members_run_with_all_the_cores_of_their_caller():
    meeting, seen = threading.Barrier(2, timeout=30), []

    def member(rank):
        seen.append(os.sched_getaffinity(0))
        meeting.wait()

    for _ in range(5):
        share(member, 2, meeting.abort)
    assert seen == [os.sched_getaffinity(0)] * 10

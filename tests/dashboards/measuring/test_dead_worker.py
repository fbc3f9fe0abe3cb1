"""A worker that has gone by the time it is written to."""

import errno
import io

import eigenforge as ef
from eigenforge import find_call
from eigenforge_dashboard._measuring.cases import gallery_case
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.supervisor import Supervisor


class WindowsPipe(io.RawIOBase):
    def write(self, _):
        raise OSError(errno.EINVAL, "Invalid argument")


def test_it_is_replaced_however_the_system_reports_the_broken_pipe():
    case = gallery_case(find_call("eigvalsh"), "even", 3, "float64")
    (lapack,) = (method for method in ef.methods("eigvalsh") if method.name == "lapack")
    with Supervisor(timeout=60) as supervisor:
        worker = supervisor._worker()
        worker._requests.close()
        worker._requests = WindowsPipe()
        outcome = supervisor.measure(case, lapack, Effort(0, memory=False, history=False))
    assert outcome["status"] == "ok"

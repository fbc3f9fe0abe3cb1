"""A script for other platforms: the first problem of each family, solved and checked."""

import platform
import sys
import time

import eigenforge as ef

# Small, since an emulator takes minutes to compile each method. It is no multiple of a vector.
ORDER = 37


def main():
    print(platform.machine(), platform.python_version(), flush=True)
    ef.set_num_threads(2)
    families, failed = {}, False
    for call in sorted(ef.calls(), key=lambda call: not call.problem.main):
        families.setdefault(call.solve.__module__.rpartition(".")[0], call)
    for call in families.values():
        start = time.perf_counter()
        arguments = call.problem.test_arguments(ef.gallery.matrix("random", ORDER))
        errors = ef.accuracy(call.solve(*arguments), *arguments, problem=call.name)
        print(f"{call.name}: {errors}, {time.perf_counter() - start:.0f} s", flush=True)
        failed |= not errors.ok
    return failed


if __name__ == "__main__":
    sys.exit(main())

"""Performing exercises on all cores, and noting which kernels they use."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from eigenforge._warmup import plans, workers
from eigenforge._warmup.exercises import Exercise, perform
from eigenforge.kernels._jit import kernel
from eigenforge.kernels._jit.kernel import Kernel
from eigenforge.kernels._jit.signatures import Signature
from eigenforge.kernels.compiler import LOWER_LIMITS
from eigenforge.plugin.registry import SCRIPT, find_call, registry

Use = tuple[Kernel, Signature]


class Outcome(NamedTuple):
    used: set[Use]
    failures: list[str]


_reported: set[tuple[Kernel, Signature | str]] = set()


def _perform(exercise: Exercise) -> tuple[str | None, list[tuple[Kernel, Signature | str]]]:
    """Why it failed, if it did, and what this process had not used before."""
    failure = perform(exercise)
    new = {(x, signature) for x in kernel.instances for signature in x.origins} - _reported
    _reported.update(new)
    return failure, list(new)


def _only_here(exercise: Exercise) -> bool:
    """What a script registered does not exist in a new process."""
    method = registry().table.get((find_call(exercise.call).problem.name, exercise.method))
    return method is not None and method.plugin == SCRIPT


def run(
    exercises: Sequence[Exercise], say: Callable[[str], object], settings: dict[str, str]
) -> Outcome:
    """Perform them, and then those for the largest matrices. `say` gets a line for each call."""
    outcome, start, largest = Outcome(set(), []), time.monotonic(), plans.beyond_limits(exercises)
    left = Counter((x.call, x.dtype) for x in exercises)
    total, done = len(exercises) + len(largest), 0

    def note(exercise: Exercise, answer: object) -> None:
        nonlocal done
        failure, used = answer if isinstance(answer, tuple) else (answer, [])
        if failure is not None:
            outcome.failures.append(f"{exercise.call} by {exercise.method!r} failed: {failure}")
        for used_kernel, signature in used:
            if not isinstance(signature, str):
                outcome.used.add((used_kernel, signature))
            elif exercise.breadth != "orders":  # A third party may call a kernel in any way.
                outcome.failures.append(f"{used_kernel!r} cannot be precompiled: {signature}")
        done += 1
        left[exercise.call, exercise.dtype] -= 1
        count = f"[{done}/{total}, {time.monotonic() - start:.0f} s]"
        if left[exercise.call, exercise.dtype] == 0:
            say(f"{count} {exercise.call}, {exercise.dtype}")
        elif done == total:
            say(f"{count} the steps for the largest matrices")
        elif sys.stdout is not None and sys.stdout.isatty():
            print(count, end="\r", flush=True)

    for exercise in filter(_only_here, exercises):
        note(exercise, (perform(exercise), []))
    elsewhere = [x for x in exercises if not _only_here(x)]
    for batch, lowered in (elsewhere, {}), (largest, {LOWER_LIMITS: "1"}):
        for exercise, answer in workers.spread(_perform, batch, settings | lowered):
            note(exercise, answer)
    return outcome

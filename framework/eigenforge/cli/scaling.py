"""`eigenforge scaling`."""

import functools
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from eigenforge.cli import digits
from eigenforge.cli.arguments import (
    AsJson,
    Dtype,
    MatrixSource,
    ProblemName,
    load_matrix,
    matrix_name,
)
from eigenforge.cli.operands import OperandFiles, pose, with_operand_options
from eigenforge.cli.reading import GUESS
from eigenforge.cli.subset import SubsetText, find_part
from eigenforge.files.options import Options
from eigenforge.output import print_json, print_table, printable
from eigenforge.plugin.registry import find_call, registry

MOST_CORES = 1024
CAVEAT = (
    "A projection, not a measurement: each piece was timed on one core of this machine, and waking "
    "and meeting have fixed costs. It does not see memory bandwidth, data moving between caches, "
    "or LAPACK's own threads."
)
_TIMES = {"work": "work", "critical path": "critical_path", "projected time": "projected_time"}


@with_operand_options
def scaling(
    problem: ProblemName,
    matrix: MatrixSource,
    method: Annotated[str, typer.Option(help="A name from `eigenforge methods`.")] = "auto",
    cores: Annotated[
        str, typer.Option(metavar="N,N...", help="The numbers of cores to project for.")
    ] = "2,8,32",
    rounds: Annotated[int, typer.Option(min=1, help="Keep the fastest of so many runs.")] = 3,
    sections: Annotated[int, typer.Option(min=0, help="How many sections to list.")] = 6,
    operands: OperandFiles | None = None,
    dtype: Dtype = None,
    as_json: AsJson = False,
    reading: Options = GUESS,
    subset: SubsetText = None,
    accuracy: digits.AccuracyName = "absolute",
) -> None:
    """Record the work and critical path of a solve, and project its speed-up on more cores."""
    counts = _counts(cores)
    part = find_part(find_call(problem, operands or {}), subset, required=False)
    call, name = part.call, matrix_name(matrix, reading)
    if method != "auto":
        registry().get(call.problem.name, method)
    keywords = digits.accuracy_keywords(call, accuracy)
    a = load_matrix(matrix, dtype, reading)
    arguments = part.arguments(pose(call, a, matrix, name, operands or None))

    from eigenforge._scaling.study import study  # It loads the kernels' machinery.

    solve = functools.partial(call.solve, *arguments, method=method, **keywords)
    found = study(solve, counts, rounds, sections)
    if as_json:
        print_json({"problem": call.name, "method": method, "caveat": CAVEAT, **found})
        return
    print(f"{call.name} of {printable(name)} ({' x '.join(map(str, a.shape))}, {a.dtype})")
    print(f"method: {method}\n{CAVEAT}\n")
    print(f"Times in ms. One thread takes {1e3 * found['one_thread']:.2f}.")
    _print_projections(found["projections"])


def _counts(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(x.isdecimal() and len(x) < 10 and 1 <= int(x) <= MOST_CORES for x in words):
        raise ValueError(
            f"--cores must be numbers from 1 to {MOST_CORES}, such as 8,32, not {text!r}"
        )
    return sorted(set(map(int, words)))


def _print_projections(projections: list[dict[str, Any]]) -> None:
    headers = ["cores", *_TIMES, "projected speed-up", "measured speed-up"]
    rows = [
        [
            row["cores"],
            *_times(row),
            *(_ratio(row[f"{x}_speedup"]) for x in ("projected", "measured")),
        ]
        for row in projections
    ]
    print_table(headers, rows, numeric=headers)
    for row in projections:
        if row["sections"]:
            print(f"\nWhat loses most on {row['cores']} cores:")
            numeric = ["calls", *_TIMES, "lost"]
            print_table([*numeric, "kind", "function"], _section_rows(row["sections"]), numeric)


def _section_rows(sections: list[dict[str, Any]], mark: str = "") -> Iterator[list[object]]:
    for row in sections:
        yield [row["calls"], *_times(row), _ms(row["lost"]), mark + row["kind"], row["name"]]
        yield from _section_rows(row["in_longest_task"], mark + "> ")


def _times(row: dict[str, Any]) -> list[str]:
    return [_ms(row[key]) for key in _TIMES.values()]


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.2f}"


def _ratio(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"

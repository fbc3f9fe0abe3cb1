"""Print our speed-up over NumPy across orders, layouts, threads and dtypes, as Markdown."""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import eigenforge as ef

from .hermitian import hermitian
from .race import normal
from .text import duration, positive, print_head, print_row
from .timing import median_times, threads

CALLS = ["eigh", "eigvalsh", "svd", "svdvals", "eig", "eigvals", "qr", "qr-r", "lstsq"]
DTYPES = {"float32": "f32", "float64": "f64", "complex64": "c64", "complex128": "c128"}
# Each power of two, where rows collide in the cache; its neighbours; and halfway to the next.
ORDERS = sorted(
    {n for k in range(1, 12) for n in (2**k - 1, 2**k, 2**k + 1, 3 * 2 ** (k - 1)) if n > 1}
    | {4000}
)
# Below this order the checks of the input outweigh the work.
_FIRST_JUDGED = 32
# Twice the noise of a shared machine.
_CLIFF = 1.4


class Series(NamedTuple):
    """A column of a table."""

    call: str
    dtype: str
    layout: str
    threads: int

    def heading(self) -> str:
        return f"{DTYPES[self.dtype]} {self.layout}{self.threads}"

    def __str__(self) -> str:
        plural = "s" * (self.threads > 1)
        return f"`{self.call}`, {self.dtype}, {self.layout}, {self.threads} thread{plural}"


class Times(NamedTuple):
    ours: float
    numpy: float

    @property
    def speedup(self) -> float:
        return self.numpy / self.ours


Results = dict[Series, dict[int, Times]]


def _function_name(call: str) -> str:
    return call.removesuffix("-r")


def _arguments(series: Series, n: int) -> tuple[Any, ...]:
    arrays: tuple[Any, ...]
    if series.call in ("eigh", "eigvalsh"):
        arrays = hermitian(n, series.dtype)
    elif series.call == "lstsq":
        arrays = normal(2 * n, n, dtype=series.dtype), normal(2 * n, dtype=series.dtype)
    else:
        arrays = (normal(n, n, dtype=series.dtype),)
    return tuple(np.asarray(a, order=series.layout) for a in arrays)


def _measure(series: Series, n: int, method: str, rounds: int) -> Times:
    name, mode = _function_name(series.call), {"mode": "r"} if series.call == "qr-r" else {}
    for entry in ef.methods(name):
        if entry.name == method and n > (entry.max_order or n):
            raise ValueError(f"{method} is meant for orders up to {entry.max_order}")
    ours = partial(getattr(ef, name), method=method, **mode)
    numpy = partial(getattr(np.linalg, name), **mode)
    arguments = _arguments(series, n)
    with threads(series.threads):
        return Times(*median_times([ours, numpy], arguments, rounds))


def _race(call: str, options: argparse.Namespace) -> Results:
    """Print the table of one call, a row as soon as it is measured."""
    axes = product(options.dtypes, options.layouts, options.threads)
    results: Results = {Series(call, *choice): {} for choice in axes}
    reasons = set()
    print(f"\n## {call}\n")
    print_head(["Order", *(series.heading() for series in results)])
    for n in options.orders:
        for series, times in results.items():
            try:
                times[n] = _measure(series, n, options.method, options.rounds)
            except (
                TypeError,
                ValueError,
            ) as error:  # A named method refuses, or does not converge.
                reasons.add(str(error))
        cells = [f"{times[n].speedup:.2f}" if n in times else "–" for times in results.values()]
        print_row([str(n), *cells])
    for reason in sorted(reasons):
        print(f"\nNot measured: {reason}")
    return results


def losses(results: Results) -> Iterator[str]:
    """A line for each series in which NumPy wins at an order that counts."""
    for series, times in results.items():
        lost = [(n, t.speedup) for n, t in times.items() if n >= _FIRST_JUDGED and t.speedup < 1]
        if lost:
            yield f"{series}: " + ", ".join(f"{n} ({speedup:.2f})" for n, speedup in lost)


def cliffs(results: Results) -> Iterator[str]:
    """A line for each order whose time is far above the power law through its two neighbours."""
    for series, times in results.items():
        orders = sorted(times)
        for below, n, above in zip(orders, orders[1:], orders[2:], strict=False):
            position = math.log(n / below) / math.log(above / below)
            expected = times[below].ours ** (1 - position) * times[above].ours ** position
            if (excess := times[n].ours / expected) > _CLIFF:
                yield (
                    f"{series}: order {n} takes {duration(times[n].ours)}, "
                    f"{excess:.1f} times what {below} and {above} suggest"
                )


def _several(read: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    return lambda text: list(dict.fromkeys(read(word.strip()) for word in text.split(",")))


def _one_of(choices: list[str], word: str) -> str:
    if word not in choices:
        raise argparse.ArgumentTypeError(f"{word!r} is not one of {', '.join(choices)}")
    return word


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.sweep", description=__doc__)
    add = parser.add_argument
    for flag, choices in [("--calls", CALLS), ("--layouts", ["C", "F"]), ("--dtypes", [*DTYPES])]:
        read = _several(partial(_one_of, choices))
        add(flag, type=read, default=choices, metavar="A,B", help=f"of {', '.join(choices)}")
    add("--orders", type=_several(positive), default=ORDERS, metavar="M,N", help="from 2 to 4000")
    add("--max-order", type=positive, default=math.inf, metavar="N", help="leave out larger ones")
    add("--threads", type=_several(positive), default=[1, 2], metavar="M,N", help="1,2 by default")
    add("--rounds", type=positive, default=3, metavar="N", help="samples for each median")
    add("--method", default="auto", metavar="NAME", help="race it on the calls that it serves")
    options = parser.parse_args()
    options.orders = sorted(n for n in options.orders if n <= options.max_order)
    if not options.orders:
        parser.error("--max-order leaves no order")
    options.calls = [call for call in options.calls if _serves(options.method, call)]
    if not options.calls:
        parser.error(f"none of these calls has a method {options.method!r}")
    return options


def _serves(method: str, call: str) -> bool:
    return method in ("auto", *(entry.name for entry in ef.methods(_function_name(call))))


def main() -> None:
    options = _options()
    print(f"Speed-up of `{options.method}` over NumPy. A column is a dtype, a layout and threads.")
    results: Results = {}
    for call in options.calls:
        results |= _race(call, options)
    for title, find in [(f"Below 1, from order {_FIRST_JUDGED} up", losses), ("Cliffs", cliffs)]:
        print(f"\n## {title}\n")
        print("\n".join(f"- {line}" for line in find(results)) or "None.")


if __name__ == "__main__":
    main()

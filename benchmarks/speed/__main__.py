"""Print the speed table as Markdown."""

import argparse
from importlib.util import find_spec

from . import (
    cores,
    digits,
    drop_in,
    factorizations,
    general,
    hermitian,
    indefinite,
    mkl,
    pencils,
    singular,
    small,
    structure,
    subsets,
)
from .race import Outcome, Race, run
from .text import duration, positive, print_head, print_row
from .timing import dgemm_rate, threads

RACES = [
    race
    for rows in (
        hermitian,
        factorizations,
        general,
        singular,
        small,
        structure,
        cores,
        indefinite,
        subsets,
        pencils,
        drop_in,
        digits,
    )
    for race in rows.RACES
]
_HEADINGS = [
    *("Work", "Peer", "Peer's time", "Ours", "Speed-up", "Floor", "Aim", "Memory"),
    *("Over MKL", "Share of dgemm"),
]


def _cells(race: Race, outcome: Outcome, rate: float) -> list[str]:
    share = outcome.rate / rate
    return [
        race.work,
        race.peer,
        duration(outcome.peer),
        duration(outcome.ours),
        f"**{outcome.peer / outcome.ours:.2f}**",
        f"{race.floor:g}",
        f"{race.aim:g}",
        f"{outcome.memory:.1f}",
        "–" if outcome.mkl is None else f"{outcome.mkl / outcome.ours:.2f}",
        f"{share:.1%}" if share < 0.1 else f"{share:.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that contain one of these")
    parser.add_argument("--rounds", type=positive, default=9)
    parser.add_argument("--threads", type=positive, default=2)
    parser.add_argument("--no-targets", action="store_true", help="leave out floors and aims")
    options = parser.parse_args()
    shown = [name for name in _HEADINGS if not (options.no_targets and name in ("Floor", "Aim"))]
    races = [race for race in RACES if any(word in race.work for word in options.words or [""])]
    if not races:
        parser.error(f"no row contains {' or '.join(map(repr, options.words))}")
    no_mkl = mkl.absence()
    with threads(options.threads):
        rate = dgemm_rate(options.rounds)
        print(f"Threads: {options.threads}. dgemm runs at {rate / 1e9:.1f} Gflop/s.", end="")
        print(f" {no_mkl}.\n" if no_mkl else "\n")
        print_head(shown)
        absent = {race.needs for race in races if race.needs and not find_spec(race.needs)}
        for race in (race for race in races if race.needs not in absent):
            outcome = run(race._replace(mkl=None) if no_mkl else race, options.rounds)
            cells = dict(zip(_HEADINGS, _cells(race, outcome, rate), strict=True))
            print_row([cells[name] for name in shown])
    if absent:
        print(f"\nRows that need {' or '.join(sorted(absent))} are left out.")


if __name__ == "__main__":
    main()

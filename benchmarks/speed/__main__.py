"""Print the speed table as Markdown."""

import argparse

from threadpoolctl import threadpool_limits

from . import factorizations, general, hermitian, indefinite, singular
from .race import run

RACES = [
    race
    for rows in (hermitian, factorizations, general, singular, indefinite)
    for race in rows.RACES
]


def _duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that contain one of these")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    print("| Work | Peer | Peer's time | Ours | Speed-up | Floor | Aim | Memory |")
    print("|---|---|---|---|---|---|---|---|")
    for race in RACES:
        if options.words and not any(word in race.work for word in options.words):
            continue
        with threadpool_limits(options.threads):
            ours, peer, memory = run(race, options.rounds)
        cells = [race.work, race.peer, _duration(peer), _duration(ours), f"**{peer / ours:.2f}**"]
        print(
            "|",
            " | ".join([*cells, f"{race.floor:g}", f"{race.aim:g}", f"{memory:.1f}"]),
            "|",
            flush=True,
        )


if __name__ == "__main__":
    main()

"""Fuzz `verify="on-read"`: `python -m tools.fuzz_checked [--seed N] [--count N]`. POSIX only.

Each seed damages a sound store as an accident would, and puts every query to it. Each must give the
sound store's answer or raise FormatError. `fuzz_store` has the damage that checksums cannot show.
"""

import argparse
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tgstore
from tgstore.graph import parts_of
from tools.damage import accident
from tools.fuzz_originals import Original, weighted_originals
from tools.fuzz_store import listed, queries, report, some_view

OUTCOMES = ("refused whole", "refused in part", "answered")


def examine(path: Path, original: Original, seed: int, verify: Any) -> str:
    """One of OUTCOMES, or the fault."""
    rng, sound = random.Random(seed), tgstore.open(original.path)
    arguments = original.arguments(parts_of(sound).properties, rng)
    is_viewed, capacity = rng.random() < 0.3, rng.choice([0, 200, None])
    own_rngs, lists = (random.Random(seed), random.Random(seed)), []
    try:
        for graph, own in zip((tgstore.open(path, verify), sound), own_rngs, strict=True):
            graph = some_view(graph, *arguments, own) if is_viewed else graph
            if capacity is not None:
                parts_of(graph).table.shortcut_capacity = capacity
            lists.append(queries(graph, *arguments, own)[:-1])  # the last may name its file
    except tgstore.FormatError:
        return "refused whole"
    refused = 0
    for number, (query, on_sound) in enumerate(zip(*lists, strict=True)):
        for own in own_rngs:
            own.seed(seed + number)
        try:
            found = listed(query())
        except tgstore.FormatError:
            refused += 1
            continue
        if found != listed(on_sound()):
            return f"a wrong answer to query {number}"
    return "refused in part" if refused else "answered"


def fuzz(first: int, count: int, verify: Any = "on-read") -> Iterator[tuple[int, str]]:
    with tempfile.TemporaryDirectory() as folder:
        weights, path = weighted_originals(Path(folder)), Path(folder, "case.tgs")
        # Damage goes by size, which also favours the files that have many pages.
        shares = [weight * len(original.file) for original, weight in weights.items()]
        for seed in range(first, first + count):
            rng = random.Random(f"damage {seed}")
            (original,) = rng.choices(list(weights), shares)
            path.unlink(missing_ok=True)
            path.write_bytes(accident(original.file, rng))
            yield seed, examine(path, original, seed, verify)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000)
    args = parser.parse_args()
    return report(fuzz(args.seed, args.count), OUTCOMES)


if __name__ == "__main__":
    sys.exit(main())

"""The cost of reading an integer CSV, beside pyarrow's own reader: `python -m bench.reading`.

"Added" is the time to turn the file into the builder's chunks, less the time to do so from arrays.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tgstore.builder.options import parse_memory
from tgstore.external.scratch import Scratch
from tgstore.readers import ReadOptions, read


def read_chunks(data: Any, folder: str) -> int:
    with Scratch(parse_memory("2GB"), folder) as scratch:
        return sum(len(chunk.start) for chunk in read(data, ReadOptions(), scratch).chunks)


def best_seconds(runs: dict[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """The runs take turns, so that a busy moment does not fall on one of them alone."""
    best = dict.fromkeys(runs, float("inf"))
    for _ in range(repeats):
        for name, run in runs.items():
            began = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - began)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    source, target = rng.integers(0, 10**6, (2, args.rows))
    start = rng.integers(0, 10**9, args.rows)
    arrays = source, target, start, start + rng.integers(0, 10**4, args.rows)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "contacts.csv")
        pyarrow.csv.write_csv(pa.table(list(arrays), ["source", "target", "start", "end"]), path)
        seconds = best_seconds(
            {
                "pyarrow.csv.read_csv": lambda: pyarrow.csv.read_csv(path),
                "tgstore, from CSV": lambda: read_chunks(path, folder),
                "tgstore, from arrays": lambda: read_chunks(arrays, folder),
            },
            args.repeats,
        )
    for name, value in seconds.items():
        print(f"{name:<22}{value * 1000:8.0f} ms")
    own, from_text, from_arrays = seconds.values()
    print(f"{'added':<22}{(from_text - from_arrays) / own:8.2f} x pyarrow, {args.rows:,} rows")


if __name__ == "__main__":
    main()

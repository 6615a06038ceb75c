"""The cost of reading an integer CSV, beside pyarrow's own reader: `python -m bench.reading`.

"Added" is the time to turn the file into the builder's chunks, less the time to do so from arrays.
Files with awkward lines are then timed beside a plain file of as many rows, which has the same
columns; each should take at most three times as long.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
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


def awkward_files(rows: int) -> dict[str, bytes]:
    """Each has `rows` awkward lines or fields. The first is the plain one."""
    rng = np.random.default_rng(0)
    header = b"source,target,start,note\n"
    cells = rng.integers(0, [10**6, 10**6, 10**9], (rows, 3)).tolist()
    plain = b"".join(b"%d,%d,%d,a b\n" % tuple(row) for row in cells)
    first = plain[: plain.index(b"\n") + 1]
    return {
        "plain": header + plain,
        "an empty line after each row": header + plain.replace(b"\n", b"\n\n"),
        "only empty lines between two rows": header + first + b"\n" * rows + first,
        "a field of two lines in each row": header + plain.replace(b"a b", b'"a\nb"'),
        "lines that end in CR CR LF": (header + plain).replace(b"\n", b"\r\r\n"),
    }


def time_awkward_files(rows: int, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs: dict[str, Callable[[], Any]] = {}
        for number, (name, content) in enumerate(awkward_files(rows).items()):
            Path(folder, str(number)).write_bytes(content)
            runs[name] = partial(read_chunks, Path(folder, str(number)), folder)
        seconds = best_seconds(runs, repeats)
    for name, value in seconds.items():
        print(f"{name:<34}{value * 1000:6.0f} ms{value / seconds['plain']:6.2f} x plain")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--awkward-rows", type=int, default=1_000_000)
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
    time_awkward_files(args.awkward_rows, args.repeats)


if __name__ == "__main__":
    main()

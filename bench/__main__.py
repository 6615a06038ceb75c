"""python -m bench [EXPERIMENT...]"""

import argparse
import importlib
import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from bench.layouts import LAYOUTS
from bench.peers.loading import PEERS
from bench.queries import QUERIES
from bench.report import Report
from bench.settings import CannotRun, Settings
from bench.shapes import SHAPES
from bench.workloads import LABELLED, REAL_FILES
from tgstore.psi.codecs import CODECS

EXPERIMENTS = {
    "paper": "space, Ψ access and queries for each codec, beside EdgeLog and CET",
    "peers": "each layout's queries, scan, space and build time beside SQLite, DuckDB and Parquet",
    "load": "the peers' files for `peers --reuse`, untimed",
    "compact": "each layout's size against huff-rle-opt, and its Ψ against vbyte-rle",
    "sizes": "whole-file sizes against the paper's, at its numbers of contacts",
    "snapshots": "a late snapshot against an early one",
    "startup": "the commands as whole processes",
    "scale": "build time and memory under a budget, at 10M and 100M contacts",
    "full": "one build of 731M contacts, with its answers checked and timed",
    "cold": "pages read by queries on an uncached file, beside SQLite",
    "remote": "requests, bytes and time of queries on a URL, beside DuckDB on Parquet",
    "datasets": "a build on two Dask workers, and an append against a build of the same rows",
    "dataset_queries": "queries on datasets, and opening a year of appends, against one file",
    "feed": "a year of a log appended day by day, then queries against one file",
    "paths": "reachability beside Raphtory and Reticula",
    "journeys": "journeys against earliest_arrival, and limited waits at a hub",
    "sampling": "neighbour sampling beside a loop of searchsorted",
    "pyg": "TGN's average precision, and time and memory, beside PyTorch Geometric's own loaders",
    "views": "neighbour queries on a view of half the contacts, beside the same on its store",
    "vertices": "vertex attributes one by one, beside SQLite in a batch, and DuckDB by value",
    "vertex_builds": "ten snapshots with titles under a budget, at 5M and 50M rows",
    "attributes": "a vertex's contacts with an attribute beside SQLite, and all in order of time",
    "large": "large answers and totals beside DuckDB, and on two threads against one",
    "small": "degrees, neighbours either way and open windows, against out-neighbours",
    "analysis": "degrees and weighted snapshots beside DuckDB, and a stream in order of time",
}
DEFAULT = ["paper", "peers"]
ALL_QUERIES = [*QUERIES, "scan", "batch", "build", "psi", "space", "both", "hubs"]
ALL_QUERIES += ["cluster", "append", "recent", "open"]
ALL_QUERIES += ["degree", "count", "duration"]
ALL_QUERIES += ["table", "rows"]
ALL_QUERIES += [
    "time",
    "view",
    "all-totals",
    "all-float-totals",
    "some-totals",
    "one-total",
    "edge-weights",
]
ALL_QUERIES += ["touching", "series"]
ALL_QUERIES += ["tgn", "memory"]
ALL_QUERIES += ["integers", "labels"]
ALL_PEERS = [*PEERS, "reticula", "edgelog", "cet", "none"]


def counts(text: str) -> list[int]:
    """'100k,5M' as numbers."""
    units = {"k": "e3", "m": "e6"}
    parts = text.lower().split(",")
    values = [round(float(part[:-1] + units.get(part[-1:], part[-1:]))) for part in parts]
    if min(values) < 1:
        raise ValueError(text)
    return values


def _among(offered: Collection[str]) -> Callable[[str], list[str]]:
    def names(text: str) -> list[str]:
        for name in text.split(","):
            if name not in offered:
                raise argparse.ArgumentTypeError(f"{name!r} is not among {', '.join(offered)}")
        return text.split(",")

    return names


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description="Benchmark tgstore. Lists are separated by commas.",
        epilog="experiments:\n" + "\n".join(f"  {k:<17}{v}" for k, v in EXPERIMENTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("experiments", nargs="*", type=_among(EXPERIMENTS), help=f"default: {' '.join(DEFAULT)}")
    lists = {
        "shapes": [*SHAPES, *LABELLED, *REAL_FILES],
        "layouts": LAYOUTS,
        "queries": ALL_QUERIES,
        "peers": ALL_PEERS,
        "codecs": CODECS,
    }
    for name, offered in lists.items():
        add(f"--{name}", type=_among(offered), default=(), help=", ".join(offered))
    add("--sizes", type=counts, default=(), help="numbers of contacts, such as 100k,5M")
    add("--samples", type=counts, default=(), help="sampling periods of Ψ, for `paper`")
    add("--memory", help="the budget of the streamed builds")
    add("--box", type=float, help="about how many seconds each cell may take")
    add("--rounds", type=int, default=Settings.rounds, help="interleaved rounds (%(default)s)")
    add("--seed", type=int, default=Settings.seed)
    add("--workloads", type=Path, metavar="FILE", help="take make(shape, n, seed) from this file")
    add("--reuse", action="store_true", help="keep the peers' databases from an earlier run")
    add("--before", type=Path, metavar="FILE", help="an earlier peers.json to compare with")
    add("--out", type=Path, default=Path(__file__).parent / "out", help="default: bench/out")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(argv))
    names = [name for group in options.pop("experiments") for name in group] or DEFAULT
    settings = Settings(**options)
    status = 0
    for name in names:
        report = Report(name, settings.out)
        try:
            importlib.import_module(f"bench.experiments.{name}").run(settings, report)
        except CannotRun as reason:
            report.note(f"Not run: {reason}.")
            status = 1
        report.finish()
        status |= bool(report.wrong)
    return status


if __name__ == "__main__":
    sys.exit(main())

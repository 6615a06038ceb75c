"""The pages and time that neighbour queries take on a file of which nothing is cached."""

import mmap
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import tgstore
from bench import pagecache
from bench.queries import graph_call
from bench.settings import CannotRun
from bench.timing import fingerprint

CONTACTS = range(30, 41)
# Each opening answers a first query and some further ones, all for different vertices.
OPENINGS, FURTHER = 7, 20
# Read-ahead goes on after a query returns, and its pages count too.
SETTLE_SECONDS = 0.05
FURTHER_PAGES = "pages, each further"

Opener = Callable[[], AbstractContextManager[Callable]]


def choose_probes(path: Path, query: str, drawn: list[tuple]) -> list[list[tuple]]:
    """For each opening, probes whose vertices have about 35 contacts."""
    role, found = "source" if query == "out" else "target", {}
    with tgstore.open(path) as graph:
        for vertex, instant in drawn:
            if graph.count(**{role: vertex}) in CONTACTS:
                found[vertex] = instant
                if len(found) == OPENINGS * (1 + FURTHER):
                    break
    if len(found) < 2:
        raise CannotRun("too few drawn vertices have about 35 contacts; choose another shape")
    probes, each = list(found.items()), min(1 + FURTHER, len(found))
    return [probes[first : first + each] for first in range(0, len(probes) - each + 1, each)]


@contextmanager
def open_store(path: Path, query: str) -> Iterator[Callable]:
    with tgstore.open(path) as graph:
        yield graph_call(graph, query)


def _pages(path: Path) -> int:
    time.sleep(SETTLE_SECONDS)
    return pagecache.resident_pages(path)


def _one_opening(path: Path, opener: Opener, probes: list[tuple]) -> tuple[dict, list]:
    first, *further = probes
    before, began = pagecache.bytes_read(), time.perf_counter()
    with opener() as ask:
        answers = [ask(*first)]
        row = {"ms, open and first": 1e3 * (time.perf_counter() - began)}
        row["pages, open and first"] = pages = _pages(path)
        fetched = max(pagecache.bytes_read() - before, pages * mmap.PAGESIZE)
        row["MB, open and first"] = fetched / 1e6
        began = time.perf_counter()
        answers += [ask(*probe) for probe in further]
        row["ms, each further"] = 1e3 * (time.perf_counter() - began) / len(further)
        row[FURTHER_PAGES] = (_pages(path) - pages) / len(further)
    return row, list(map(fingerprint, answers))


def measure(path: Path, opener: Opener, openings: list[list[tuple]]) -> tuple[dict, list]:
    """The medians over the openings, and every answer."""
    # The code is warm; only the file is cold.
    _one_opening(path, opener, openings[0])
    rows, answers = [], []
    for probes in openings:
        pagecache.evict(path)
        row, found = _one_opening(path, opener, probes)
        rows.append(row)
        answers += found
    medians = {name: statistics.median_high(row[name] for row in rows) for name in rows[0]}
    most = max(row["MB, open and first"] for row in rows)
    return {"file MB": round(path.stat().st_size / 1e6), **medians, "most MB": most}, answers

"""Fuzz the reading of stores: `python -m tools.fuzz_store [--seed N] [--count N]`. POSIX only.

Each seed damages a sound store and puts every query to it. Nothing but FormatError may come out:
no crash, hang, warning or huge allocation. If the file passes `verify`, nothing at all may be
raised, and the answers must agree with the file's own contacts, and with its ring alone.

Cases run in a worker process. There each section lies between pages that may not be touched, so
a read before it, or more than the permitted 128 bytes after it, is a crash. So is a write past a
query's work array, which is often made tiny so that small files take the paths of large results.
"""

import argparse
import contextlib
import ctypes
import faulthandler
import functools
import io
import mmap
import random
import resource
import signal
import subprocess
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tgstore
from tgstore.cli.inspect import describe
from tgstore.cli.sections import print_section
from tgstore.container.layout import TAIL
from tgstore.container.reader import Container
from tgstore.graph import parts_of, store_of
from tgstore.jit.dialect import modes
from tgstore.kernels.neighbors import neighbors_kernel
from tgstore.paging.unread import Unread
from tgstore.query import sampling, verify, work
from tgstore.query.extent import extent
from tgstore.query.partitions import cut_up, partition
from tgstore.values.attributes.types import NUMBERS
from tools.damage import damage, put_together, take_apart
from tools.fuzz_originals import ROOT, Original, weighted_originals
from tools.little_room import limits

SECONDS_FOR_A_CASE = 300 if modes.current in ("checked", "interpreted") else 30
SPARE_ADDRESS_SPACE = 1 << 30
OUTCOMES = ("refused", "answered", "verified")
_SLOT = 1 << 17
_TIME_ARGUMENTS = "at", "during", "throughout"


def path(query: Any, *arguments: Any, **rules: Any) -> Any:
    try:
        return query(*arguments, **rules)
    except ValueError as error:  # a sound store, too, refuses one that is too long
        if "round a cycle" not in str(error):
            raise
        return "too long"


def queries(g: Any, u: Any, v: Any, a: Any, b: Any, rng: random.Random) -> list[Callable[[], Any]]:
    when = rng.choice([{}, {"at": a}, {"at": a}, {"during": (a, b)}, {"throughout": (a, b)}])
    span = {} if "throughout" in when else when
    filters = rng.choice([(), (u,), (None, v), (u, v)])
    store = store_of(g)
    rules = {"mode": rng.choice(["contact", "trip"]), "max_hops": rng.choice([None, 2])}
    rules |= {"hop_time": 0 if store.properties.time.kind == "datetime" else rng.choice([0, 1])}
    rules |= rng.choice([{}, {"start": a}, {"start": a, "until": b}])
    waits = [None, 0] if store.properties.time.kind == "datetime" else [None, None, 0, 1, 1000]
    rules |= {"max_wait": rng.choice(waits), "stop_at": rng.choice([None, None, [u], [v]])}
    sources, targets = rng.choice([(u, v), ([u, v], [u, v])])
    picks = rng.choice([0, 1, 3, 50]), rng.choice(["recent", "uniform"])
    direction = rng.choice(["out", "in", "both"])
    since = rng.choice([None, a])
    ties = "row" if store.attributes.row_numbers else "store"
    section = rng.choice(["psi", "D", *store.container.sections])
    by = rng.choice(["source", "time"])
    numbers = [name for name, kind in store.attributes.types.items() if kind in (*NUMBERS, "bool")]

    def columns(contacts: Any) -> list[Any]:
        return [contacts[name] for name in ("source", "target", "start", "end", *g.attributes)]

    def neighbors_in_fenced_room() -> Any:
        """A shortcut's own room has no fence."""
        key, window = (
            store.vertices.key(u) or 0,
            parts_of(g).window(*map(when.get, _TIME_ARGUMENTS)),
        )
        return work.run(store, neighbors_kernel.run, (store.ring, key, rng.randrange(2), *window))

    def by_vertex_attribute() -> Any:
        if not g.vertex_attributes:
            return None
        name = rng.choice(g.vertex_attributes)
        values = g.vertex_attribute(name, [u, v]), g.vertex_attribute(name)
        one = [g.vertex_attribute(name, vertex) for vertex in (u, v, u)]
        return values, one, g.vertices(where={name: one[: rng.randint(1, 2)]}, **when)

    kernels = [
        by_vertex_attribute,
        lambda: (u in g, g.vertex_index([u, v])),
        neighbors_in_fenced_room,
        lambda: g.out_neighbors(u, **when),
        lambda: g.in_neighbors(v, **when),
        lambda: g.has_edge(u, v, **when),
        lambda: g.snapshot(**when),
        lambda: g.activated(**span),
        lambda: g.deactivated(**span),
        lambda: g.count(*filters, **when),
        lambda: g.out_neighbors_many([u, v], **when),
        lambda: g.in_neighbors_many([u, v], **when),
        lambda: g.has_edges([u, v], [v, u], **when),
        lambda: path(g.earliest_arrival, sources, **rules),
        lambda: path(g.latest_departure, targets, **rules),
        lambda: path(g.journey, sources, v, rng.choice(["arrival", "hops"]), **rules),
        lambda: path(g.journeys, sources, rng.choice(["arrival", "hops"]), **rules),
        lambda: g.journeys(sources, "duration", **rules | {"max_hops": None, "max_wait": None}),
        lambda: g.sample_neighbors([u, v], b, *picks, direction, since=since, seed=1),
        lambda: [columns(c) for c in g.iter_contacts(*filters, **when, batch_size=500)],
        lambda: g.sample_hops(
            [u, v], b, [picks[0], 2], strategy=picks[1], direction=direction, seed=1, ties=ties
        ),
        lambda: (g.num_contacts, g.num_edges, g.num_vertices, g.lifetime),
        lambda: list(g.iter_snapshot(**when, batch_size=150)),
        lambda: columns(g.contacts(*filters, **when)),
        lambda: (g.vertices(), g.vertices(**when), g.neighbors(u, **when)),
        lambda: g.degree(rng.choice([None, [u, v]]), direction, **when),
        lambda: g.weighted_snapshot(rng.choice(["count", *(("max", n) for n in numbers)]), **when),
        lambda: [columns(c) for c in g.iter_contacts(*filters, **when, order="time")],
        lambda: g.degree(rng.choice([None, [u, v]]), direction, weight="count", **when),
        lambda: (g.count(*filters, at=[a, b, a]), columns(g.contacts(touching=u, **when))),
        lambda: [columns(c) for c in g.iter_contacts(**when, order=by, shard=(1, 3))],
    ]
    # These spend long in Python, so each case takes one.
    printers = [
        lambda: (repr(g), repr(g.contacts(*filters, **when))),
        lambda: describe(store),
        lambda: g.vertex_table().validate(full=True),
        lambda: extent(parts_of(g)),
        lambda: print_section(store, section, rng.random() < 0.5),
        lambda: partition(
            parts_of(g), by, None, next(iter(cut_up(parts_of(g), by, 3).values()), None)
        ),
    ]
    return [*kernels, rng.choice(printers)]


def some_view(g: Any, u: Any, v: Any, a: Any, b: Any, rng: random.Random) -> Any:
    """By time, by vertices, or by some of the values that one of its attributes has."""
    if not g.attributes or rng.random() < 0.3:
        return g.where(**rng.choice([{"during": (a, b)}, {"vertices": [u, v]}, {"targets": [v]}]))
    store, name = store_of(g), rng.choice(g.attributes)
    count = min(g.num_contacts, 5000)
    positions = np.array(rng.sample(range(count), rng.randint(0, count)), np.int64)
    values, valid = store.attributes.take(name, positions)
    return g.where({name: values if valid is None else [*values[valid], None]})


def check_against_own_contacts(g: Any, u: Any, v: Any, a: Any, b: Any) -> None:
    c, time = g.contacts(), store_of(g).properties.time
    start, end = time.to_keys(c.start), time.to_keys(c.end)
    first, last = time.to_keys(np.array([a, b]))
    rows = list(zip(c.source.tolist(), c.target.tolist(), start, end, strict=True))
    assert rows == sorted(rows) and len(rows) == g.num_contacts

    vertices = g.vertices().tolist()
    assert vertices == sorted({*vertices, *c.source.tolist(), *c.target.tolist()})
    assert g.vertex_index(vertices).tolist() == list(range(g.num_vertices))
    for name in g.vertex_attributes if u in g else ():
        assert u in g.vertices(where={name: [g.vertex_attribute(name, u)]}).tolist()

    def edges(chosen: np.ndarray) -> list[list[Any]]:
        return [list(edge) for edge in sorted({rows[row][:2] for row in np.flatnonzero(chosen)})]

    assert g.activated(during=(a, b)).tolist() == edges((first <= start) & (start < last))
    assert g.deactivated(during=(a, b)).tolist() == edges((first <= end) & (end < last))
    for when, chosen in (
        ({"at": a}, (start == first) | (start < first) & (first < end)),
        ({"during": (a, b)}, (start < last) & ((end > first) | (start >= first))),
        ({"throughout": (a, b)}, (start <= first) & (end >= last)),
    ):
        found = edges(chosen)
        assert g.snapshot(**when).tolist() == found and g.count(**when) == chosen.sum()
        found += [] if g.directed else [edge[::-1] for edge in found]
        assert g.out_neighbors(u, **when).tolist() == sorted({y for x, y in found if x == u})
        assert g.in_neighbors(v, **when).tolist() == sorted({x for x, y in found if y == v})
        assert g.has_edge(u, v, **when) == ([u, v] in found)


def listed(answer: Any) -> Any:
    if isinstance(answer, tuple | list):
        return [listed(part) for part in answer]
    return repr(answer.tolist() if hasattr(answer, "tolist") else answer)


def check_against_ring(g: Any, arguments: tuple[Any, Any, Any, Any], seed: float) -> None:
    """Timelines change no answer. Their sections stay, as unknown ones."""
    sections, properties = take_apart(Path(g.path).read_bytes())
    del properties["timelines"]
    with tempfile.NamedTemporaryFile(suffix=".tgs") as file:
        Path(file.name).write_bytes(put_together(sections, properties))
        graphs = g, tgstore.open(file.name)
        both = (queries(graph, *arguments, random.Random(seed))[:-1] for graph in graphs)
        for number, (query, on_the_ring) in enumerate(zip(*both, strict=True)):
            assert listed(query()) == listed(on_the_ring()), f"query {number} differs"


def examine(path: Path, original: Original, rng: random.Random) -> str:
    """One of OUTCOMES, unless the file shows a fault."""
    try:
        g = tgstore.open(path)
    except tgstore.FormatError:
        return "refused"
    allowed: tuple[type[Exception], ...]
    try:
        verify.verify_store(store_of(g))
        outcome, allowed = "verified", ()
    except tgstore.FormatError:
        outcome, allowed = "answered", (tgstore.FormatError,)
    store = store_of(g)
    if store.properties.timelines and rng.random() < 0.5:
        store.ring.most_by_time = 0  # or so few contacts would seldom be scanned
    capacity = rng.choice([0, 7, 200, parts_of(g).table.shortcut_capacity])
    arguments = original.arguments(store.properties, rng)
    asked = g
    if rng.random() < 0.4:
        with contextlib.suppress(*allowed):
            asked = some_view(g, *arguments, rng)
    parts_of(asked).table.shortcut_capacity = capacity
    for query in queries(asked, *arguments, rng):
        with contextlib.suppress(*allowed), contextlib.redirect_stdout(io.StringIO()):
            query()
    if outcome == "verified":
        check_against_own_contacts(asked, *arguments)
        if store.properties.timelines:
            check_against_ring(g, arguments, rng.random())
    return outcome


class Fences:
    """Stands in for `Container.unread`, and gives a copy that lies against an untouchable page."""

    def __init__(self, slots: int = 100) -> None:
        memory = np.frombuffer(mmap.mmap(-1, (2 * slots + 1) * _SLOT), np.uint8)
        protect = ctypes.CDLL(None).mprotect
        protect.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
        for fence in memory.reshape(-1, _SLOT)[::2]:
            assert protect(fence.ctypes.data, _SLOT, 0) == 0
        self._slots, self._true_view = list(memory.reshape(-1, _SLOT)[1::2]), Container.unread
        Container.unread = lambda own, name: Unread(self._view(own, name), own)  # type: ignore

    def reset(self, rng: random.Random, file_size: int = 0) -> None:
        self._views: dict[str, np.ndarray] = {}
        self._at_front, self._filler = rng.random() < 0.25, rng.choice([0, 0x80, 0xFF])
        # A large file in the least room would take so long as to pass for a hang.
        for limit in limits(max(rng.choice([2, 40, 40, 5000]), file_size >> 12)):
            setattr(*limit)
        room = sampling._FIRST_CAPACITY = work.CAPACITY
        words = self._slots[-1].view(np.int64)[-3 * room :]
        work.idle[:] = [words]

    def _view(self, container: Container, name: str) -> np.ndarray:
        if name not in self._views:
            data, slot = self._true_view(container, name)[:], self._slots[len(self._views)]
            at = 0 if self._at_front else (_SLOT - TAIL - len(data)) // 8 * 8
            self._views[name] = slot[at : at + len(data)]
            self._views[name][:] = data
            slot[at + len(data) : at + len(data) + TAIL] = self._filler
        return self._views[name]


def _limit_memory() -> None:
    with contextlib.suppress(OSError):  # only Linux tells
        used = int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE
        resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_ADDRESS_SPACE,) * 2)


def run_cases(seeds: range, path: Path) -> None:
    """Print a line for each seed as it is done. A hang ends the process by its alarm."""
    tgstore.warmup()
    weights = weighted_originals(path.parent)
    fences, report = Fences(), functools.partial(print, flush=True)
    faulthandler.enable()
    warnings.simplefilter("error")
    _limit_memory()
    for seed in seeds:
        signal.alarm(SECONDS_FOR_A_CASE)
        rng = random.Random(seed)
        (original,) = rng.choices(list(weights), list(weights.values()))
        path.unlink(missing_ok=True)
        path.write_bytes(damage(original.file, rng))
        fences.reset(rng, len(original.file))
        try:
            report(examine(path, original, rng))
        except Exception as error:
            places = traceback.extract_tb(error.__traceback__)[-3:]
            report(f"{error!a} at", *(f"{Path(p.filename).name}:{p.lineno}" for p in places))
    signal.alarm(0)


def fuzz(first: int, count: int) -> Iterator[tuple[int, str]]:
    """Each seed with its outcome, or with its fault. A worker that dies is replaced."""
    seed, stop = first, first + count
    with tempfile.TemporaryDirectory() as folder:
        while seed < stop:
            command = [sys.executable, "-m", "tools.fuzz_store", "--worker", f"{folder}/case.tgs"]
            command += ["--seed", str(seed), "--count", str(stop - seed)]
            with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as worker:
                for line in worker.stdout or ():
                    yield seed, line.strip()
                    seed += 1
            if worker.returncode > 0:
                raise RuntimeError("the worker itself failed")
            if worker.returncode:
                yield seed, f"killed by {signal.Signals(-worker.returncode).name}"
                seed += 1


def report(outcomes: Iterator[tuple[int, str]], sound: tuple[str, ...]) -> int:
    """Print each fault with its seed, and then the tally. Returns the exit status."""
    tally: Counter[str] = Counter()
    for seed, outcome in outcomes:
        tally[outcome if outcome in sound else "faults"] += 1
        if outcome not in sound:
            print(f"seed {seed}: {outcome}", flush=True)
    print(", ".join(f"{tally[name]:,} {name}" for name in (*sound, "faults")))
    return int(tally["faults"] > 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--worker", type=Path, metavar="FILE", help="run here, damaging into FILE")
    args = parser.parse_args()
    if args.worker:
        run_cases(range(args.seed, args.seed + args.count), args.worker)
        return 0
    return report(fuzz(args.seed, args.count), OUTCOMES)


if __name__ == "__main__":
    sys.exit(main())

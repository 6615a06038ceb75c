"""The paper's experiments: each codec and sampling period, beside EdgeLog and CET."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import tgstore
from bench import shapes
from bench.baselines.cet import CET
from bench.baselines.edgelog import EdgeLog
from bench.plots import space_against_time
from bench.queries import METHODS, draw, graph_call
from bench.report import Report, say, short
from bench.settings import Settings, build, chosen
from bench.shapes import TITLES, Columns
from bench.timing import fingerprint, in_order, race
from tgstore.graph import store_of
from tgstore.psi.codecs import CODECS

BASELINES = {"edgelog": EdgeLog, "cet": CET}
POINT_QUERIES = ("out", "in", "has_edge", "activated", "deactivated")
# Shares of the lifetime at which the paper takes its snapshots.
INSTANTS = (0, 25, 50, 75, 100)
PSI_BATCH, PSI_CALLS = 4096, 300
BOX = 0.1
SPACE = "bits a contact"


class Structure(NamedTuple):
    family: str
    index: Any
    size: int

    @property
    def is_store(self) -> bool:
        return self.family in CODECS

    def call(self, query: str) -> Callable:
        if self.is_store:
            return graph_call(self.index, query)
        return getattr(self.index, METHODS[query])


def run(settings: Settings, report: Report) -> None:
    plots: dict = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for size in settings.sizes or [1_000_000]:
        for shape in settings.generated(TITLES):
            name = f"{TITLES.get(shape, shape)}, {short(size)}"
            say(name)
            columns = shapes.disjoint(settings.contacts(shape, size))
            with ExitStack() as files:
                structures = _structures(settings, columns, files)
                rows = _Trial(settings, report, name, columns, structures).rows()
            for row, structure in zip(rows, structures.values(), strict=True):
                for measure in row.keys() - {"structure", SPACE, "fewer queries"}:
                    plots[measure][name][structure.family].append((row[SPACE], row[measure]))
            rows.append({"structure": "bit-packed list", SPACE: _packed_bits(columns)})
            report.table(f"{name} ({len(columns.source):,} contacts that do not overlap)", rows)
    for measure, panels in plots.items():
        stem = measure.rsplit(" ", 1)[0].replace("Ψ", "psi").replace(" ", "-").rstrip("%")
        space_against_time(panels, measure, settings.out / f"paper-{stem}.png")
    if plots:
        report.note(f"Plots of space against time: {settings.out / 'paper-*.png'}")


def _packed_bits(columns: Columns) -> float:
    vertex = int(max(columns.source.max(), columns.target.max())).bit_length()
    kept_times = 1 if np.ptp(columns.end) == 0 else 2
    return float(2 * vertex + kept_times * int(columns.end.max()).bit_length())


def _structures(settings: Settings, columns: Columns, files: ExitStack) -> dict[str, Structure]:
    structures = {}
    for codec in chosen(settings.codecs, CODECS):
        fixed = CODECS[codec].FIXED_SAMPLE
        for sample in [16] if fixed else settings.samples or [16, 64, 256]:
            path = settings.file(f"paper-{codec}-{sample}.tgs")
            build(columns, path, codec=codec, sample=sample)
            files.callback(path.unlink)
            graph = files.enter_context(tgstore.open(path))
            graph.preload()
            name = codec if fixed else f"{codec} {sample}"
            structures[name] = Structure(codec, graph, path.stat().st_size)
    for peer in chosen(settings.peers, BASELINES):
        index = BASELINES[peer](columns)
        structures[type(index).__name__] = Structure(type(index).__name__, index, index.size)
    return structures


class _Trial:
    """Every structure on one contact list."""

    def __init__(
        self, settings: Settings, report: Report, name: str, columns: Columns, structures: dict
    ) -> None:
        self._settings, self._report, self._name = settings, report, name
        self._columns, self._structures = columns, structures
        self._stores = {key: store_of(s.index) for key, s in structures.items() if s.is_store}
        self._rows: dict[str, dict[str, Any]] = {
            key: {"structure": key, SPACE: 8 * structure.size / len(columns.source)}
            for key, structure in structures.items()
        }
        self._fewer: dict[str, list[str]] = defaultdict(list)

    def rows(self) -> list[dict[str, Any]]:
        selection = self._settings.queries
        if chosen(selection, ["psi"]):
            self._psi()
        drawn = draw(self._columns, self._settings.seed)
        results = {}
        for query in chosen(selection, POINT_QUERIES):
            if drawn[query]:
                results[query] = self._time(f"{query} µs", self._calls(query), drawn[query], 1e6)
        if chosen(selection, ["snapshot"]):
            first, last = int(self._columns.start.min()), int(self._columns.end.max()) - 1
            for share in INSTANTS:
                instant, query = first + (last - first) * share // 100, f"snapshot {share}%"
                results[query] = self._time(
                    f"{query} ms", self._calls("snapshot"), [(instant,)], 1e3
                )
        if results:
            sizes = ", ".join(f"{query} {size:,.1f}" for query, size in results.items())
            self._report.note(f"Results a query on {self._name}: {sizes}.")
        for key, measures in self._fewer.items():
            self._rows[key]["fewer queries"] = ", ".join(measures)
        return list(self._rows.values())

    def _calls(self, query: str) -> dict[str, Callable]:
        calls = {key: structure.call(query) for key, structure in self._structures.items()}
        # Compile on the first instant, where a snapshot costs least.
        source, target = int(self._columns.source[0]), int(self._columns.target[0])
        vertices = {"out": [source], "in": [target], "has_edge": [source, target]}.get(query, [])
        for call in calls.values():
            call(*vertices, int(self._columns.start.min()))
        return calls

    def _psi(self) -> None:
        from tgstore.query.decoding import psi_at, psi_range

        count = len(self._columns.source)
        batch = min(PSI_BATCH, count)
        rng = np.random.default_rng(self._settings.seed)
        terms = (np.arange(PSI_CALLS) % next(iter(self._stores.values())).properties.terms).tolist()
        firsts = rng.integers(0, count - batch + 1, PSI_CALLS).tolist()
        ranges = [(term, first, first + batch) for term, first in zip(terms, firsts, strict=True)]
        positions = [(term, rng.integers(0, count, batch)) for term in terms]

        for access, read, queries in (
            ("buffered", psi_range, ranges),
            ("random", psi_at, positions),
        ):
            calls = {key: partial(read, store) for key, store in self._stores.items()}
            for call in calls.values():
                call(*queries[0])
            self._time(f"Ψ {access} ns", calls, queries, 1e9 / batch, in_order)

    def _time(
        self, measure: str, calls: dict, queries: list, unit: float, digest: Callable = fingerprint
    ) -> float:
        """Fill one column of the table, and return the mean length of an answer."""
        timings = race(calls, queries, self._settings.box or BOX, self._settings.rounds, digest)
        stores = [timings[key] for key in self._stores]
        shared = stores[0].count(*stores)
        reference = max(timings, key=lambda key: timings[key].count())
        for key, timing in timings.items():
            self._rows[key][measure] = unit * timing.mean(*stores)
            if timing.count(*stores) < shared:
                self._fewer[key].append(f"{measure.split()[0]} {timing.count(*stores)}/{shared}")
            if timing.differences(timings[reference]):
                self._report.wrong_answer(f"{self._name}, {measure}: {key} against {reference}")
        return timings[reference].results()

"""Random appends, removals, deletions and compactions, against a list and against one store."""

import pickle
import random
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pyarrow as pa
from dataset_checks import leftovers, rows_of, rows_of_store
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tgstore
from tgstore import FOREVER
from tgstore.operations.datasets import logs

SEEDS = st.integers(0, 2**32)
VERTICES = [[-1, 0, 7], ["a", "b", "é"]]
LAYERS = ["x", "y", None]
LATE, PRESENT, ABSENT = "too late", "is present", "is absent"


class Model:
    """`contacts` are lists of source, target, start, end, weight, layer and row."""

    def __init__(self, path, rng):
        self.path, self.rng, self.contacts, self.rows, self.now = path, rng, [], 0, 0
        self.vertices, self.keys = rng.choice(VERTICES), set()
        self.directed, self.is_layered = rng.random() < 0.5, rng.random() < 0.5
        options = {"attributes": ["w", "kind"], "layer": "kind" if self.is_layered else None}
        options |= {"optimize": rng.choice([None, "speed", "size"]), "on_invalid": "skip"}
        empty = self._table([], ["start", "end"])
        tgstore.append(empty, path, directed=self.directed, row_numbers=True, **options)

    def _table(self, rows, names):
        vertex = pa.scalar(self.vertices[0]).type
        types = [vertex, vertex, pa.int64(), pa.int64(), pa.int64(), pa.string()]
        columns = [pa.array([row[at] for row in rows], kind) for at, kind in enumerate(types)]
        return pa.table(columns, ["source", "target", *names, "w", "kind"])

    def _append(self, fourth, names, **options):
        """The rows, numbered and with their ends in order; none if the key was taken."""
        rng, pick = self.rng, self.rng.choice
        self.now += rng.randrange(4)
        times = [self.now + rng.randrange(-2, 2) for _ in range(rng.randrange(12))]
        rows = [
            [
                pick(self.vertices),
                pick(self.vertices),
                t,
                fourth(t),
                pick([1, 2, None]),
                pick(LAYERS),
            ]
            for t in times
        ]
        key = pick([None, None, rng.randrange(4)])
        options |= {"key": key, "compact": pick([None, None, True, False])}
        memory = pick(["64KB", "1GB"])
        report = tgstore.append(self._table(rows, names), self.path, memory=memory, **options)
        assert report.repeated == (key in self.keys)
        self.keys |= {key} - {None}
        rows = [] if report.repeated else rows
        for row in rows:
            row[:2] = row[:2] if self.directed else sorted(row[:2])
            row.append(self.rows)
            self.rows += 1
        return rows, report

    def append_contacts(self):
        rows, _ = self._append(lambda t: self.rng.choice([t, t + 2, FOREVER]), ["start", "end"])
        self.contacts += rows

    def append_log(self):
        rows, report = self._append(lambda t: self.rng.choice([1, -1]), ["time", "op"], action="op")
        earlier, outcomes = [list(contact) for contact in self.contacts], Counter()

        def on_edge(contacts, row):
            return [
                c for c in contacts if c[:2] == row[:2] and (c[5] == row[5] or not self.is_layered)
            ]

        for row in sorted(rows, key=lambda row: row[2]):
            time, adds = row[2], row[3] > 0
            present = [c for c in on_edge(self.contacts, row) if c[3] == FOREVER]
            if any(time < c[2] or time < c[3] < FOREVER for c in on_edge(earlier, row)):
                outcomes[LATE] += 1
            elif adds == bool(present):
                outcomes[PRESENT if adds else ABSENT] += 1
            elif adds:
                self.contacts.append([*row[:3], FOREVER, *row[4:]])
            else:
                for contact in present:
                    contact[3] = time
        assert sum(report.skipped.values()) == outcomes.total()
        for cause, count in report.skipped.items():
            assert [count] == [n for words, n in outcomes.items() if words in cause]
        assert report.num_added == len(self.contacts) - len(earlier)
        assert report.num_ended == sum(a != b for a, b in zip(earlier, self.contacts, strict=False))

    def delete(self):
        rng, some = self.rng, self.rng.sample(self.vertices, self.rng.randrange(3))
        time, kinds = self.now - rng.randrange(-2, 6), rng.sample(LAYERS, 2)
        tests = {
            "ended_before": (time, lambda c: c[3] < time),
            "touching": (some[0] if len(some) == 1 else some, lambda c: {*c[:2]} & {*some}),
            "where": ({"kind": kinds}, lambda c: c[5] in kinds),
        }
        tests = {name: tests[name] for name in rng.sample(list(tests), rng.choice([1, 1, 2, 3]))}
        report = tgstore.delete(self.path, **{name: value for name, (value, _) in tests.items()})
        left = [c for c in self.contacts if not all(test(c) for _, test in tests.values())]
        assert report.num_deleted == len(self.contacts) - len(left)
        self.contacts = left

    def compact(self):
        assert tgstore.compact(self.path, part_size=self.rng.choice([1, 9, 99])).num_hidden == 0

    def check(self):
        with tgstore.open(self.path) as g:
            found = [list(row.values()) for row in g.contacts().to_arrow().to_pylist()]
            assert sorted(found, key=lambda c: c[6]) == sorted(self.contacts, key=lambda c: c[6])
            assert g.vertices().tolist() == sorted({v for c in self.contacts for v in c[:2]})
            view = pickle.loads(pickle.dumps(g.where({"w": 1})))
            assert view.num_contacts == sum(c[4] == 1 for c in self.contacts)
            times = [c[2] for c in self.contacts], [c[3] for c in self.contacts]
            assert g.lifetime == ((min(times[0]), max(times[1])) if self.contacts else None)
        assert not leftovers(self.path)
        return [tuple(contact) for contact in found]


@settings(max_examples=12, phases=[Phase.generate])  # a seed does not shrink
@given(SEEDS)
def test_against_a_list(seed):
    with tempfile.TemporaryDirectory() as folder:
        model = Model(Path(folder, "d"), rng := random.Random(seed))
        steps = [model.append_log, model.append_contacts, model.delete, model.compact]
        for step in rng.choices(steps, [5, 2, 2, 1], k=10):
            step()
            found = model.check()
        assert rows_of(model.path) == found
        tgstore.open(model.path, verify=True).close()
        tgstore.merge([model.path], Path(folder, "one.tgs"))
        assert rows_of_store(Path(folder, "one.tgs")) == found


def random_log(rng, directed, has_layers, is_parallel):
    """Rows of vertices, time, change and layer. No two have one time, so any cut is in order."""
    present, vertices = Counter(), rng.choice([["1", "2", "10"], ["a", "b"]])
    for time in range(rng.choice([6, 30, 150])):
        ends, layer = rng.choices(vertices, k=2), rng.choice("xy")
        edge = *(ends if directed else sorted(ends)), has_layers and layer
        adds = not present[edge] or (is_parallel and rng.random() < 0.5)
        present[edge] += 1 if adds else -1
        yield *ends, time + (time > 20 and rng.random() < 0.1) / 2, adds, layer


@settings(max_examples=10, phases=[Phase.generate])
@given(SEEDS, st.booleans(), st.sampled_from(["plain", "layers", "parallel"]))
def test_a_log_in_pieces_is_one_store_of_it(seed, directed, form):
    rng = random.Random(seed)
    rows = list(random_log(rng, directed, form == "layers", form == "parallel"))
    options = {"row_numbers": True, "directed": directed}
    if form == "parallel":
        head, lines = "% asym dynamic\n", [f"{u} {v} {2 * a - 1:+} {t}\n" for u, v, t, a, _ in rows]
    else:
        head = "src,dst,time,action,kind\n"
        lines = [f"{u},{v},{t},{'add' if a else 'remove'},{kind}\n" for u, v, t, a, kind in rows]
        options |= {"layer": "kind"} if form == "layers" else {"attributes": ["kind"]}
    cuts = [0, *sorted(rng.sample(range(1, len(rows)), 3)), len(rows)]
    on_threads = mock.patch.multiple(logs, _EDGES_FOR_A_THREAD=1, _CONTACTS_FOR_THREADS=seed % 40)
    with tempfile.TemporaryDirectory() as name, on_threads:
        paths = [Path(name, f"{at}.txt") for at in range(4)]
        for path, (first, stop) in zip(paths, pairwise(cuts), strict=True):
            path.write_text(head + "".join(rng.sample(lines[first:stop], stop - first)))
        # Without being told, a store takes a log that only adds for events.
        action = None if form == "parallel" else "action"
        tgstore.build(paths, one := Path(name, "one.tgs"), action=action, **options)
        begun = rng.randrange(1, 4)
        tgstore.build_dataset(paths[:begun], dataset := Path(name, "d"), 2, **options)
        for path in paths[begun:]:
            tgstore.append(path, dataset, compact=rng.random() < 0.3, memory="64KB")
        assert rows_of(dataset) == rows_of_store(one)

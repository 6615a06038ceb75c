"""However it was cut, a dataset answers every query as one store of the same rows does."""

import inspect
import io
import pickle
import random
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tgstore
from tgstore.graph import parts_of
from tgstore.operations.export import export
from tools.little_room import give_little_room

VERTICES = {
    "integers": [0, 1, 2, 5, 7],
    "negative": [-4, -1, 0, 3, 2**63 - 1],
    "least": [-(2**63), 1 - 2**63, 0, 3, 4],
    "labels": ["A", "a", "a\0", "b,c", "é日"],
}
TIMES = {
    "int": (lambda t: t - 3, pa.int64()),
    "float": (lambda t: (t - 3) / 10, pa.float64()),
    "datetime": (lambda t: pd.Timestamp(t, unit="s"), pa.timestamp("s")),
    "zoned": (lambda t: pd.Timestamp(t, unit="s", tz="UTC"), pa.timestamp("ms", "Europe/Paris")),
}
ATTRIBUTES = {
    "w": ([0.1, 0.7, 1e17, -3.0], pa.float64()),
    "n": ([1, 2, 2**53 + 1, None], pa.int64()),
    "kind": (["x", "y", "", None], pa.string()),
}
CONDITIONS = [{"kind": ["x", None]}, {"n": [1, 2], "w": [0.1, 0.7, None]}, pc.field("w") < 0.5]


class Case:
    """A dataset and one store of the same random rows, and random arguments for both."""

    def __init__(self, folder, seed, vertices, times, most):
        self.folder, self.rng, self.vertices = folder, random.Random(seed), VERTICES[vertices]
        self.time, self._time_type = TIMES[times]
        rng = self.rng
        options = {"directed": rng.random() < 0.6, "row_numbers": rng.random() < 0.6}
        tables = [self._table(most, at) for at in range(rng.randint(1, 6))]
        for table in tables:
            layout = rng.choice([None, "speed", "size"])
            names = table.column_names[4:]
            tgstore.append(table, folder / "d", attributes=names, optimize=layout, **options)
        whole = pa.concat_tables(tables, promote_options="default")
        tgstore.build(whole, folder / "one.tgs", attributes=whole.column_names[4:], **options)
        self.has_deleted = rng.random() < 0.5
        if self.has_deleted:
            self._delete()
        self.graphs = tgstore.open(folder / "d", verify=True), tgstore.open(folder / "one.tgs")

    def _delete(self):
        """Hidden contacts must not show in any answer. The store is built anew without them."""
        one, vertex = tgstore.open(self.folder / "one.tgs"), self.rng.choice(self.vertices)
        tgstore.delete(self.folder / "d", touching=vertex)
        others = [other for other in self.vertices if other != vertex]
        one.extract(self.folder / "one.tgs.new", vertices=others)
        (self.folder / "one.tgs.new").replace(self.folder / "one.tgs")

    def _table(self, most, at):
        rng = self.rng
        count, first = rng.randint(1, most), rng.choice([0, 0, 2 * at, 9])
        lengths = rng.choice([[0], [2], [None], [0, 1, 1, 3, 9], [0, 1, 2, None]])
        starts = [first + rng.randrange(3) for _ in range(count)]
        ends = [None if (n := rng.choice(lengths)) is None else self.time(t + n) for t in starts]
        some = rng.sample(self.vertices, rng.randint(1, 5))
        columns = {name: rng.choices(some, k=count) for name in ("source", "target")}
        columns["start"] = pa.array(map(self.time, starts), self._time_type)
        columns["end"] = pa.array(ends, self._time_type)
        for name, (values, kind) in ATTRIBUTES.items():
            if rng.random() < 0.6:
                columns[name] = pa.array([values[0], *rng.choices(values, k=count - 1)], kind)
        return pa.table(columns)

    def vertex(self):
        return self.rng.choice([*self.vertices, "?" if self.vertices[0] == "A" else 2**70])

    def instant(self):
        return self.time(self.rng.randrange(-1, 15))

    def when(self, names=("at", "during", "throughout"), count=None):
        def times(low, high):
            found = [self.time(self.rng.randrange(low, high)) for _ in range(count or 1)]
            return found if count else found[0]

        name, middle = self.rng.choice([None, *names]), self.rng.randrange(14)
        if name in (None, "at"):
            return {"at": times(-1, 15)} if name else {}
        return {name: (times(middle - 3, middle), times(middle, middle + 4))}

    def calls(self):
        """For each public name of `Graph`, arguments to try."""
        rng, when, pick = self.rng, self.when, self.rng.choice
        u, v = self.vertex(), self.vertex()
        us, vs = ([self.vertex() for _ in range(6)] for _ in range(2))
        ends, side = pick([(), (), (u,), (None, v), (u, v)]), pick(["out", "in", "both"])
        weight = pick(["count", "duration", (pick(["sum", "min", "max", "mean"]), pick("wn"))])
        sampling = {"direction": side, "ties": pick(["store", "store", "row"])}
        sampling |= {"inclusive": pick([False, True]), "since": pick([None, None, self.instant()])}
        before, size = [self.instant() for _ in us], {"batch_size": rng.randint(1, 9)}
        rules = {"mode": pick(["contact", "trip"]), "max_hops": pick([None, 2])}
        rules |= pick([{}, {"start": self.instant()}, {"stop_at": v}])
        for order in ("source", "time"):
            yield "contacts", ends, when() | {"order": order}
            yield "iter_contacts", ends, when() | size | {"order": order}
        for name in ("out_neighbors", "in_neighbors", "neighbors"):
            yield name, (pick([u, u, u, 0.5]),), when()
        for name in ("out_neighbors_many", "in_neighbors_many"):
            masked = np.ma.array(np.array(us, object), mask=[0, 1, 0, 0, 0, 1])
            yield name, (pick([us, us, masked, u, [0.5] * 6]),), when(count=6)
        for name in ("snapshot", "vertices"):
            yield name, (), when()
        for name in ("activated", "deactivated"):
            yield name, (), when(("at", "during"))
        for name in ("to_networkx", "to_scipy"):
            yield name, (), when() | {"weight": pick([None, weight])}
        for name in ("earliest_arrival", "latest_departure"):
            yield name, (u,), rules
        yield "journey", (u, v, "hops"), rules
        yield "journeys", (u, "hops"), rules
        yield "has_edge", (u, v), when()
        yield "has_edges", (us, vs), when(count=6)
        yield "count", ends, when()
        yield "count", ends, when(count=6)
        yield "contacts", (), when() | {"touching": u}
        yield "degree", (pick([None, u, us]), side), when()
        yield "degree", (pick([None, u, us]), side), when() | {"weight": weight}
        yield "weighted_snapshot", (weight, *ends), when()
        yield "iter_snapshot", (), when() | size
        yield "weighted_snapshot", (weight,), when()
        yield "windows", (pick([2, "2s"]),), {}
        yield "sample_neighbors", (us, before, rng.randrange(6)), sampling
        yield "sample_neighbors", (us, before, 400, "uniform"), sampling
        yield "sample_hops", (us, before, [3, 2], pick(["edge", "seed"])), sampling
        yield "preload", (), {}
        yield "vertex_index", (pick([u, us]),), {}


PROPERTIES = ["num_contacts", "num_vertices", "num_edges", "directed", "attributes", "lifetime"]
PROPERTIES += ["vertex_attributes"]
TESTED_APART = ["path", "close", "where", "extract", "to_dask", "vertex_attribute", "vertex_table"]
TESTED_APART += ["traffic"]


def plain(answer):
    if isinstance(answer, tgstore.Contacts):
        return [(name, plain(answer[name])) for name in answer.to_arrow().column_names]
    if isinstance(answer, np.ndarray):
        return type(answer), answer.dtype, answer.shape, repr(answer.tolist())
    if hasattr(answer, "toarray"):
        return plain(answer.toarray())
    if hasattr(answer, "adjacency"):
        return type(answer), repr(list(answer.edges(data=True)))
    if isinstance(answer, tuple | list) or hasattr(answer, "__next__"):
        return [plain(each) for each in answer]
    return type(answer), answer


def outcome(graph, name, arguments, options):
    try:
        answer = getattr(graph, name)(*arguments, **options)
        if name == "journeys":
            return plain(answer[:2])
        if name == "journey" and answer is not None:  # of equally good ones, any will do
            own = graph.contacts().to_arrow().drop_columns(["source", "target"]).to_pylist()
            legs = answer.to_arrow().drop_columns(["source", "target"]).to_pylist()
            arrival = plain(answer.end[-1:]) if options["mode"] == "trip" else None
            return len(answer), arrival, all(leg in own for leg in legs)
        return plain(answer)
    except (TypeError, ValueError) as error:
        return type(error), str(error)


def check(case, ours, theirs, rounds):
    for name in PROPERTIES:
        assert repr(getattr(ours, name)) == repr(getattr(theirs, name)), name
    for _ in range(rounds):
        for call in case.calls():
            found, expected = (repr(outcome(graph, *call)) for graph in (ours, theirs))
            if case.has_deleted:  # a hidden null still makes its column masked, as in a view
                found, expected = (
                    text.replace("ma.MaskedArray", "ndarray") for text in (found, expected)
                )
            assert found == expected, call


def handed_over(graph, folder, when, vertices, by, partitions):
    report = graph.extract(folder / "out.tgs", vertices=vertices, **when)
    export(parts_of(graph), text := io.BytesIO(), order=by, **when)
    frame = pickle.loads(pickle.dumps(graph.to_dask(by, partitions)))
    return (
        report.notes,
        plain(tgstore.open(folder / "out.tgs", verify=True).contacts()),
        text.getvalue(),
        frame.divisions,
        frame.dtypes.astype(str).to_dict(),
        frame.compute(scheduler="sync").to_csv(),
    )


@settings(max_examples=60, phases=[Phase.generate])  # a seed does not shrink
@given(
    st.integers(0, 2**32),
    st.sampled_from([*VERTICES, "labels"]),
    st.sampled_from(list(TIMES)),
    st.sampled_from([3, 12, 40]),
    st.booleans(),
)
def test_every_query(seed, vertices, times, most, is_cramped):
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        if is_cramped:  # so that small data goes the ways of large
            give_little_room(patch, 3)
        case = Case(Path(name), seed, vertices, times, most)
        ours, theirs = case.graphs
        check(case, ours, theirs, 3)
        if set(ATTRIBUTES) <= set(theirs.attributes):
            for condition in case.rng.sample(CONDITIONS, case.rng.randint(1, 2)):
                ours, theirs = ours.where(condition), theirs.where(condition)
            check(case, ours, theirs, 1)
        if case.rng.random() < 0.4:
            names = case.rng.sample(["vertices", "sources", "targets"], case.rng.randint(0, 2))
            choice = {name: [case.vertex() for _ in range(6)] for name in names}
            choice |= case.when(["during"])
            ours, theirs = ours.where(**choice), theirs.where(**choice)
            check(case, ours, theirs, 1)
        check(case, pickle.loads(pickle.dumps(ours)), theirs, 0)
        chosen = case.rng.choice([None, [case.vertex() for _ in range(4)]])
        arguments = case.when(["during"]), chosen, case.rng.choice(["source", "time"]), most // 3
        found, expected = (handed_over(each, case.folder, *arguments) for each in (ours, theirs))
        unlike = case.has_deleted  # a hidden label is still known, as in a view, and gets no note
        found, expected = (repr(each[unlike:]) for each in (found, expected))
        if case.has_deleted:  # and a hidden null leaves its column nullable
            found, expected = (text.replace("'Int64'", "'int64'") for text in (found, expected))
        assert found == expected


def test_no_public_name_of_a_graph_goes_untried(tmp_path):
    case = Case(tmp_path, 0, "integers", "int", 5)
    calls = list(case.calls())
    public = {name for name, _ in inspect.getmembers(tgstore.Graph) if name[0] != "_"}
    assert public == {*(name for name, _, _ in calls), *PROPERTIES, *TESTED_APART}
    graph = case.graphs[0]
    graph.close()
    assert graph.path == str(tmp_path / "d") and "closed" in repr(graph)
    calls += [("where", ({},), {}), ("to_dask", (), {}), ("extract", (tmp_path / "x.tgs",), {})]
    for name, arguments, options in calls:
        with pytest.raises(tgstore.ClosedError):
            getattr(graph, name)(*arguments, **options)

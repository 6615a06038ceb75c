"""A graph's vertices and their rows, by brute force, and the check of a graph against them."""

import pickle
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import strategies as st

TYPES = {
    "name": (pa.large_string(), ["", "a", "ab", "é", "x" * 40, "007"]),
    "size": (pa.int64(), [0, -3, 9, 2**63 - 1, -(2**63)]),
    "small": (pa.uint8(), [0, 200, 100]),
    "score": (pa.float32(), [0.0, -0.0, 0.5, -2.0, float("inf")]),
    "flag": (pa.bool_(), [False, True]),
    "born": (pa.date32(), [date(1912, 6, 23), date(2024, 2, 29)]),
    "seen": (pa.timestamp("s", "UTC"), [datetime(y, 1, 1, tzinfo=UTC) for y in (1969, 2024)]),
}
NUMBERS = [-(2**63), -2, -1, 0, 1, 2, 3, 5, 1000, 2**63 - 1]
LABELS = ["0", "a", "ab", "b", "c", "é", "z" * 30, "日本"]


class Batch(NamedTuple):
    """Contacts, and the rows of a vertex table with these columns."""

    contacts: list
    names: list
    rows: list

    def data(self, labels):
        kinds = [pa.string() if labels else pa.int64()] * 2 + [pa.int64()] * 3
        names = ["source", "target", "start", "end", "w"]
        return pa.table(
            [pa.array([c[at] for c in self.contacts], k) for at, k in enumerate(kinds)], names=names
        )

    def table(self, labels):
        columns = {"id": pa.array([v for v, _ in self.rows], pa.string() if labels else pa.int64())}
        for name in self.names:
            columns[name] = pa.array([row[name] for _, row in self.rows], TYPES[name][0])
        return pa.table(columns)


@st.composite
def batches(draw, labels):
    vertex, small = st.sampled_from(LABELS if labels else NUMBERS), st.integers(0, 5)
    contacts = draw(
        st.lists(st.tuples(vertex, vertex, small, small, st.integers(0, 1)), max_size=6)
    )
    names = draw(st.lists(st.sampled_from(list(TYPES)), unique=True, max_size=4))
    row = st.fixed_dictionaries({n: st.sampled_from([*TYPES[n][1], None]) for n in names})
    rows = draw(st.lists(st.tuples(vertex, row), max_size=8))
    return Batch([(u, v, t, t + length + 1, w) for u, v, t, length, w in contacts], names, rows)


class Model(NamedTuple):
    contacts: list
    names: list
    rows: dict
    lone: set  # vertices even without a contact

    @classmethod
    def of(cls, *given):
        rows = {vertex: row for batch in given for vertex, row in batch.rows}
        names = list(dict.fromkeys(name for batch in given for name in batch.names))
        return cls([c for batch in given for c in batch.contacts], names, rows, set(rows))

    def keeping(self, test, lone=()):
        return self._replace(contacts=list(filter(test, self.contacts)), lone=set(lone))

    def vertices(self):
        return sorted({vertex for c in self.contacts for vertex in c[:2]} | self.lone)

    def value(self, name, vertex):
        return self.rows.get(vertex, {}).get(name) if vertex in self.vertices() else None


def plain(value):
    if isinstance(value, np.datetime64):
        value = value.item()
    return value.replace(tzinfo=UTC) if isinstance(value, datetime) else value


def check(g, model, labels):
    vertices, asked = model.vertices(), [*(LABELS if labels else NUMBERS), "?" if labels else 77]
    active = model.keeping(lambda c: c[2] <= 3 < c[3]).vertices()
    assert g.vertices().tolist() == vertices and g.num_vertices == len(vertices)
    assert g.vertices(at=3).tolist() == active
    assert g.vertices(during=(None, None)).tolist() == model.keeping(bool).vertices()
    assert [v in g for v in asked] == [v in vertices for v in asked]
    assert g.vertex_index(asked).tolist() == [
        vertices.index(v) if v in vertices else -1 for v in asked
    ]
    out = [len({c[1] for c in model.contacts if c[0] == v}) for v in vertices]
    assert g.degree(None, "out").tolist() == g.to_scipy().sum(axis=1).tolist() == out
    if not labels:
        sample = g.sample_neighbors(asked, 9, 7)
        assert not set(sample.neighbors[~sample.mask].tolist()) & set(vertices)
    for vertex in asked:
        assert g.out_neighbors(vertex).tolist() == sorted(
            {c[1] for c in model.contacts if c[0] == vertex}
        )
    assert list(g.vertex_attributes) == model.names

    def rows(some):
        return [{"vertex": v} | {name: model.value(name, v) for name in model.names} for v in some]

    assert g.vertex_table().to_pylist() == rows(vertices)
    assert pickle.loads(pickle.dumps(g)).vertex_table(asked).to_pylist() == rows(asked)
    nodes = {r.pop("vertex"): {n: x for n, x in r.items() if x is not None} for r in rows(vertices)}
    assert dict(g.to_networkx().nodes(data=True)) == nodes
    for name in model.names:
        values = {vertex: model.value(name, vertex) for vertex in asked}
        assert [plain(g.vertex_attribute(name, v)) for v in asked] == list(values.values())
        assert list(map(plain, g.vertex_attribute(name, asked).tolist())) == list(values.values())
        assert list(map(plain, g.vertex_attribute(name).tolist())) == [values[v] for v in vertices]
        assert g.vertices(where=pc.field(name).is_null()).tolist() == [
            v for v in vertices if values[v] is None
        ]
        if all(value is None for value in values.values()):
            continue  # no value has tried its type
        for wanted in ([TYPES[name][1][0]], [None, *TYPES[name][1][1:]]):
            assert g.vertices(where={name: wanted}).tolist() == [
                v for v in vertices if values[v] in wanted
            ]
            assert g.vertices(where={name: wanted}, at=3).tolist() == [
                v for v in active if values[v] in wanted
            ]
    with pytest.raises(KeyError, match="no vertex attribute 'nope'"):
        g.vertex_attribute("nope", asked[0])
    with pytest.raises(ValueError, match="no vertex attribute 'nope'"):
        g.vertices(where={"nope": 1})

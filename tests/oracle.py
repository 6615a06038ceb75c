"""Every query by brute force, straight from the definitions, and a way to write small stores."""

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.layout import choose_layout
from tgstore.builder.store import write_store
from tgstore.external.scratch import Scratch
from tgstore.values.times import FOREVER, TimeType

NEVER = (FOREVER, np.inf)


def write(
    path, contacts, codec=None, sample=16, directed=True, memory=10**8, floats=False, optimize=None
):
    """Write rows of (source, target, start, end), with row numbers, bypassing the readers."""
    time = TimeType("float" if floats else "int")
    columns = list(zip(*contacts, strict=True)) or [()] * 4
    vertices = [np.array(column, np.int64) for column in columns[:2]]
    times = [time.to_keys(np.array(column, time.dtype)) for column in columns[2:]]
    schema = Schema(time=time, directed=directed, row_numbers=True)
    chunk = ContactChunk(*vertices, *times, rows=np.arange(len(contacts)))
    with Scratch(memory, path.parent) as scratch:
        write_store(path, schema, [chunk], scratch, choose_layout(optimize, codec, sample))
    return path


def rows_of(contacts):
    columns = contacts.source, contacts.target, contacts.start, contacts.end
    return list(zip(*(column.tolist() for column in columns), strict=True))


def pairs_of(edges):
    assert edges.shape == (len(edges), 2)
    return [tuple(edge) for edge in edges.tolist()]


def matches(start, end, at=None, during=None, throughout=None):
    if at is not None:
        return start == at or start < at < end
    if during is not None:
        a, b = during
        return (b is None or start < b) and (a is None or end > a or start >= a)
    if throughout is not None:
        return start <= throughout[0] and end >= throughout[1]
    return True


def within(time, at=None, during=None):
    if at is not None:
        return time == at
    a, b = during or (None, None)
    return (a is None or a <= time) and (b is None or time < b)


class Oracle:
    def __init__(self, contacts, directed=True):
        self.directed = directed
        self.given = [
            (u, v, start, end) if directed or u <= v else (v, u, start, end)
            for u, v, start, end in contacts
        ]
        self.all = sorted(self.given)
        self.touching = {}
        for contact in self.all:
            for vertex in {*contact[:2]}:
                self.touching.setdefault(vertex, []).append(contact)
        self.vertices = sorted(self.touching)

    def contacts(self, source=None, target=None, **when):
        def joins(u, v):
            return source in (None, u) and target in (None, v)

        named = target if source is None else source
        return [
            (u, v, start, end)
            for u, v, start, end in (self.all if named is None else self.touching.get(named, ()))
            if (joins(u, v) or (not self.directed and joins(v, u))) and matches(start, end, **when)
        ]

    def out_neighbors(self, vertex, **when):
        return sorted({v if u == vertex else u for u, v, *_ in self.contacts(vertex, **when)})

    def in_neighbors(self, vertex, **when):
        return sorted({u if v == vertex else v for u, v, *_ in self.contacts(None, vertex, **when)})

    def snapshot(self, **when):
        return sorted({contact[:2] for contact in self.contacts(**when)})

    def activated(self, **when):
        return sorted({(u, v) for u, v, start, _ in self.all if within(start, **when)})

    def deactivated(self, **when):
        return sorted({(u, v) for u, v, _, e in self.all if e not in NEVER and within(e, **when)})


def check_queries(graph, oracle, u, v, when):
    """Hold every query about `u`, `v` and the time arguments `when` to the oracle."""
    assert graph.out_neighbors(u, **when).tolist() == oracle.out_neighbors(u, **when)
    assert graph.in_neighbors(v, **when).tolist() == oracle.in_neighbors(v, **when)
    assert graph.has_edge(u, v, **when) is bool(oracle.contacts(u, v, **when))
    assert pairs_of(graph.snapshot(**when)) == oracle.snapshot(**when)
    if "throughout" not in when:
        assert pairs_of(graph.activated(**when)) == oracle.activated(**when)
        assert pairs_of(graph.deactivated(**when)) == oracle.deactivated(**when)
    for source, target in ((None, None), (u, None), (None, v), (u, v)):
        expected = oracle.contacts(source, target, **when)
        assert rows_of(graph.contacts(source, target, **when)) == expected
        assert graph.count(source, target, **when) == len(expected)

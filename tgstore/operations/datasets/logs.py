"""Appending a log: its removals end contacts of earlier parts.

Such a contact is hidden where it is, and written again, with its end, among the new ones.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.datasets.manifest import Part
from tgstore.external.columns import Chunk, join
from tgstore.external.scratch import Scratch, Spool
from tgstore.index.store import Store
from tgstore.kernels.select import on_edges_kernel
from tgstore.kernels.timelines.contacts import COLUMNS
from tgstore.kernels.timelines.edges import edges_in_timelines
from tgstore.operations.datasets.new_rows import NewRows, as_chunks, columns_of, tally
from tgstore.operations.datasets.revision import Revision
from tgstore.operations.reconcile import Types, converted, to_chunk
from tgstore.parts.parts import Parts
from tgstore.query import select, work
from tgstore.query.contacts import columns_from_keys
from tgstore.readers.change_log import Entry, intervals
from tgstore.readers.edges import EdgeKey
from tgstore.readers.invalid_rows import kept
from tgstore.threads import each, spread, threads_for
from tgstore.values.times import EARLIEST, FOREVER

_EDGES_FOR_A_THREAD, _CONTACTS_FOR_THREADS = 4096, 1 << 21


def paired(
    new: NewRows, spool: Spool, revision: Revision, schema: Schema, scratch: Scratch
) -> tuple[NewRows, Spool]:
    """From the rows of a log to the contacts that they add or end, in the types of `schema`."""
    assert new.log is not None
    survey, changes, places = new.log
    edge = EdgeKey.of_schema(schema, survey.options.layer)
    stored = _StoredContacts(revision, schema, edge, survey.has_parallel_edges, scratch)

    def entries() -> Iterator[Entry]:
        chunks = as_chunks(spool.drain(), schema.row_numbers, revision.old.rows)
        for chunk, (change, lines), place in zip(chunks, changes.drain(), places, strict=True):
            yield converted(chunk, new.types, schema), change, replace(place, numbers=lines)

    skipped = new.skipped if survey.options.on_invalid == "skip" else None
    added = intervals(entries(), scratch, edge, survey, skipped, stored.pair)
    ended = as_chunks(stored.ended.drain(), schema.row_numbers, 0)  # which `added` fills
    contacts = scratch.spool()
    result = replace(new, types=Types(new.types.name, 0, schema, frozenset()), log=None)
    result = tally(result, chain(added, ended), contacts.append)
    return replace(result, ended=stored.ended.rows, first_row=stored.first_row), contacts


class _Found(NamedTuple):
    part: Part
    positions: np.ndarray
    contacts: ContactChunk


class _StoredContacts:
    """`ended` gathers those that were hidden, with their ends. None is from before `first_row`."""

    def __init__(
        self, revision: Revision, schema: Schema, edge: EdgeKey, parallel: bool, scratch: Scratch
    ) -> None:
        self.ended, self.first_row = scratch.spool(), revision.old.rows
        self._revision, self._schema, self._scratch = revision, schema, scratch
        self._edge, self._parallel = edge, parallel

    def pair(
        self, edges: Chunk, time: np.ndarray, change: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `change_log.Earlier`. A removal ends all the open contacts of its edge, or where edges
        may be parallel the oldest. What one call has ended is hidden from the next."""
        if not (found := self._on_edges(edges, int(time.min()))):
            return (none := np.zeros(len(time), bool)), none, none
        keys = [edges, *(self._edge.of(own.contacts) for own in found)]
        edge_of_row, edge_of = np.split(self._edge.numbers(keys, self._scratch), [len(time)])
        start, end = join([[own.contacts.start, own.contacts.end] for own in found])
        latest = np.full(len(time) + len(start), EARLIEST)
        np.maximum.at(latest, edge_of, np.where(end == FOREVER, start, end))
        late = time < latest[edge_of_row]

        waiting = np.flatnonzero(end == FOREVER)
        waiting = waiting[np.lexsort((start[waiting], edge_of[waiting]))]
        needed = np.bincount(edge_of[waiting], minlength=len(latest))  # removals, to end them all
        needed = needed if self._parallel else np.minimum(needed, 1)
        removes = (change < 0) & ~late
        is_present = (_earlier_in_run(edge_of_row, removes) < needed[edge_of_row]) & ~late
        ends = np.flatnonzero(is_present & removes)

        turn = _earlier_in_run(edge_of[waiting], np.full(len(waiting), self._parallel))
        removal = edge_of_row[ends].searchsorted(edge_of[waiting]) + turn
        has_ended = removal < edge_of_row[ends].searchsorted(edge_of[waiting], "right")
        end = np.full(len(end), FOREVER)
        end[waiting[has_ended]] = time[ends[removal[has_ended]]]
        self._end(found, end)
        return late, is_present & ~removes & (not self._parallel), is_present & removes

    def _on_edges(self, edges: Chunk, first_time: int) -> list[_Found]:
        """The contacts of these vertices, in any layer, that have not ended by `first_time`."""
        revision, both = self._revision, EdgeKey(self._schema.directed)
        end_from = first_time + 1 if self._schema.time == revision.old.time else EARLIEST
        [(_, is_new)] = both.in_sorted([edges[:2]])
        vertices = [np.asarray(kept(column, is_new)) for column in edges[:2]]

        def in_part(part: Part) -> _Found | None:
            if not (keys := _keys_on(store := revision.store(part), vertices, end_from)).size:
                return None
            contacts = columns_from_keys(Parts(store), list(keys))
            return _Found(part, keys[-1], to_chunk(contacts, store, self._schema))

        parts = [part for part in revision.parts if part.last_end >= end_from]
        threads = threads_for(len(vertices[0]) // _EDGES_FOR_A_THREAD, None)
        return [found for found in each(in_part, parts, threads) if found]

    def _end(self, found: list[_Found], ends: np.ndarray) -> None:
        for part, positions, contacts in found:
            contacts.end, ends = np.split(ends, [len(positions)])
            if (has_ended := contacts.end != FOREVER).any():
                self._revision.hide(part, positions[has_ended])
                self.ended.append([kept(column, has_ended) for column in columns_of(contacts)])
                self.first_row = min(self.first_row, part.first_row)


def _keys_on(store: Store, vertices: list[np.ndarray], end_from: int) -> np.ndarray:
    """A row each for source, target, start, end and source position."""
    (sources, is_source), (targets, is_target) = map(store.vertices.keys, vertices)
    known, ring = is_source & is_target, store.ring
    sources, targets = sources[known], targets[known]

    def find(rows: slice) -> list[np.ndarray]:
        edges, found = [sources[rows], targets[rows]], []
        if ring.has_timelines:
            is_left = np.empty(len(edges[0]), bool)
            asked = ring, *edges, len(is_left), end_from, is_left
            quick: Any = work.run(store, edges_in_timelines.run, asked, COLUMNS)
            edges, found = [keys[is_left] for keys in edges], [quick.reshape(-1, COLUMNS).T]
        if count := len(edges[0]):
            positions: Any = work.run(store, on_edges_kernel.run, (ring, *edges, count, end_from))
            found.append(np.vstack([select.rows(store, positions), positions]))
        return found

    # A small part is soon in the cache, and then has less work than starting a thread.
    threads = None if store.properties.contacts > _CONTACTS_FOR_THREADS else 1
    found = chain.from_iterable(spread(find, len(sources), threads, _EDGES_FOR_A_THREAD))
    return np.ascontiguousarray(np.hstack([np.empty((COLUMNS, 0), np.int64), *found]))


def _earlier_in_run(runs: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each of the sorted `runs`, how many equal ones before it are `counted`."""
    before = np.cumsum(counted) - counted
    return before - before[runs.searchsorted(runs)]

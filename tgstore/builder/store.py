"""Writes a store from chunks of contacts."""

import json
import os
from collections.abc import Iterable

import numpy as np

from tgstore.builder.attributes import AttributeWriter
from tgstore.builder.checks import check_opens, check_zone
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.labels import number_labels
from tgstore.builder.layout import Layout
from tgstore.builder.progress import Progress
from tgstore.builder.rotations import Rotations
from tgstore.builder.vertex_rows import VertexRows
from tgstore.container.layout import VERTEX_TABLE
from tgstore.container.writer import ContainerWriter
from tgstore.external.scratch import Scratch, require_space
from tgstore.external.sorter import Sorter
from tgstore.index.properties import Properties
from tgstore.index.survey import TimelineSurvey, TimeSurvey
from tgstore.jit.compiler.headroom import load_numba_if_limited
from tgstore.psi.codecs import MOST_SECTIONS

# Bytes for each contact, as typical graphs take them: the store, and two orders of scratch.
_STORE_BYTES = 12
_SCRATCH_BYTES = 28
_ROW_BYTES = 32


def write_store(
    path: str | os.PathLike[str],
    schema: Schema,
    chunks: Iterable[ContactChunk],
    scratch: Scratch,
    layout: Layout,
    progress: Progress | None = None,
    expected_rows: int = 0,
    table: VertexRows | None = None,
) -> Properties:
    """Replace `path` by the new store, or leave it as it was."""
    check_zone(schema.time)
    progress = progress or Progress(False)
    _check_space(path, scratch, layout, expected_rows)
    load_numba_if_limited()  # before the build's threads and arrays take that room
    with ContainerWriter(path, *_head_room(schema, layout, table)) as writer:
        progress.stage("loading", expected_rows or None)
        rows = table.latest(scratch) if table else iter(())
        if schema.labels:
            chunks, rows = number_labels(chunks, scratch, writer, rows)
        contacts, times = Sorter(scratch, keys=4), TimeSurvey(schema.time)
        survey = TimelineSurvey()
        for chunk in chunks:
            _add(chunk, schema, contacts, times)
            if layout.has_timelines and len(chunk.start):
                survey.add(chunk.source, chunk.target, chunk.start, chunk.end)
            progress.advance(len(chunk.start))
        count = contacts.rows
        if not expected_rows:
            _check_space(path, scratch, layout, count)
        attributes = AttributeWriter(schema, scratch, direct=layout.has_timelines)
        timelines = survey.decide() if layout.has_timelines else None
        rotations = Rotations(writer, scratch, progress, times, count, layout, timelines)
        ring = rotations.write(contacts, attributes, schema)
        described, vertex_table = attributes.finish(writer), None
        if table:
            from tgstore.builder.vertex_table import write_vertex_table

            progress.stage("writing vertices", None)
            vertices, vertex_table = write_vertex_table(
                writer, scratch, table, rows, rotations.vertices(), schema.labels
            )
        else:
            vertices = sum(map(len, rotations.vertices()))
        properties = Properties(
            contacts=count,
            vertices=vertices,
            edges=rotations.edges.edges,
            directed=schema.directed,
            labels=schema.labels,
            trimmed=schema.trimmed,
            time=schema.time,
            first_start=times.first_start if count else 0,
            last_end=times.last_end if count else 0,
            longest=times.longest,
            ending=times.ending,
            ends_rise=rotations.edges.ends_rise,
            tag_end_bits=times.tag_end_bits,
            ring=ring,
            attributes=described,
            timelines=timelines,
            vertex_table=vertex_table,
        )
        writer.commit(properties.to_json(), check_opens, VERTEX_TABLE if table else 0)
    progress.close()
    return properties


def _head_room(schema: Schema, layout: Layout, table: VertexRows | None) -> tuple[int, int]:
    """The most sections and the most bytes of properties that the store may have."""
    columns = [*schema.attributes.items(), *(table.attributes.items() if table else ())]
    direct = len(columns) - len(schema.attributes) * (not layout.has_timelines)
    count, extras = len(columns) + schema.row_numbers, layout.has_timelines + bool(table)
    sections = 4 * MOST_SECTIONS + 8 + 2 * count + 3 * direct + 5 * extras
    names = json.dumps([name + (getattr(kind, "tz", None) or "") for name, kind in columns])
    return sections, 1024 + len(names) + 128 * (count + direct + extras)


def _add(chunk: ContactChunk, schema: Schema, contacts: Sorter, times: TimeSurvey) -> None:
    if not len(chunk.start):
        return
    source, target = chunk.source, chunk.target
    if not schema.directed:
        source, target = np.minimum(source, target), np.maximum(source, target)
    rows = [chunk.rows] if schema.row_numbers else []
    times.add(chunk.start, chunk.end)
    contacts.add([source, target, chunk.start, chunk.end, *rows, *chunk.attributes])


def _check_space(
    path: str | os.PathLike[str], scratch: Scratch, layout: Layout, contacts: int
) -> None:
    contacts *= 1 + layout.has_timelines  # they about double both
    folder = os.path.dirname(os.path.realpath(path))
    needed = contacts * _STORE_BYTES
    if contacts * _ROW_BYTES > scratch.spool_room:
        if os.stat(folder).st_dev == os.stat(scratch.directory).st_dev:
            needed += contacts * _SCRATCH_BYTES
        else:
            require_space(scratch.directory, contacts * _SCRATCH_BYTES, "choose another scratch=")
    require_space(folder, needed, "put the output or scratch= on another disk")

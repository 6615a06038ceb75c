"""A vertex table to its sections: a slot for each vertex that has a contact or a row."""

from collections.abc import Iterable

import numpy as np

from tgstore.builder.attributes import checked, type_name
from tgstore.builder.direct import DirectWriter, write_packed
from tgstore.builder.vertex_rows import VertexRows
from tgstore.container.writer import ContainerWriter
from tgstore.external.columns import Chunk
from tgstore.external.merging import merge_streams
from tgstore.external.scratch import Scratch
from tgstore.index.properties import VertexTableProperties
from tgstore.index.vertex_table import COLUMN, KEYS, ROWS
from tgstore.succinct.elias_fano import EliasFanoEncoder


def write_vertex_table(
    writer: ContainerWriter,
    scratch: Scratch,
    table: VertexRows,
    rows: Iterable[Chunk],
    with_contacts: Iterable[np.ndarray],
    has_labels: bool,
) -> tuple[int, VertexTableProperties]:
    """`rows` are the latest of `table`, with keys for vertices. Return the number of vertices."""
    import pyarrow as pa

    types = {name: type_name(name, kind) for name, kind in table.attributes.items()}
    columns = DirectWriter(types, scratch, ordered=True)
    keys, marks = EliasFanoEncoder(scratch.spool), scratch.spool()
    # The vertices come twice in a row of the table, which tells it from a vertex of the contacts.
    streams = [([own] for own in with_contacts), ([chunk[0], *chunk] for chunk in rows)]
    row_count = 0
    for ready in merge_streams(streams, 1, scratch.chunk_bytes, distinct=True):
        vertices = np.sort(np.concatenate([chunk[0] for chunk in ready]), kind="stable")
        vertices = vertices[np.append(True, vertices[1:] != vertices[:-1])]
        has_row = np.zeros(len(vertices), bool)
        if len(ready[-1]) == 1:
            columns.add([pa.nulls(len(vertices), kind) for kind in table.attributes.values()])
        else:
            own, _, *given = ready[-1]
            values = map(checked, types.items(), given)
            has_row[vertices.searchsorted(own)] = True
            places = pa.array(np.cumsum(has_row) - 1, mask=~has_row)
            columns.add([column.take(places) for column in values])
            row_count += len(own)
        table.without_contact += len(vertices) - len(ready[0][0]) * (len(ready[0]) == 1)
        marks.append([has_row])
        if not has_labels:
            keys.add(vertices)
    count = marks.rows
    if not has_labels:
        tapes = keys.finish()
        data = (part for tape in tapes for (part,) in tape.drain())
        writer.add(KEYS, data, sum(tape.rows for tape in tapes))
    write_packed(writer, ROWS, (has_row for (has_row,) in marks.drain()), count, 1)
    return count, VertexTableProperties(row_count, columns.finish(writer, COLUMN))

"""`tgstore.build`: from a contact list in any form to a store."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from tgstore.aliases import Duration, Optimize, Path
from tgstore.builder.layout import choose_layout
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.builder.progress import Progress
from tgstore.container.writer import check_replaceable
from tgstore.operations.report import BuildReport, report_of
from tgstore.operations.workspace import scratch_for
from tgstore.psi.codecs import CodecName
from tgstore.readers import ReadOptions, input_paths, read


def build(
    data: Any,
    path: Path,
    *,
    columns: Sequence[str] | None = None,
    source: str | None = None,
    target: str | None = None,
    start: str | None = None,
    end: str | None = None,
    duration: str | None = None,
    action: str | None = None,
    layer: str | None = None,
    lasts: Duration | None = None,
    coalesce: bool = False,
    directed: bool | None = None,
    target_offset: int = 0,
    attributes: Sequence[str] = (),
    row_numbers: bool = False,
    vertex_table: Any = None,
    vertex_id: str | None = None,
    vertex_columns: Sequence[str] | None = None,
    vertex_attributes: Sequence[str] | Mapping[str, Sequence[str]] | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    time_from: Literal["filename"] | None = None,
    zone: str | None = None,
    trim: bool = True,
    quotes: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    on_invalid: Literal["error", "skip"] = "error",
    optimize: Optimize | None = None,
    codec: CodecName | None = None,
    sample: int = 16,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    progress: bool = False,
) -> BuildReport:
    """Write the contacts in `data` to a store at `path`, which is replaced only on success.

    A contact lasts from its start, included, to its end, excluded. With no end, duration or
    `lasts`, the contacts are events.

    Args:
        data: A file, a folder ("-" is standard input) or a list of them; a tuple of 3 or 4 arrays;
            an (n, 3) or (n, 4) array; a mapping of columns; rows or a cursor; a pandas, Polars,
            Arrow or DuckDB table; or an iterator of any of those.
        path: The store to write.
        columns: A name for each column, in order, with "_" for one to leave out.
        source, target, start, end, duration: The column for that role, where the header does not
            tell. A numeric duration beside datetimes is in seconds.
        action: The column that says whether a row adds or removes its edge, such as up or down.
        layer: An attribute that is part of an edge's identity, in a log and in coalescing.
        lasts: One length for every contact: a number, a timedelta, "20s", "3mo" or "forever". With
            an end and no start, each contact starts that long before its end. "next" ends each at
            the next distinct start in the input, as for snapshots.
        coalesce: Make one contact of those of an edge that overlap or touch.
        directed: By default the graph is directed, unless the input says otherwise.
        target_offset: Added to every target, to keep apart the two sides of a bipartite graph
            that numbers each separately. It must move the targets clear of the sources.
        attributes: Columns of numbers, booleans, datetimes or text to keep with the contacts.
        row_numbers: Keep each contact's input row, from 0, as the attribute "row".
        vertex_table: A table with a row for each vertex, in any form that `data` takes. Of a
            vertex's rows the last wins, and a row without a contact is still a vertex.
        vertex_id: Its column of ids; by default one with a usual name, or else the first.
        vertex_columns: A name for each of its columns, as in `columns`.
        vertex_attributes: Which of them to keep; by default all. Or, in place of a table, a mapping
            from each name to two columns of the contacts: the source's value and the target's.
        time_format: A strptime format for dates whose form is not evident.
        time_unit: Numeric times are Unix times in this unit, such as "s" or "ms", and are stored as
            datetimes.
        duration_unit: The unit of a numeric duration or `lasts`, such as "ms" or "min".
        time_from: "filename" starts each file's rows at the date or number in its name.
        zone: The store's time zone, such as "Europe/Paris". Datetimes that have none are local to
            it; others, and Unix times, keep their instant.
        trim: Take the spaces off both ends of labels.
        quotes: Whether quotes in a text file enclose fields, or are ordinary characters. By
            default they enclose, unless a file that tabs or spaces delimit shows otherwise.
        sheet: The sheet of a workbook, by name or counted from 0.
        encoding: The code page of a text file that is neither UTF-8 nor marked.
        on_invalid: "skip" leaves invalid rows out, and counts them by cause in the report.
        optimize: "speed" adds timelines, which take up to twice the space; "size" makes the file
            about a third smaller. The default lies between them.
        codec, sample: How Ψ is compressed; by default, as suits `optimize`.
        memory: The working memory, in bytes or as "500MB"; the rest goes to `scratch`. The
            default shrinks to fit a container's limit.
        scratch: A folder for temporary files; by default that of `path`.
        progress: Show a progress bar on standard error.

    Returns:
        What was written, and how the input was read. Print it to check that reading.

    Raises:
        InputError: The data or an option cannot be used. It names the place and the mend.

    Example:
        >>> tgstore.build({"source": [1, 2], "target": [2, 3], "time": [10, 20]}, "g.tgs").kind
        'directed events'
    """
    options = ReadOptions(
        columns=columns,
        source=source,
        target=target,
        start=start,
        end=end,
        duration=duration,
        action=action,
        layer=layer,
        lasts=lasts,
        coalesce=coalesce,
        directed=directed,
        target_offset=target_offset,
        attributes=attributes,
        row_numbers=row_numbers,
        time_format=time_format,
        time_unit=time_unit,
        duration_unit=duration_unit,
        time_from=time_from,
        zone=zone,
        trim=trim,
        quotes=quotes,
        sheet=sheet,
        on_invalid=on_invalid,
        encoding=encoding,
        vertex_id=vertex_id,
        vertex_columns=vertex_columns,
        vertex_attributes=vertex_attributes,
    )
    options.check_vertex_table(vertex_table)
    path = os.fsdecode(path)
    layout = choose_layout(optimize, codec, sample)
    check_replaceable(path, input_paths(data) + input_paths(vertex_table))
    bar = Progress(progress)
    try:
        with scratch_for(path, memory, scratch) as space:
            bar.stage("reading", None)
            reading = read(data, options, space, bar.advance, vertex_table=vertex_table)
            # Only now, so that bad input is refused without waiting for numba.
            from tgstore.builder.store import write_store

            schema, table = reading.schema, reading.vertex_rows
            properties = write_store(
                path, schema, reading.chunks, space, layout, bar, reading.rows, table
            )
    finally:
        bar.close()
    return report_of(
        path,
        properties,
        schema,
        reading.unended,
        reading.notes,
        reading.roles,
        reading.skipped,
        table,
    )

"""`tgstore.build`: from a contact list in any form to a store."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from tgstore.builder.chunks import Schema
from tgstore.builder.options import check_codec, parse_memory
from tgstore.builder.progress import Progress
from tgstore.builder.scratch import Scratch
from tgstore.container.writer import Path, check_replaceable
from tgstore.errors import InputError
from tgstore.readers import ReadOptions, input_paths, read
from tgstore.readers.options import option

if TYPE_CHECKING:
    from tgstore.query.summary import Summary


@dataclass(frozen=True)
class BuildReport:
    """What a build wrote, and how it read its input. Print it to check that reading."""

    path: str
    num_contacts: int
    num_vertices: int
    num_edges: int
    file_size: int
    """In bytes."""
    roles: dict[str, str]
    """The column of each role, such as `{"source": "src", "target": "dst", "start": "ts"}`."""
    attributes: dict[str, str]
    """The type of each attribute."""
    vertex_type: str
    time_type: str
    kind: str
    directed: bool
    skipped: dict[str, int]
    """The number of rows left out, by cause."""
    unended: int
    """The number of contacts that have not ended."""
    notes: tuple[str, ...]

    def __str__(self) -> str:
        size = f"{self.file_size:,} bytes"
        if self.num_contacts:
            size += f", {8 * self.file_size / self.num_contacts:,.1f} bits a contact"
        rows = [
            ("contacts", f"{self.num_contacts:,}"),
            ("vertices", f"{self.num_vertices:,} ({self.vertex_type})"),
            ("edges", f"{self.num_edges:,}"),
            ("graph", self.kind),
            ("time", self.time_type),
            ("columns", ", ".join(f"{role} = {name}" for role, name in self.roles.items())),
            ("attributes", ", ".join(f"{name} ({kind})" for name, kind in self.attributes.items())),
            ("not ended", f"{self.unended:,}" if self.unended else ""),
            *(("skipped", f"{count:,}: {cause}") for cause, count in self.skipped.items()),
            *(("note", note) for note in self.notes),
        ]
        lines = [f"{self.path}: {size}"] + [f"  {name:<11}{text}" for name, text in rows if text]
        return "\n".join("".join(map(_printable, line)) for line in lines)


def _printable(character: str) -> str:
    return character if character.isprintable() else ascii(character)[1:-1]


def build(
    data: Any,
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    source: str | None = None,
    target: str | None = None,
    start: str | None = None,
    end: str | None = None,
    duration: str | None = None,
    lasts: Any = None,
    directed: bool | None = None,
    target_offset: int = 0,
    attributes: Sequence[str] = (),
    row_numbers: bool = False,
    time_format: str | None = None,
    encoding: str | None = None,
    on_invalid: Literal["error", "skip"] = "error",
    codec: str = "vbyte-rle",
    sample: int = 16,
    memory: int | str = "2GB",
    scratch: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> BuildReport:
    """Write the contacts in `data` to a store at `path`, which is replaced only on success.

    With no end, duration or `lasts`, the contacts are events.

    Args:
        data: A path ("-" is standard input) or a list of paths; a tuple of 3 or 4 arrays; an
            (n, 3) or (n, 4) array; a mapping of columns; a pandas, Polars, Arrow or DuckDB table;
            or an iterator of any of those.
        columns: A name for each column, in order, with "_" for one to leave out.
        source, target, start, end, duration: The column for that role, where the header does not
            tell. A numeric duration beside datetimes is in seconds.
        lasts: One length for every contact: a number, a timedelta, "20s" or "forever".
        directed: By default the graph is directed, unless a KONECT header says otherwise.
        target_offset: Added to every target, to keep apart the two sides of a bipartite graph
            that numbers each separately. It must move the targets clear of the sources.
        attributes: Numeric, boolean or text columns to keep with the contacts.
        row_numbers: Keep each contact's input row, from 0, as the attribute "row".
        time_format: A strptime format for dates whose form is not evident.
        encoding: The code page of a text file that is neither UTF-8 nor marked.
        on_invalid: "skip" leaves invalid rows out, and counts them by cause in the report.
        codec, sample: How the index is compressed.
        memory: The working memory, in bytes or as "500MB"; the rest goes to `scratch`.
        scratch: A folder for temporary files; by default that of `path`.
        progress: Show a progress bar on standard error.

    Raises:
        InputError: The data or an option cannot be used. It names the place and the mend.
    """
    options = ReadOptions(
        columns=columns,
        source=source,
        target=target,
        start=start,
        end=end,
        duration=duration,
        lasts=lasts,
        directed=directed,
        target_offset=target_offset,
        attributes=attributes,
        row_numbers=row_numbers,
        time_format=time_format,
        on_invalid=on_invalid,
        encoding=encoding,
    )
    path = os.fsdecode(path)
    check_codec(codec, sample)
    check_replaceable(path, input_paths(data))
    bar = Progress(progress)
    try:
        with scratch_for(path, memory, scratch) as space:
            bar.stage("reading", None)
            reading = read(data, options, space, bar.advance)
            # Only now, so that bad input is refused without waiting for numba.
            from tgstore.builder.store import write_store

            schema = reading.schema
            summary = write_store(
                path, schema, reading.chunks, space, codec, sample, bar, reading.rows
            )
    finally:
        bar.close()
    return report_of(
        path, summary, schema, reading.unended, reading.notes, reading.roles, reading.skipped
    )


def scratch_for(path: Path, memory: int | str, scratch: Path | None) -> Scratch:
    folder = os.path.dirname(os.path.realpath(path)) if scratch is None else os.fsdecode(scratch)
    if not os.path.isdir(folder):
        raise InputError(f"there is no folder {folder}, given in {option('scratch')}", value=folder)
    return Scratch(parse_memory(memory), folder)


def report_of(
    path: str,
    summary: "Summary",
    schema: Schema,
    unended: int,
    notes: list[str],
    roles: dict[str, str] | None = None,
    skipped: dict[str, int] | None = None,
) -> BuildReport:
    return BuildReport(
        path=path,
        num_contacts=summary.contacts,
        num_vertices=summary.vertices,
        num_edges=summary.edges,
        file_size=os.path.getsize(path),
        roles=dict(roles or {}),
        attributes={c["name"]: c["type"] for c in summary.attributes[: len(schema.attributes)]},
        vertex_type="string" if summary.labels else "int64",
        time_type=summary.time.describe(),
        kind=summary.kind,
        directed=summary.directed,
        skipped=dict(skipped or {}),
        unended=unended,
        notes=tuple(notes),
    )

"""What the calls that write a store return."""

import os
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from tgstore.builder.chunks import Schema
from tgstore.builder.vertex_rows import VertexRows
from tgstore.index.properties import Properties
from tgstore.interop.escaping import escape
from tgstore.readers.options import option


@dataclass(frozen=True)
class BuildReport:
    """What a build wrote, and how it read its input. Print it to check that reading."""

    path: str
    """The store."""
    num_contacts: int
    """As on the opened graph."""
    num_vertices: int
    """As on the opened graph."""
    num_edges: int
    """As on the opened graph."""
    file_size: int
    """In bytes."""
    roles: dict[str, str]
    """The column of each role, such as `{"source": "src", "target": "dst", "start": "ts"}`."""
    attributes: dict[str, str]
    """The type of each attribute."""
    vertex_type: str
    """Either "int64" or "string"."""
    time_type: str
    """Such as "int64" or "datetime64[s, UTC]"."""
    kind: str
    """Such as "directed events"."""
    directed: bool
    """Whether edges have a direction."""
    skipped: dict[str, int]
    """The number of rows left out, by cause."""
    unended: int
    """The number of contacts that have not ended."""
    notes: tuple[str, ...]
    """Whatever else was decided or passed over."""
    vertex_attributes: dict[str, str] = field(default_factory=dict)
    """The type of each vertex attribute."""
    vertices_without_row: int = 0
    """With a vertex table, the number of vertices that it lacks."""
    rows_without_contact: int = 0
    """The number of vertices that only the vertex table has."""
    disputed_vertices: int = 0
    """The number of vertices whose rows differed. The last one won."""

    def __str__(self) -> str:
        size = f"{self.file_size:,} bytes"
        if self.num_contacts:
            size += f", {8 * self.file_size / self.num_contacts:,.1f} bits a contact"
        rows = [
            ("contacts", f"{self.num_contacts:,}"),
            ("vertices", f"{self.num_vertices:,} ({self.vertex_type})"),
            ("edges", f"{self.num_edges:,}"),
            ("graph", self.kind),
        ]
        return tabulated(f"{self.path}: {size}", rows + reading_rows(self))


def reading_rows(report: Any) -> list[tuple[str, str]]:
    """What the reports of a store and of a dataset both say of how the input was read."""
    vertex_counts = {
        "without a row": report.vertices_without_row,
        "with a row but no contact": report.rows_without_contact,
        "with rows that differ, of which the last is kept": report.disputed_vertices,
    }
    return [
        ("time", report.time_type),
        ("columns", ", ".join(f"{role} = {name}" for role, name in report.roles.items())),
        ("attributes", _typed(report.attributes)),
        ("by vertex", _typed(report.vertex_attributes)),
        *(
            ("table", f"{count:,} {'vertex' if count == 1 else 'vertices'} {what}")
            for what, count in vertex_counts.items()
            if count
        ),
        ("not ended", f"{report.unended:,}" if report.unended else ""),
        *(("skipped", f"{count:,}: {cause}") for cause, count in report.skipped.items()),
        *(("note", note) for note in report.notes),
    ]


def _typed(types: dict[str, str]) -> str:
    return ", ".join(f"{name} ({kind})" for name, kind in types.items())


def tabulated(title: str, rows: list[tuple[str, str]]) -> str:
    lines = [title] + [f"  {name:<11}{text}" for name, text in rows if text]
    return "\n".join(escape(line, invisible=True) for line in lines)


def report_of(
    path: str,
    properties: Properties,
    schema: Schema,
    unended: int,
    notes: list[str],
    roles: dict[str, str] | None = None,
    skipped: dict[str, int] | None = None,
    table: VertexRows | None = None,
) -> BuildReport:
    report = BuildReport(
        path=path,
        num_contacts=properties.contacts,
        num_vertices=properties.vertices,
        num_edges=properties.edges,
        file_size=os.path.getsize(path),
        roles=dict(roles or {}),
        attributes={c["name"]: c["type"] for c in properties.attributes[: len(schema.attributes)]},
        vertex_type="string" if properties.labels else "int64",
        time_type=properties.time.describe(),
        kind=properties.kind,
        directed=properties.directed,
        skipped=dict(skipped or {}),
        unended=unended,
        notes=tuple(notes),
    )
    if table is None or (own := properties.vertex_table) is None:
        return report
    without_row = properties.vertices - own.rows
    return replace(
        report,
        notes=(*notes, *mismatch_notes(own.rows, table.without_contact, without_row)),
        vertex_attributes={column["name"]: column["type"] for column in own.attributes},
        vertices_without_row=without_row,
        rows_without_contact=table.without_contact,
        disputed_vertices=table.disputed,
    )


def mismatch_notes(rows: int, without_contact: int, without_row: int) -> list[str]:
    if not (without_row and 0 < rows == without_contact):
        return []
    note = (
        "the vertex table and the contacts share no id; check how each writes them, or choose "
        f"the table's column with {option('vertex_id')}"
    )
    warnings.warn(note, stacklevel=4)
    return [note]

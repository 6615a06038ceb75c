"""What the calls that write a store return."""

import os
from dataclasses import dataclass
from typing import Any

from tgstore.builder.chunks import Schema
from tgstore.index.properties import Properties
from tgstore.interop.escaping import escape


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
        ]
        return tabulated(f"{self.path}: {size}", rows + reading_rows(self))


def reading_rows(report: Any) -> list[tuple[str, str]]:
    """What the reports of a store and of a dataset both say of how the input was read."""
    return [
        ("time", report.time_type),
        ("columns", ", ".join(f"{role} = {name}" for role, name in report.roles.items())),
        ("attributes", ", ".join(f"{name} ({kind})" for name, kind in report.attributes.items())),
        ("not ended", f"{report.unended:,}" if report.unended else ""),
        *(("skipped", f"{count:,}: {cause}") for cause, count in report.skipped.items()),
        *(("note", note) for note in report.notes),
    ]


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
) -> BuildReport:
    return BuildReport(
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

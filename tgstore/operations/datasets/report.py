"""What the calls that write a dataset return."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from tgstore.datasets.manifest import Manifest
from tgstore.operations.datasets.new_rows import NewRows
from tgstore.operations.report import reading_rows, tabulated

_MOST_NOTES = 20  # each of thousands of files may have its own


@dataclass(frozen=True)
class DatasetReport:
    """A dataset after a change, and how the new rows were read. Print it to check that reading."""

    path: str
    """The dataset's folder."""
    num_contacts: int
    """In the whole dataset."""
    num_added: int
    """The number of contacts that this call added."""
    num_parts: int
    """The number of its parts."""
    file_size: int
    """Of all its files, in bytes."""
    roles: dict[str, str]
    """The column of each role in the new rows."""
    attributes: dict[str, str]
    """The type of each attribute."""
    vertex_type: str
    """Either "int64" or "string"."""
    time_type: str
    """Such as "int64" or "datetime64[s, UTC]"."""
    directed: bool
    """Whether edges have a direction."""
    skipped: dict[str, int]
    """The number of new rows left out, by cause."""
    unended: int
    """The number of new contacts that have not ended."""
    notes: tuple[str, ...]
    """Whatever else was decided or passed over."""
    num_ended: int = 0
    """The number of earlier contacts that this call ended."""
    num_deleted: int = 0
    """The number of contacts that this call deleted."""
    num_hidden: int = 0
    """The number of deleted or replaced contacts that are still on disk, until `compact`."""
    repeated: bool = False
    """Whether an append with the same key had landed, so that this one changed nothing."""
    vertex_attributes: dict[str, str] = field(default_factory=dict)
    """Given vertex rows, the type of each vertex attribute."""
    vertices_without_row: int = 0
    """Given a vertex table, the number of vertices in the new parts that have no row."""
    rows_without_contact: int = 0
    """The number of new vertex rows whose vertex has no contact in the dataset."""
    disputed_vertices: int = 0
    """The number of vertices whose new rows differed. The last one won."""

    def __str__(self) -> str:
        parts = f"{self.num_parts:,} part{'s' * (self.num_parts != 1)}"
        rows = [
            ("added", f"{self.num_added:,}" if self.roles else ""),
            ("ended", f"{self.num_ended:,} earlier" if self.num_ended else ""),
            ("deleted", f"{self.num_deleted:,}" if self.num_deleted else ""),
            ("contacts", f"{self.num_contacts:,}"),
            ("hidden", f"{self.num_hidden:,}, on disk until compacted" if self.num_hidden else ""),
            ("vertices", self.vertex_type),
            ("graph", "directed" if self.directed else "undirected"),
        ]
        return tabulated(
            f"{self.path}: {self.file_size:,} bytes in {parts}", rows + reading_rows(self)
        )


def report_of(
    path: str,
    manifest: Manifest,
    new: Sequence[NewRows] = (),
    notes: Sequence[str] = (),
    **more: Any,
) -> DatasetReport:
    read = list(dict.fromkeys(note for each in new for note in (*each.warnings, *each.notes)))
    if len(read) > _MOST_NOTES:
        read[_MOST_NOTES:] = [f"and {len(read) - _MOST_NOTES:,} more notes"]
    return DatasetReport(
        path=path,
        num_contacts=manifest.contacts,
        num_added=sum(each.types.contacts - each.ended for each in new),
        num_parts=len(manifest.parts),
        file_size=manifest.size,
        roles=next((each.roles for each in new if each.roles), {}),
        attributes={attribute.name: attribute.type for attribute in manifest.attributes},
        vertex_type="string" if manifest.labels else "int64",
        time_type=manifest.time.describe(),
        directed=manifest.directed,
        skipped=dict(sum((each.skipped for each in new), Counter())),
        unended=sum(each.unended for each in new),
        notes=(*read, *notes),
        num_ended=sum(each.ended for each in new),
        num_hidden=manifest.hidden,
        **more,
    )

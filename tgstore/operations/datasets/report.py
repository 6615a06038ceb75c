"""What the calls that write a dataset return."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from tgstore.datasets.manifest import Manifest
from tgstore.operations.datasets.new_rows import NewRows
from tgstore.operations.report import reading_rows, tabulated

_MOST_NOTES = 20  # each of thousands of files may have its own


@dataclass(frozen=True)
class DatasetReport:
    """A dataset after a change, and how the new rows were read. Print it to check that reading."""

    path: str
    num_contacts: int
    """In the whole dataset."""
    num_added: int
    """The number of contacts that this call added."""
    num_parts: int
    file_size: int
    """Of all the parts, in bytes."""
    roles: dict[str, str]
    """The column of each role in the new rows."""
    attributes: dict[str, str]
    """The type of each attribute."""
    vertex_type: str
    time_type: str
    directed: bool
    skipped: dict[str, int]
    """The number of new rows left out, by cause."""
    unended: int
    """The number of new contacts that have not ended."""
    notes: tuple[str, ...]

    def __str__(self) -> str:
        parts = f"{self.num_parts:,} part{'s' * (self.num_parts != 1)}"
        rows = [
            ("added", f"{self.num_added:,}" if self.roles else ""),
            ("contacts", f"{self.num_contacts:,}"),
            ("vertices", self.vertex_type),
            ("graph", "directed" if self.directed else "undirected"),
        ]
        return tabulated(
            f"{self.path}: {self.file_size:,} bytes in {parts}", rows + reading_rows(self)
        )


def report_of(
    path: str, manifest: Manifest, new: Sequence[NewRows] = (), notes: Sequence[str] = ()
) -> DatasetReport:
    read = list(dict.fromkeys(note for each in new for note in each.notes))
    if len(read) > _MOST_NOTES:
        read[_MOST_NOTES:] = [f"and {len(read) - _MOST_NOTES:,} more notes"]
    return DatasetReport(
        path=path,
        num_contacts=manifest.contacts,
        num_added=sum(each.types.contacts for each in new),
        num_parts=len(manifest.parts),
        file_size=sum(part.size for part in manifest.parts),
        roles=next((each.roles for each in new if each.roles), {}),
        attributes={attribute.name: attribute.type for attribute in manifest.attributes},
        vertex_type="string" if manifest.labels else "int64",
        time_type=manifest.time.describe(),
        directed=manifest.directed,
        skipped=dict(sum((each.skipped for each in new), Counter())),
        unended=sum(each.unended for each in new),
        notes=(*read, *notes),
    )

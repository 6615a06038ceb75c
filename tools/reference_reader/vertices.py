"""vertices.md"""

from typing import Any

from tools.reference_reader.arrays import elias_fano, packed
from tools.reference_reader.rules import require
from tools.reference_reader.values import read_direct


def read_vertex_table(
    sections: dict[str, bytes], properties: dict[str, Any], with_contacts: set[int]
) -> list[list]:
    """The keys of all vertices, whether each has a row, and then each attribute."""
    count, table = properties["vertices"], properties["vertex_table"]
    keys = (
        list(range(count)) if properties["labels"] else elias_fano(sections["vertex.keys"], count)
    )
    marks = packed(sections["vertex.rows"], count, 1)
    with_rows = {key for key, mark in zip(keys, marks, strict=True) if mark}
    require(keys == sorted(with_contacts | with_rows), "the vertices of a table")
    require(len(with_rows) == table["rows"], "the number of rows")
    columns = [
        read_direct(sections, f"vertex.{number}", column, count)
        for number, column in enumerate(table["attributes"])
    ]
    for column in columns:
        require(all(m or v is None for m, v in zip(marks, column, strict=True)), "missing rows")
    return [keys, marks, *columns]

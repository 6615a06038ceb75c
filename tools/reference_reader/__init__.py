"""A slow, plain reader of `.tgs` files: `python -m tools.reference_reader FILE` prints JSON.

It follows format_spec/, with a module for each page, and uses nothing of tgstore, so it shows that
the pages suffice. It holds every redundant part of a sound file to its rule, but is not meant for
hostile files.
"""

from typing import Any

from tools.reference_reader.container import read_container
from tools.reference_reader.index import read_keys
from tools.reference_reader.rules import require
from tools.reference_reader.values import FOREVER, float_of, read_attribute, read_labels
from tools.reference_reader.vertices import read_vertex_table


def read(file: bytes) -> dict[str, Any]:
    """The contents of a store, in the form of the golden files' JSON."""
    sections, properties, features = read_container(file)
    keys = read_keys(sections, properties)
    columns: list[list] = keys[:2]
    with_contacts = {*keys[0], *keys[1]}
    table = read_vertex_table(sections, properties, with_contacts) if features & 1 else []
    require(bool(table) or properties["vertices"] == len(with_contacts), "vertices")
    if properties["labels"]:
        labels = read_labels(sections, properties["vertices"])
        columns = [[labels[key] for key in column] for column in columns]
        table[:1] = [labels] * bool(table)
    time_of: Any = float_of if properties["time"]["kind"] == "float" else int
    columns += [[None if key == FOREVER else time_of(key) for key in column] for column in keys[2:]]
    for number, column in enumerate(properties["attributes"]):
        columns.append(read_attribute(sections, number, column, properties["contacts"]))
    of_vertices = {}
    if table:
        described = properties["vertex_table"]["attributes"]
        of_vertices = {
            "vertex_attributes": {column["name"]: column["type"] for column in described},
            "vertices": [[v, *row] if mark else [v] for v, mark, *row in zip(*table, strict=True)],
        }
    return {
        "directed": properties["directed"],
        "time": properties["time"],
        "attributes": {column["name"]: column["type"] for column in properties["attributes"]},
        **of_vertices,
        "contacts": [list(row) for row in zip(*columns, strict=True)],
    }

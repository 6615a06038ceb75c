"""Wrote the golden dataset. Its expected contacts are listed below, and not made by tgstore."""

import hashlib
import json
from pathlib import Path

import tgstore

NAMES = ["source", "target", "time", "op", "kind"]
PAGES = [f"p{number:02}" for number in range(70)]
DAYS = {
    "mon": [("hub", page, 1, "add", "link") for page in PAGES],
    "tue": [
        ("ada", "bo", 2, "add", "link"),
        ("ada", "bo", 2, "add", None),
        ("bo", "é", 2, "add", "link"),
        ("hub", "p64", 2, "remove", "link"),
    ],
    "wed": [
        ("ada", "bo", 3, "remove", None),
        ("hub", "p00", 3, "remove", "link"),
        ("é", "ada", 3, "add", "cite"),
        ("zed", "ada", 3, "add", "cite"),
    ],
}
ERASED = "zed"
ENDS = {"p00": 3, "p64": 2}
CONTACTS = [
    ["ada", "bo", 2, 3, None, 71],
    ["ada", "bo", 2, None, "link", 70],
    ["bo", "é", 2, None, "link", 72],
    *(["hub", page, 1, ENDS.get(page), "link", row] for row, page in enumerate(PAGES)),
    ["é", "ada", 3, None, "cite", 76],
]


def main(here):
    (dataset := here / "links").mkdir()
    for day, rows in DAYS.items():
        columns = dict(zip(NAMES, zip(*rows, strict=True), strict=True))
        options = {"action": "op", "layer": "kind", "row_numbers": True, "optimize": "speed"}
        tgstore.append(columns, dataset, key=day, compact=True, **options)
    tgstore.delete(dataset, touching=ERASED)
    (dataset / ".tgstore-lock").unlink()
    described = {
        "directed": True,
        "time": {"kind": "int"},
        "attributes": {"kind": "text", "row": "int64"},
        "contacts": CONTACTS,
    }
    (here / "links.json").write_text(json.dumps(described) + "\n")
    (here / "SHA256SUMS").write_text(
        "".join(
            f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.relative_to(here)}\n"
            for file in [*sorted(dataset.iterdir()), here / "links.json"]
        )
    )


if __name__ == "__main__":
    main(Path(__file__).parent)

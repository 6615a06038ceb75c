"""Wrote the golden dataset with vertex parts, and refuses to write it again."""

import hashlib
import json
from pathlib import Path

import tgstore

HERE = Path(__file__).parent
FIRST = {"id": ["ada", "bo", "zed"], "team": ["red", "blue", "red"]}
SECOND = {"id": ["bo", "é"], "age": [36, None]}
# By hand, and not from a reader.
EXPECTED = {
    "vertex": ["ada", "bo", "cy", "zed", "é"],
    "team": ["red", None, None, "red", None],
    "age": [None, 36, None, None, None],
}

if __name__ == "__main__":
    (folder := HERE / "people").mkdir()
    tgstore.append((["ada", "bo"], ["bo", "cy"], [1, 2]), folder, vertex_table=FIRST)
    tgstore.append([], folder, vertex_table=SECOND)
    (folder / ".tgstore-lock").unlink()
    (HERE / "people.json").write_text(json.dumps(EXPECTED) + "\n")
    with open(HERE / "SHA256SUMS", "x", newline="\n") as sums:
        for path in [HERE / "people.json", *sorted(folder.iterdir())]:
            print(
                f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(HERE)}",
                file=sums,
            )

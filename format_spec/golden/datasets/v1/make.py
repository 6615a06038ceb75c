"""Wrote the golden dataset. Its expected contacts come from the rows below, not from tgstore."""

import hashlib
import json
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import tgstore

FIRST_DAY = 1_704_067_200  # 2024-01-01T00:00Z
# Source, target, start and end in seconds from FIRST_DAY, then the attributes.
APPENDS = [
    [("ada", "bo", 0, 60, 3), ("bo", "cy", 30, None, None), ("cy", "ada", 50, 40, 1)],
    [("dée", "ada", 900, 900, 7, "sms"), ("ada", "bo", 0, 60, 2, "voice")],
    [("ada", "bo", -5, 1000, 9, None), ("bo", "dée", 950, 960, None, "sms")],
]
NAMES = ["source", "target", "start", "end", "cost", "channel"]


def line(row):
    times = [
        None if t is None else f"{datetime.fromtimestamp(FIRST_DAY + t, UTC):%FT%TZ}"
        for t in row[2:4]
    ]
    return ",".join("" if cell is None else str(cell) for cell in (*row[:2], *times, *row[4:]))


def main(here):
    (dataset := here / "calls").mkdir()
    with TemporaryDirectory() as folder:
        for rows in APPENDS:
            names, file = NAMES[: len(rows[0])], Path(folder, "rows.csv")
            file.write_text("\n".join([",".join(names), *map(line, rows)]), encoding="utf-8")
            tgstore.append(file, dataset, attributes=names[4:], row_numbers=True, on_invalid="skip")
    (dataset / ".tgstore-lock").unlink()
    contacts = [
        [u, v, FIRST_DAY + start, None if end is None else FIRST_DAY + end, *[*rest, None][:2], row]
        for row, (u, v, start, end, *rest) in enumerate(row for rows in APPENDS for row in rows)
        if end is None or start <= end
    ]
    described = {
        "directed": True,
        "time": {"kind": "datetime", "unit": "s", "zone": "UTC"},
        "attributes": {"cost": "int64", "channel": "text", "row": "int64"},
        "contacts": sorted(contacts, key=lambda contact: contact[:3]),
    }
    (here / "calls.json").write_text(json.dumps(described) + "\n")
    (here / "SHA256SUMS").write_text(
        "".join(
            f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.relative_to(here)}\n"
            for file in [*sorted(dataset.iterdir()), here / "calls.json"]
        )
    )


if __name__ == "__main__":
    main(Path(__file__).parent)

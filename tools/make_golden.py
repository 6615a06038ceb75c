"""Write the golden files that are missing: `python -m tools.make_golden [FOLDER]`.

A golden file is evidence of what a released writer produced, so none is ever overwritten. Its
expected contents come from the input rows, never from a reader.
"""

import argparse
import hashlib
import json
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

import tgstore

FOLDER = Path(__file__).parent.parent / "format_spec" / "golden" / "v1"
TERMS = ("source", "target", "start", "end")
CODECS = ("vbyte-rle", "vbyte-rle-select", "huff-rle-opt", "plain")
EXAMPLE_1 = [(1, 3, 1, 8), (1, 4, 5, 8), (2, 1, 1, 6), (4, 3, 7, 8), (4, 5, 5, 7)]
LABELS = ["007", "ada", "adam", "a,b", "two\nlines", "nul\0", "é", "è", "日本", "🙂", "x" * 200]
LABELS += [f"a long and common prefix {number}" for number in range(12)]


def table(rows: list[tuple], time: Any = None, vertex: Any = None, **attributes: Any) -> pa.Table:
    kinds = [vertex or pa.int64()] * 2 + [time or pa.int64()] * 2
    terms = [pa.array([row[i] for row in rows], kind) for i, kind in enumerate(kinds)]
    return pa.table(dict(zip(TERMS, terms, strict=True)) | attributes)


def skewed(count: int, longest: int) -> list[tuple]:
    """Hubs give inner samples, and repeated contacts give runs of every kind."""
    draw, rows = random.Random(count).random, []
    for repeats in [70, 9, 4, 3, 2] + [1] * count:
        source, target, start = int(90 * draw() ** 4), int(90 * draw() ** 3), int(900 * draw())
        rows += [(source, target, start, start + int(longest * draw()))] * repeats
    return rows


def stretches() -> list[tuple]:
    """Ψ with runs alone, runs among jumps, even steps, and no order at all."""
    draw = random.Random(0).random
    rows = [(0, 0, 0, 1)] * 130 + [(1, t % 2, t, t + 9) for t in range(140)]
    rows += [(2, 2 + t // 30, 7 * t % 150, 150 + t % 3) for t in range(60)]
    return rows + [(3 + u, int(70 * draw()), int(150 * draw()), 200 + u) for u in range(130)]


def every_attribute_type() -> dict[str, Any]:
    columns = {}
    for bits in (8, 16, 32, 64):
        half = 2 ** (bits - 1)
        columns[f"i{bits}"] = pa.array([-half, half - 1, None, 0, 1], f"int{bits}")
        columns[f"u{bits}"] = pa.array([2 * half - 1, 0, 1, 2, 3], f"uint{bits}")
    for bits, kind in ((16, pa.float16()), (32, pa.float32()), (64, pa.float64())):
        columns[f"f{bits}"] = pa.array([0.5, None, -2.25, 0.0, 1024.0]).cast(kind)
    columns["flag"] = pa.array([True, None, False, True, False])
    columns["né"] = pa.array(["a", None, "日本", "two\nlines", "NA"])
    return columns


def cases() -> Iterator[tuple[str, pa.Table, dict[str, Any]]]:
    yield "example-1", table(EXAMPLE_1), {}
    for codec in CODECS:
        yield codec, table(skewed(200, 600)), {"codec": codec, "sample": 4}
    few = skewed(40, 600)[66:]
    yield "empty", table([]), {}
    yield "one-contact", table([(7, 7, 3, 3)]), {"codec": "huff-rle-opt"}
    yield "short", table(skewed(80, 9)), {"sample": 1}
    yield "events", table([(u, v, t, t) for u, v, t, _ in few]), {"codec": "huff-rle-opt"}
    yield "same-length", table([(u, v, t, t + 20) for u, v, t, _ in few]), {"sample": 3}
    yield "same-end", table([(u, v, t, 1000) for u, v, t, _ in few]), {"codec": "plain"}
    yield "never-ending", table([(u, v, t, None) for u, v, t, _ in few]), {"codec": CODECS[1]}
    yield "undirected", table(few), {"directed": False, "row_numbers": True}
    rows: list[tuple]
    least, most = -(2**63), 2**63 - 1
    rows = [(least, most, least, most - 1), (most, -1, most - 1, None), (0, least, -5, 2**62)]
    yield "extremes", table(rows), {}
    rows = [(u, LABELS[7 * i % len(LABELS)], i, 2 * i) for i, u in enumerate(LABELS)]
    yield "labels", table(rows, vertex=pa.string()), {}
    rows = [(1, 2, 0.1, 0.1 + 0.2), (2, 3, -1e300, None), (3, 1, 5e-324, 1e22), (1, 2, -2.5, 0.0)]
    yield "floats", table(rows, pa.float64()), {}
    rows = [(u, v, t / 8 - 50, t / 8 - 49.5) for u, v, t, _ in few]
    yield "floats-same-length", table(rows, pa.float64()), {}
    rows = [(1, 2, -1, 0), (2, 3, 1711846799999, None), (3, 1, 1711846800000, 1711846800001)]
    yield "datetimes-zoned", table(rows, pa.timestamp("ms", "Europe/Paris")), {}
    yield "datetimes", table(rows, pa.timestamp("ns")), {}
    yield "attributes", table(EXAMPLE_1[::-1], **every_attribute_type()), {"row_numbers": True}
    rows = [(i % 3, i % 2, i % 5, 9) for i in range(4200)]
    sizes = pa.array([None if i == 0 else i % 7 for i in range(4200)], pa.int16())
    yield "blocks", table(rows, size=sizes), {}
    yield "elias-fano", table(stretches()), {"codec": "elias-fano"}
    yield "elias-fano-events", table([(u, v, t, t) for u, v, t, _ in few]), {"codec": "elias-fano"}
    for name, data, codec, options in timeline_cases(few):
        yield f"timelines-{name}", data, {"optimize": "speed", "codec": codec} | options
    rows = [(" ada", "bo  ", 1, 2), ("bo", "a da", 2, 5), ("ada", " bo ", 3, 4)]
    yield "trimmed", table(rows, vertex=pa.string()), {"trim": True}
    yield from direct_cases()
    rows = [(f"v{u}", f"v{v}", s, e) for u, v, s, e in skewed(700, 300)]
    yield "pages", table(rows, vertex=pa.string()), {"optimize": "speed", "codec": "elias-fano"}
    # One falls at the first position of a block, and one only seems to, as an edge begins there.
    rows = [(1, i // 150, i % 150, i % 150 + 1 + 9 * (i in (63, 290))) for i in range(300)]
    yield "falls", table(rows), {}


def datetime_attributes() -> dict[str, Any]:
    return {
        "day": pa.array([19723, None, -1, 0, 19723], pa.date32()),
        "seen": pa.array([-(10**9), 0, None, 1711846800 * 10**9, 0], pa.timestamp("ns")),
        "zoned": pa.array([1711846799999, 1, 2, 3, -4], pa.timestamp("ms", "Europe/Paris")),
    }


def direct_cases() -> Iterator[tuple[str, pa.Table, dict[str, Any]]]:
    columns = every_attribute_type() | datetime_attributes()
    columns |= {"same": pa.array([7] * 5), "none": pa.nulls(5, pa.string())}
    yield "attribute-times", table(EXAMPLE_1, **datetime_attributes()), {}
    speed = {"optimize": "speed", "codec": "elias-fano"}
    yield "direct", table(EXAMPLE_1[::-1], **columns), speed | {"row_numbers": True}
    ids = pa.table({"id": [4, 2**63 - 1, 1, -(2**63), 3]} | columns)
    yield "vertex-table", table(EXAMPLE_1), {"vertex_table": ids}
    rows = [(u, LABELS[i % 3], i, i + 2) for i, u in enumerate(LABELS[:15])]
    names = {"id": LABELS[2:], "name": LABELS[:1:-1], "kind": ["person"] * len(LABELS[2:])}
    labelled = table(rows, vertex=pa.string())
    yield "vertex-table-labels", labelled, speed | {"vertex_table": pa.table(names)}
    yield "vertex-table-alone", table([]), {"vertex_table": pa.table({"id": [5, 7]})}


def timeline_cases(few: list[tuple]) -> Iterator[tuple[str, pa.Table, str, dict[str, Any]]]:
    """Each names its codec, since the one that `optimize` picks may change."""
    rows: list[tuple] = [(u - 5, v, 20 * s - 7, 20 * e - 7) for u, v, s, e in skewed(120, 300)]
    yield "long", table([*rows, (-5, 0, 13, None)]), "elias-fano", {}
    rows = [(int(i > 1060), int(i % 50 == 0), i // 3, i // 3 + i % 4) for i in range(1100)]
    yield "grouped", table([*rows, (0, 0, 2, 350)]), "elias-fano", {}
    least, most = -(2**63), 2**63 - 1
    rows = [(least, most, least, most - 1), (least, most, most - 1, None), (0, least, -5, 2**62)]
    rows += [(least, -1, 2**57 * i, 2**57 * i + i % 3) for i in range(-17, 17)]
    yield "extremes", table([*rows, (most, -1, least + 1, 0)]), "plain", {}
    rows = [(1000 * u, 77 * v, t, t) for u, v, t, _ in skewed(60, 1)[30:]]
    yield "events", table(rows), "huff-rle-opt", {}
    yield "never-ending", table([(u, v, t, None) for u, v, t, _ in few]), "vbyte-rle", {}
    weights = pa.array([None if i == 3 else i % 5 for i in range(len(few))], pa.int8())
    options = {"directed": False, "row_numbers": True}
    yield "undirected", table(few, weight=weights), "vbyte-rle-select", options
    rows = [(u, LABELS[i % 3], 60_000 * i, 120_000 * i) for i, u in enumerate(LABELS)]
    yield "labels", table(rows, pa.timestamp("ms", "Europe/Paris"), pa.string()), "elias-fano", {}
    rows = [(1, 2, 0.1, 0.1 + 0.2), (2, 3, -1e300, None), (1, 1, 5e-324, 1e22), (1, 2, -2.5, 0.0)]
    yield "floats", table(rows, pa.float64()), "plain", {}
    rows = [(u, v, t / 8 - 50, t / 8 - 49.5) for u, v, t, _ in few]
    yield "same-length", table(rows, pa.float64()), "elias-fano", {}
    yield "empty", table([]), "elias-fano", {}


def types_of(fields: list[Any]) -> dict[str, str]:
    # A build widens half floats.
    names = {"string": "text", "halffloat": "float32", "float": "float32", "double": "float64"}
    names["date32[day]"] = "datetime64[D]"
    spelt = {field.name: names.get(str(field.type), str(field.type)) for field in fields}
    return {
        n: kind.replace("timestamp", "datetime64").replace("tz=", "") for n, kind in spelt.items()
    }


def rows_of(data: pa.Table) -> list[list]:
    """With ticks for datetimes."""
    columns = [
        column.cast(f"int{column.type.bit_width}") if pa.types.is_temporal(column.type) else column
        for column in data.columns
    ]
    return [list(row) for row in zip(*(column.to_pylist() for column in columns), strict=True)]


def expected(data: pa.Table, options: dict[str, Any]) -> str:
    """The contents as `reference_reader.read` gives them, with a line for each contact."""
    kind = data["start"].type
    time = {"kind": "float" if pa.types.is_floating(kind) else "int"}
    if pa.types.is_timestamp(kind):
        time = {"kind": "datetime", "unit": kind.unit} | ({"zone": kind.tz} if kind.tz else {})
    types, rows = types_of(list(data.schema)[4:]), rows_of(data)
    if options.get("trim"):
        rows = [[row[0].strip(" "), row[1].strip(" "), *row[2:]] for row in rows]
    directed = options.get("directed", True)
    if not directed:
        rows = [sorted(row[:2]) + row[2:] for row in rows]
    if options.get("row_numbers"):
        types["row"], rows = "int64", [[*row, number] for number, row in enumerate(rows)]
    rows.sort(key=lambda row: (*row[:3], row[3] is None, row[3] or 0))
    facts = {"directed": directed, "time": time, "attributes": types}
    if (vertices := options.get("vertex_table")) is not None:
        own = {v: [v] for row in rows for v in row[:2]} | {row[0]: row for row in rows_of(vertices)}
        facts["vertex_attributes"] = types_of(list(vertices.schema)[1:])
        facts["vertices"] = [own[vertex] for vertex in sorted(own)]
    head = json.dumps(facts)
    lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    return f'{head[:-1]}, "contacts": [\n{lines}\n]}}\n'


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER)
    folder = parser.parse_args(argv).folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, data, options in cases():
        store, contents = folder / f"{name}.tgs", folder / f"{name}.json"
        if store.exists() or contents.exists():
            print(f"kept {name}: golden files are never overwritten")
            continue
        tgstore.build(data, store, attributes=data.column_names[4:], **options)
        contents.write_bytes(expected(data, options).encode())
        with open(folder / "SHA256SUMS", "a", newline="\n") as sums:
            for path in (store, contents):
                print(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}", file=sums)
        print(f"wrote {name}")


if __name__ == "__main__":
    main()

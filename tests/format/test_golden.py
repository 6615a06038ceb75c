"""Both readers, and the writer, held to the golden files."""

import hashlib
import json
import subprocess
import sys

import numpy as np
import pytest
from graphs import cases, shaped
from hypothesis import given, settings
from oracle import NEVER, write

import tgstore
from tgstore.graph import store_of
from tgstore.psi.codecs import CODECS
from tools import make_golden, reference_reader
from tools.damage import put_together, take_apart
from tools.make_golden import FOLDER
from tools.reference_reader.arrays import index_width, packed
from tools.reference_reader.timelines import Direction
from tools.reference_reader.values import CELLS

NAMES = sorted(path.stem for path in FOLDER.glob("*.tgs"))
# A golden file may be added, which appends to the list. So many first lines have these digests.
PINNED = {
    42: "2d33b236fdcbc89585ce27027355597cdddd8b72ce0e536f9c3796ec2eedd87d",
    68: "1b092fa1bc03fafcba8575a735d57d2551b5eec9f8eb26fe06914154267a0d3d",
}


def expected(name):
    return json.loads((FOLDER / f"{name}.json").read_bytes())


def parts(name):
    return take_apart((FOLDER / f"{name}.tgs").read_bytes())


def listed(values):
    if values.dtype.kind == "M":
        values = np.ma.array(values.view(np.int64), mask=np.isnat(values))
    return values.tolist()


def contents(path):
    with tgstore.open(path, verify=True) as g:
        c, store = g.contacts(), store_of(g)
        columns = [c.source.tolist(), c.target.tolist()]
        for times in (c.start, c.end):
            if times.dtype.kind == "M":
                times = np.where(np.isnat(times), tgstore.FOREVER, times.view(np.int64))
            columns.append([None if time in NEVER else time for time in times.tolist()])
        columns += [listed(c[name]) for name in g.attributes]
        of_vertices = {}
        if table := store.vertex_table:
            values = [listed(g.vertex_attribute(name)) for name in g.vertex_attributes]
            rows = zip(
                table.have_rows(np.arange(table.count)), g.vertices().tolist(), *values, strict=True
            )
            of_vertices["vertex_attributes"] = table.attributes.types
            of_vertices["vertices"] = [row if has_row else row[:1] for has_row, *row in rows]
        return {
            "directed": g.directed,
            "time": store.properties.time.to_json(),
            "attributes": store.attributes.types,
            **of_vertices,
            "contacts": [list(row) for row in zip(*columns, strict=True)],
        }


def apart_from_zstd(file):
    """Another version of zstd may compress the same values differently."""
    sections, properties = take_apart(file)
    for number, attribute in enumerate(properties["attributes"]):
        if attribute["encoding"] == "zstd":
            index = sections[f"attribute.{number}.index"]
            sections[f"attribute.{number}.index"] = index[: len(index) // 2]  # rows, not offsets
            sections[f"attribute.{number}"] = b""
    return list(sections.items()), properties


def test_the_golden_files_never_change():
    lines = (FOLDER / "SHA256SUMS").read_bytes().splitlines(keepends=True)
    for count, digest in PINNED.items():
        assert hashlib.sha256(b"".join(lines[:count])).hexdigest() == digest
    files = [path for path in FOLDER.iterdir() if path.suffix]
    found = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    assert found == dict(line.decode().split()[::-1] for line in lines)


@pytest.mark.parametrize("name", NAMES)
def test_both_readers_give_the_expected_contents(name):
    # As text, so that 1, 1.0 and True differ.
    wanted, path = json.dumps(expected(name)), FOLDER / f"{name}.tgs"
    assert json.dumps(contents(path)) == wanted
    assert json.dumps(reference_reader.read(path.read_bytes())) == wanted


def test_the_writer_gives_the_same_bytes_and_overwrites_nothing(tmp_path):
    (tmp_path / "empty.tgs").write_bytes(b"kept")
    make_golden.main([str(tmp_path)])
    assert (tmp_path / "empty.tgs").read_bytes() == b"kept"
    for name in set(NAMES) - {"empty"}:
        new, old = ((folder / f"{name}.tgs").read_bytes() for folder in (tmp_path, FOLDER))
        assert reference_reader.read(new) == expected(name)
        if name == "timelines-undirected":  # today its attribute would be read in place
            continue
        if b"page_checksums" not in old:  # of 1.1.0 or before, which wrote no `falls` either
            sections, properties = take_apart(new)
            sections.pop("falls", None)
            new = put_together(sections, properties)
        assert apart_from_zstd(new) == apart_from_zstd(old)
        assert new == old or b'"encoding":"zstd"' in old


def test_the_golden_files_cover_the_format():
    stores = {name: parts(name) for name in NAMES}
    everything = [properties for _, properties in stores.values()]
    assert {p["ring"][0]["codec"] for p in everything} == set(CODECS)
    assert {p["ending"] for p in everything} == {"stored", "same-length", "same-end"}
    assert {p["time"]["kind"] for p in everything} == {"int", "float", "datetime"}
    types = {a["type"] for p in everything for a in p["attributes"]}
    assert {kind[:10] for kind in types} == set(CELLS) - {"float16"} | {"datetime64"}
    assert {0, 64} < {a["width"] for a in stores["direct"][1]["attributes"]}
    assert {"vertex.0.order", "vertex.1.order"} & stores["vertex-table-labels"][0].keys() == {
        "vertex.0.order"
    }
    sections, properties = stores["vbyte-rle"]
    assert b"\0" in sections["source.gaps"] and all(t["samples"] for t in properties["ring"])
    tokens = np.frombuffer(stores["huff-rle-opt"][0]["source.codes"], "<u2") >> 4
    assert set(tokens >> 8) == {0, 1, 2} and (tokens & 255 >= 64).any()
    assert len(stores["blocks"][0]["attribute.0.index"]) == 16 * 3
    assert stores["trimmed"][1]["trimmed"]
    assert stores["falls"][0]["falls"] == bytes([0b10010])


def test_the_golden_files_cover_the_blocks_of_elias_fano():
    sections, properties = parts("elias-fano")
    forms = set()
    for name, term in zip(make_golden.TERMS, properties["ring"], strict=True):
        width = index_width(properties["contacts"]) + 3
        for at in packed(sections[f"{name}.ptr1"], term["samples"], width):
            head = int.from_bytes(sections[f"{name}.gaps"][at : at + 3], "little")
            forms.add("packed" if head & 128 else (head >> 14 & 31 > 0, head >> 19 > 0))
    # Sums with and without small steps above 0, and with and without large steps.
    assert forms == {"packed", (False, False), (False, True), (True, False), (True, True)}


def test_the_golden_files_cover_timelines():
    stores = [parts(name) for name in NAMES if name.startswith("timelines-")]
    everything = [properties for _, properties in stores]
    assert {p["ring"][0]["codec"] for p in everything} == set(CODECS)
    assert {p["ending"] for p in everything} == {"stored", "same-length", "same-end"}
    assert {p["time"]["kind"] for p in everything} == {"int", "float", "datetime"}
    for key in ("contacts", "directed", "labels", "attributes"):
        assert {bool(p[key]) for p in everything} == {False, True}
    shapes = [p["timelines"] for p in everything if p["contacts"]]
    assert {(s["step"] > 1, s["numbers"] > 0) for s in shapes} > {(True, True), (False, False)}
    assert any(s["least"] < 0 for s in shapes) and any(s["time_width"] == 64 for s in shapes)
    for name in ("out", "in"):
        timelines = [t for store in stores for t in Direction(name, *store).timelines.values()]
        assert {(len(t) > 1) + (len(t) > 32) for t in timelines} == {0, 1, 2}
        blocks = [block for timeline in timelines for block in timeline]
        assert len({(block.is_long, block.shares) for block in blocks}) == 4
        for widths in zip(*(block.widths for block in blocks), strict=True):
            assert {0, 64} < set(widths)


def test_half_floats_are_read_though_a_build_widens_them(tmp_path):
    sections, properties = parts("attributes")
    properties["attributes"][3]["type"] = "float16"  # it held uint16, with 3 in the first row
    (tmp_path / "half.tgs").write_bytes(file := put_together(sections, properties))
    assert contents(tmp_path / "half.tgs")["contacts"][0][7] == 3 * 2**-24
    assert reference_reader.read(file)["contacts"][0][7] == 3 * 2**-24


def test_the_reference_reader_needs_only_the_standard_library():
    command = [sys.executable, "-ES", "-m", "tools.reference_reader", FOLDER / "labels.tgs"]
    assert json.loads(subprocess.check_output(command, cwd=FOLDER.parents[2])) == expected("labels")


@settings(max_examples=60)
@given(case=cases())
def test_the_readers_agree_on_new_stores(tmp_path, case):
    path = write(tmp_path / "case.tgs", case.contacts, **case.options)
    assert reference_reader.read(path.read_bytes()) == contents(path)


@pytest.mark.parametrize(
    ("shape", "codec"), [("few edges", "vbyte-rle"), ("events", "huff-rle-opt")]
)
def test_the_readers_agree_past_one_group_of_ranks(tmp_path, shape, codec):
    path = write(tmp_path / "large.tgs", shaped(shape, 65536 + 128), codec, sample=200)
    assert reference_reader.read(path.read_bytes()) == contents(path)


@pytest.mark.parametrize("shape", ["mostly short", "runs", "fixed"])
def test_the_readers_agree_on_the_codecs_that_speed_picks(tmp_path, shape):
    path = write(tmp_path / "g.tgs", shaped(shape, 5000), optimize="speed")
    assert reference_reader.read(path.read_bytes()) == contents(path)

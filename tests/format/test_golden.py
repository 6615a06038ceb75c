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
from tgstore.psi.codecs import CODECS
from tools import make_golden, reference_reader
from tools.damage import put_together, take_apart
from tools.make_golden import FOLDER

NAMES = sorted(path.stem for path in FOLDER.glob("*.tgs"))
# A golden file may be added, which appends to the list. These first lines may never change.
FIRST_LINES = 42
THEIR_DIGEST = "2d33b236fdcbc89585ce27027355597cdddd8b72ce0e536f9c3796ec2eedd87d"


def expected(name):
    return json.loads((FOLDER / f"{name}.json").read_bytes())


def contents(path):
    with tgstore.open(path, verify=True) as g:
        c, store = g.contacts(), g._store
        columns = [c.source.tolist(), c.target.tolist()]
        for times in (c.start, c.end):
            if times.dtype.kind == "M":
                times = np.where(np.isnat(times), tgstore.FOREVER, times.view(np.int64))
            columns.append([None if time in NEVER else time for time in times.tolist()])
        columns += [c[name].tolist() for name in g.attributes]
        return {
            "directed": g.directed,
            "time": store.properties.time.to_json(),
            "attributes": store.attributes.types,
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
    assert hashlib.sha256(b"".join(lines[:FIRST_LINES])).hexdigest() == THEIR_DIGEST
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
        assert apart_from_zstd(new) == apart_from_zstd(old)
        assert new == old or b'"encoding":"zstd"' in old


def test_the_golden_files_cover_the_format():
    stores = {name: take_apart((FOLDER / f"{name}.tgs").read_bytes()) for name in NAMES}
    everything = [properties for _, properties in stores.values()]
    assert {p["ring"][0]["codec"] for p in everything} == set(CODECS)
    assert {p["ending"] for p in everything} == {"stored", "same-length", "same-end"}
    assert {p["time"]["kind"] for p in everything} == {"int", "float", "datetime"}
    types = {a["type"] for p in everything for a in p["attributes"]}
    assert types == set(reference_reader.CELLS) - {"float16"}
    sections, properties = stores["vbyte-rle"]
    assert b"\0" in sections["source.gaps"] and all(t["samples"] for t in properties["ring"])
    tokens = np.frombuffer(stores["huff-rle-opt"][0]["source.codes"], "<u2") >> 4
    assert set(tokens >> 8) == {0, 1, 2} and (tokens & 255 >= 64).any()
    assert len(stores["blocks"][0]["attribute.0.index"]) == 16 * 3


def test_half_floats_are_read_though_a_build_widens_them(tmp_path):
    sections, properties = take_apart((FOLDER / "attributes.tgs").read_bytes())
    properties["attributes"][3]["type"] = "float16"  # it held uint16, with 3 in the first row
    (tmp_path / "half.tgs").write_bytes(file := put_together(sections, properties))
    assert contents(tmp_path / "half.tgs")["contacts"][0][7] == 3 * 2**-24
    assert reference_reader.read(file)["contacts"][0][7] == 3 * 2**-24


def test_the_reference_reader_needs_only_the_standard_library():
    command = [sys.executable, "-I", "-S", reference_reader.__file__, FOLDER / "labels.tgs"]
    assert json.loads(subprocess.check_output(command)) == expected("labels")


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

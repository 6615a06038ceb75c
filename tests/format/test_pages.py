"""The specification's examples and promises, checked against real files."""

import json
import re

import numpy as np
import pytest
from oracle import Oracle, check_queries, rows_of, write

import tgstore
from tgstore.external.scratch import Scratch
from tgstore.graph import store_of
from tgstore.psi.codecs import CODECS, TermEncoder
from tgstore.query.decoding import decode_section
from tools import reference_reader
from tools.damage import put_together, take_apart
from tools.make_golden import FOLDER
from tools.reference_reader.arrays import bitmap, elias_fano
from tools.reference_reader.index import read_terms

PAGES = FOLDER.parent.parent
EXAMPLE = (PAGES / "example.md").read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)


def numbers(text):
    return [int(number) for number in re.findall(r"\d+", text)]


def golden(name):
    return take_apart((FOLDER / f"{name}.tgs").read_bytes())


def opened(folder, sections, properties):
    (folder / "changed.tgs").write_bytes(put_together(sections, properties))
    return tgstore.open(folder / "changed.tgs", verify=True)


def test_the_worked_example_gives_the_files_bytes():
    contacts, properties, psi, dump = blocks(EXAMPLE)
    g = tgstore.open(FOLDER / "example-1.tgs")
    assert np.ravel(rows_of(g.contacts())).tolist() == numbers(contacts)
    assert np.concatenate(list(decode_section(store_of(g), "psi"))).tolist() == numbers(psi)
    sections = {}
    for term in ("source", "target", "start", "end"):
        sections |= {f"{term}.{part}": b"" for part in ("s1", "ptr1", "off1")}
        sections[f"{term}.D1"] = bytes(26)
    for line in re.sub(r"00×(\d+)", lambda zeros: "00" * int(zeros[1]), dump).splitlines():
        name, digits = line.split(maxsplit=1)
        sections[name] = bytes.fromhex(digits)
    assert (sections, json.loads(properties)) == golden("example-1")


def test_the_worked_example_gives_the_files_ring():
    rows = re.findall(r"^\| (source|target|start|end) \|(.*)\|$", EXAMPLE, re.MULTILINE)
    sections, properties = golden("example-1")
    terms = read_terms(sections, properties)
    for (name, cells), (keys, psi) in zip(rows, terms, strict=True):
        heads = bitmap(sections[f"{name}.D"], 5)
        assert list(map(numbers, cells.split("|"))) == [keys, sorted(set(keys)), heads, psi]


def test_the_example_of_runs_and_inner_samples(tmp_path):
    page = (PAGES / "codecs.md").read_text(encoding="utf-8")
    psi = np.array(numbers(re.search(r"whose Ψ is (.*) has", page)[1]))
    lines = [re.split(r" {5,}", line[6:])[0] for line in blocks(page)[0].splitlines()]
    with Scratch(10**6, tmp_path) as scratch:
        encoder = TermEncoder(scratch.spool, 256, ["vbyte-rle"], 2)
        encoder.add_psi(psi, encoder.add_keys(np.zeros(len(psi), np.int64)))
        made = {
            name: b"".join(bytes(piece) for tape in tapes for (piece,) in tape)
            for name, tapes in encoder.finish()[1].items()
        }
    assert made["gaps"] == bytes.fromhex(lines[0])
    assert bitmap(made["D1"], len(psi)) == numbers(lines[1])
    assert list(made["s1"]) == numbers(lines[2])
    assert elias_fano(made["ptr1"], 2) == numbers(lines[3])


def test_every_key_and_section_is_on_a_page():
    pages = "".join(page.read_text(encoding="utf-8") for page in PAGES.glob("*.md"))
    for path in FOLDER.glob("*.tgs"):
        sections, properties = golden(path.stem)
        keys = re.findall(r'"(\w+)":', json.dumps(properties))
        parts = [re.sub(r"^(source|target|start|end)\.", "", name) for name in sections]
        for name in {*keys, *(re.sub(r"\.\d+", ".i", part) for part in parts), path.stem}:
            assert f"`{name}`" in pages


def check_against(g, name):
    contacts = rows_of(tgstore.open(FOLDER / f"{name}.tgs").contacts())
    for u, v, t, _ in contacts[::29]:
        for when in ({"at": t}, {"during": (t, t + 50)}, {"throughout": (t, t + 50)}):
            check_queries(g, Oracle(contacts), u, v, when)


@pytest.mark.parametrize(
    "absent", [["tags"], ["end_tags"], ["reach"], ["tags", "end_tags", "reach"]]
)
def test_optional_sections_may_be_absent_and_unknown_things_present(tmp_path, absent):
    sections, properties = golden("vbyte-rle")
    sections = {name: data for name, data in reversed(sections.items()) if name not in absent}
    for described in (properties, properties["time"], *properties["ring"]):
        described["later"] = [1]
    sections |= {"later": b"xyz", "source.later": b""}
    check_against(opened(tmp_path, sections, properties), "vbyte-rle")


def test_terms_may_differ_in_codec(tmp_path):
    sections, properties = {}, golden("plain")[1]
    for index, (term, codec) in enumerate(zip(("source", "target", "start", "end"), CODECS)):  # noqa: B905
        own, described = golden(codec)
        sections |= {name: data for name, data in own.items() if name.startswith(term)}
        properties["ring"][index] = described["ring"][index]
    check_against(opened(tmp_path, sections, properties), "plain")


@pytest.mark.parametrize("end_bits", range(8))
def test_a_writer_may_split_tags_anywhere_and_promise_less(tmp_path, monkeypatch, end_bits):
    monkeypatch.setattr("tgstore.index.survey.TimeSurvey.tag_end_bits", end_bits)
    path = write(tmp_path / "g.tgs", rows_of(tgstore.open(FOLDER / "short.tgs").contacts()))
    assert len(reference_reader.read(path.read_bytes())["contacts"]) == 168
    sections, properties = take_apart(path.read_bytes())
    assert properties["tag_end_bits"] == end_bits
    properties |= {"ends_rise": False, "longest": tgstore.FOREVER}
    check_against(opened(tmp_path, sections, properties), "short")


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda s, p: p["ring"][2].update(codec="later"), tgstore.VersionError),
        (lambda s, p: p.update(ending="later"), tgstore.VersionError),
        (lambda s, p: p["attributes"][0].update(type="later"), tgstore.VersionError),
        (lambda s, p: p["attributes"][0].update(encoding="later"), tgstore.VersionError),
        (lambda s, p: p["time"].update(kind="later"), tgstore.CorruptError),
        (lambda s, p: p.pop("edges"), tgstore.CorruptError),
        (lambda s, p: p.update(contacts=5.0), tgstore.CorruptError),
        (lambda s, p: p.update(contacts=2**40), tgstore.CorruptError),
        (lambda s, p: s.pop("end.s1"), tgstore.CorruptError),
    ],
)
def test_what_is_refused(tmp_path, change, error):
    parts = golden("attributes")
    change(*parts)
    with pytest.raises(error, match=r"changed\.tgs"):
        opened(tmp_path, *parts)
